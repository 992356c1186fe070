// A libusb with one USRP B210 or one LimeSDR-USB on it, to preload under Debian's UHD and LimeSuite.
// The board is a node on a virtual air. settings.hpp says how to set it up.
#include <utility>

#include "bus.hpp"

namespace {

// Holds the bus for the length of a call.
struct Call {
    Bus &bus = Bus::instance();
    std::unique_lock<std::mutex> lock;

    Call() {
        bus.obeyFaults();
        lock = std::unique_lock<std::mutex>(bus.mutex);
    }
};

// Held while a callback runs, so that a transfer is not cancelled and freed under it.
std::mutex callbacks;

enum StringIndex : uint8_t { MAKER = 1, NAME, SERIAL };

} // namespace

int libusb_handle_events_timeout_completed(libusb_context *, timeval *, int *) {
    Bus &bus = Bus::instance();
    std::deque<libusb_transfer *> &finished = bus.endpoints.finished;
    std::unique_lock<std::mutex> lock(bus.mutex);
    bus.endpoints.news.wait_for(lock, std::chrono::milliseconds(20), [&] { return !finished.empty(); });
    lock.unlock();

    const std::lock_guard<std::mutex> running(callbacks);
    lock.lock();
    if (finished.empty()) return 0;
    libusb_transfer *t = finished.front();
    finished.pop_front();
    lock.unlock();
    t->callback(t);
    return 0;
}

int libusb_handle_events_timeout(libusb_context *context, timeval *timeout) {
    return libusb_handle_events_timeout_completed(context, timeout, nullptr);
}

int libusb_submit_transfer(libusb_transfer *t) {
    const Call call;
    Board *board = call.bus.find(t->dev_handle);
    if (!board) return LIBUSB_ERROR_NO_DEVICE;
    if (t->endpoint & LIBUSB_ENDPOINT_IN) call.bus.endpoints.await(t);
    else board->write(t);
    board->deliver();
    return 0;
}

int libusb_cancel_transfer(libusb_transfer *t) {
    const std::lock_guard<std::mutex> running(callbacks);
    if (!Call().bus.endpoints.remove(t)) return LIBUSB_ERROR_NOT_FOUND;
    t->status = LIBUSB_TRANSFER_CANCELLED;
    t->actual_length = 0;
    t->callback(t);
    return 0;
}

int libusb_control_transfer(libusb_device_handle *handle, uint8_t type, uint8_t request, uint16_t, uint16_t index,
                            unsigned char *data, uint16_t length, unsigned) {
    const Call call;
    Board *board = call.bus.find(handle);
    if (!board) return LIBUSB_ERROR_NO_DEVICE;
    if (type & LIBUSB_ENDPOINT_IN) std::fill_n(data, length, 0);
    board->controlRequest(request, index, data, length);
    return length;
}

// The drivers use this only to empty an endpoint.
int libusb_bulk_transfer(libusb_device_handle *handle, unsigned char, unsigned char *, int, int *moved, unsigned) {
    *moved = 0;
    return Call().bus.find(handle) ? LIBUSB_ERROR_TIMEOUT : LIBUSB_ERROR_NO_DEVICE;
}

ssize_t libusb_get_device_list(libusb_context *, libusb_device ***list) {
    *list = new libusb_device *[2]{reinterpret_cast<libusb_device *>(Call().bus.present()), nullptr};
    return **list ? 1 : 0;
}

int libusb_get_device_descriptor(libusb_device *, libusb_device_descriptor *d) {
    *d = {};
    d->idVendor = Bus::instance().identity().vendor;
    d->idProduct = Bus::instance().identity().product;
    d->iManufacturer = MAKER;
    d->iProduct = NAME;
    d->iSerialNumber = SERIAL;
    return 0;
}

int libusb_get_string_descriptor_ascii(libusb_device_handle *, uint8_t index, unsigned char *data, int length) {
    const Identity &identity = Bus::instance().identity();
    const char *text = index == MAKER ? identity.maker : index == NAME ? identity.name : "31A0F2C";
    return std::snprintf(reinterpret_cast<char *>(data), length, "%s", text);
}

int libusb_open(libusb_device *device, libusb_device_handle **handle) {
    if (!Call().bus.find(device)) return LIBUSB_ERROR_NO_DEVICE;
    *handle = reinterpret_cast<libusb_device_handle *>(device);
    return 0;
}

int libusb_get_active_config_descriptor(libusb_device *, libusb_config_descriptor **config) {
    static libusb_config_descriptor noInterfaces;
    *config = &noInterfaces;
    return 0;
}

int libusb_init(libusb_context **context) {
    if (context) *context = reinterpret_cast<libusb_context *>(&Bus::instance());
    return 0;
}

void libusb_free_transfer(libusb_transfer *t) {
    if (t) Call().bus.endpoints.remove(t);
    delete t;
}

libusb_transfer *libusb_alloc_transfer(int) { return new libusb_transfer(); }
void libusb_free_device_list(libusb_device **list, int) { delete[] list; }
libusb_device *libusb_get_device(libusb_device_handle *handle) { return reinterpret_cast<libusb_device *>(handle); }
int libusb_get_device_speed(libusb_device *) { return LIBUSB_SPEED_SUPER; }
int libusb_set_option(libusb_context *, libusb_option, ...) { return 0; }
int libusb_claim_interface(libusb_device_handle *, int) { return 0; }
int libusb_release_interface(libusb_device_handle *, int) { return 0; }
int libusb_kernel_driver_active(libusb_device_handle *, int) { return 0; }
int libusb_reset_device(libusb_device_handle *) { return 0; }
int libusb_clear_halt(libusb_device_handle *, unsigned char) { return 0; }
void libusb_free_config_descriptor(libusb_config_descriptor *) {}
void libusb_unref_device(libusb_device *) {}
void libusb_close(libusb_device_handle *) {}
void libusb_exit(libusb_context *) {}
