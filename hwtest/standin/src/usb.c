// A libusb with one HackRF One on it, to preload under the real libhackrf and its SoapySDR driver.
//
//   TANDEM_USB_TX      receives what reaches the antenna, as cs8
//   TANDEM_USB_RX      supplies what is received, as cs8; zeros follow it
//   TANDEM_USB_LOG     receives a line for each setting, and "end" when TANDEM_USB_RX has run out
//   TANDEM_USB_UNPLUG  unplugs the device after so many transfers, for the next two searches
//
// The two files share one time line. A transfer takes its true time, and then waits until the rest
// of the daemon has nothing to do, so that a busy machine causes no overflow or underflow.
#define _GNU_SOURCE
#include <dirent.h>
#include <fcntl.h>
#include <libusb-1.0/libusb.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MAX_TRANSFERS = 16, DEVICE_HOLDS_BYTES = 32768, MODE_TX = 2 };

// The firmware's vendor requests.
enum { MODE = 1, RATE = 6, FILTER = 7, BOARD = 14, FREQ = 16, AMP = 17, LNA = 19, VGA = 20, TXVGA = 21 };

static struct {
    pthread_mutex_t lock;
    struct libusb_transfer *flying[MAX_TRANSFERS];
    bool cancelled[MAX_TRANSFERS];
    int count, mode, absences;
    bool gone, ended;
    long transfers;
    off_t position;
    double rate_hz, due;
} usb = {.lock = PTHREAD_MUTEX_INITIALIZER, .rate_hz = 10e6};

static char the_device, the_handle;

static int open_env(const char *name, int flags) {
    const char *path = getenv(name);
    return path ? open(path, flags | O_CLOEXEC, 0600) : -1;
}

static void note(const char *what, double value) {
    const int fd = open_env("TANDEM_USB_LOG", O_WRONLY | O_CREAT | O_APPEND);
    if (fd < 0) return;
    dprintf(fd, "%s %.0f\n", what, value);
    close(fd);
}

static void radiate(const void *bytes, size_t n, off_t at) {
    const int fd = open_env("TANDEM_USB_TX", O_WRONLY | O_CREAT);
    if (fd < 0) return;
    if (pwrite(fd, bytes, n, at) != (ssize_t)n) abort();
    close(fd);
}

static void listen_to(unsigned char *bytes, size_t n, off_t at) {
    memset(bytes, 0, n);
    const int fd = open_env("TANDEM_USB_RX", O_RDONLY);
    if (fd < 0) return;
    if (pread(fd, bytes, n, at) <= 0 && !usb.ended) {
        usb.ended = true;
        note("end", (double)at / 2);
    }
    close(fd);
}

static double seconds(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return (double)t.tv_sec + (double)t.tv_nsec * 1e-9;
}

static int running_threads(pid_t process) {
    char path[40];
    snprintf(path, sizeof path, "/proc/%d/task", (int)process);
    DIR *tasks = opendir(path);
    if (!tasks) return 0;
    int running = 0;
    for (const struct dirent *task; (task = readdir(tasks));) {
        char text[300] = "";
        snprintf(text, sizeof text, "%s/stat", task->d_name);
        const int fd = task->d_name[0] == '.' ? -1 : openat(dirfd(tasks), text, O_RDONLY);
        if (fd < 0) continue;
        const char *state = read(fd, text, sizeof text - 1) > 0 ? strrchr(text, ')') : NULL;
        running += state && (state[2] == 'R' || state[2] == 'D');
        close(fd);
    }
    closedir(tasks);
    return running;
}

// Whether this is the only thread that wants to run, in the driver's process and in the daemon.
static bool host_is_idle(void) { return running_threads(getpid()) + running_threads(getppid()) <= 1; }

// Removes and returns a transfer that has come to its end, or NULL. The caller holds the lock.
static struct libusb_transfer *finish_one(bool may_complete) {
    int i = 0;
    while (i < usb.count && !usb.cancelled[i] && !usb.gone) i++;
    const bool completes = i == usb.count;
    if (completes) i = 0;
    if (usb.count == 0 || (completes && !may_complete)) return NULL;

    struct libusb_transfer *t = usb.flying[i];
    t->status = completes ? LIBUSB_TRANSFER_COMPLETED : usb.gone ? LIBUSB_TRANSFER_NO_DEVICE : LIBUSB_TRANSFER_CANCELLED;
    t->actual_length = completes ? t->length : 0;
    for (usb.count--; i < usb.count; i++) {
        usb.flying[i] = usb.flying[i + 1];
        usb.cancelled[i] = usb.cancelled[i + 1];
    }
    if (!completes) return t;

    if (t->endpoint & LIBUSB_ENDPOINT_IN) listen_to(t->buffer, (size_t)t->length, usb.position);
    else radiate(t->buffer, (size_t)t->length, usb.position);
    usb.position += t->length;
    usb.due = seconds() + t->length / 2.0 / usb.rate_hz;
    const char *unplug = getenv("TANDEM_USB_UNPLUG");
    if (unplug && ++usb.transfers == atol(unplug)) {
        usb.gone = true;
        usb.absences = 2;
    }
    return t;
}

int libusb_handle_events_timeout(libusb_context *context, struct timeval *timeout) {
    pthread_mutex_lock(&usb.lock);
    const bool due = usb.count > 0 && seconds() >= usb.due;
    pthread_mutex_unlock(&usb.lock);
    const bool may_complete = due && host_is_idle();

    pthread_mutex_lock(&usb.lock);
    struct libusb_transfer *t = finish_one(may_complete);
    pthread_mutex_unlock(&usb.lock);
    if (t) t->callback(t);
    else usleep(1000);
    return 0;
}

int libusb_submit_transfer(struct libusb_transfer *t) {
    pthread_mutex_lock(&usb.lock);
    const int result = usb.gone ? LIBUSB_ERROR_NO_DEVICE : usb.count == MAX_TRANSFERS ? LIBUSB_ERROR_BUSY : 0;
    if (result == 0) {
        if (usb.count == 0) usb.due = seconds() + t->length / 2.0 / usb.rate_hz;
        usb.cancelled[usb.count] = false;
        usb.flying[usb.count++] = t;
    }
    pthread_mutex_unlock(&usb.lock);
    return result;
}

int libusb_cancel_transfer(struct libusb_transfer *t) {
    int result = LIBUSB_ERROR_NOT_FOUND;
    pthread_mutex_lock(&usb.lock);
    for (int i = 0; i < usb.count; i++) {
        if (usb.flying[i] != t) continue;
        usb.cancelled[i] = true;
        result = 0;
    }
    pthread_mutex_unlock(&usb.lock);
    return result;
}

static void set_mode(int mode) {
    static const char zeros[DEVICE_HOLDS_BYTES];
    if (usb.mode == MODE_TX && mode != MODE_TX && usb.position >= DEVICE_HOLDS_BYTES)
        radiate(zeros, sizeof zeros, usb.position - DEVICE_HOLDS_BYTES); // never left the device
    usb.mode = mode;
    note("mode", mode);
}

int libusb_control_transfer(libusb_device_handle *handle, uint8_t type, uint8_t request, uint16_t value, uint16_t index,
                            unsigned char *data, uint16_t length, unsigned int timeout) {
    uint32_t words[2] = {0, 1};
    if (type & LIBUSB_ENDPOINT_IN) memset(data, request == BOARD ? 2 : '1', length);
    else if (length == sizeof words) memcpy(words, data, sizeof words);

    pthread_mutex_lock(&usb.lock);
    const bool gone = usb.gone;
    switch (gone ? 0 : request) {
    case MODE: set_mode(value); break;
    case RATE: note("rate", usb.rate_hz = (double)words[0] / words[1]); break;
    case FILTER: note("filter", value + 65536.0 * index); break;
    case FREQ: note("freq", words[0] * 1e6 + words[1]); break;
    case AMP: note("amp", value); break;
    case LNA: note("lna", index); break;
    case VGA: note("vga", index); break;
    case TXVGA: note("txvga", index); break;
    default: break;
    }
    pthread_mutex_unlock(&usb.lock);
    return gone ? LIBUSB_ERROR_NO_DEVICE : length;
}

ssize_t libusb_get_device_list(libusb_context *context, libusb_device ***list) {
    pthread_mutex_lock(&usb.lock);
    if (usb.gone && usb.absences-- == 0) usb.gone = false;
    const bool present = !usb.gone;
    pthread_mutex_unlock(&usb.lock);
    *list = calloc(2, sizeof **list);
    if (!*list) return LIBUSB_ERROR_NO_MEM;
    if (present) **list = (libusb_device *)&the_device;
    return present;
}

int libusb_get_device_descriptor(libusb_device *device, struct libusb_device_descriptor *d) {
    *d = (struct libusb_device_descriptor){.idVendor = 0x1d50, .idProduct = 0x6089, .bcdDevice = 0x0106, .iSerialNumber = 4};
    return 0;
}

int libusb_get_string_descriptor_ascii(libusb_device_handle *handle, uint8_t index, unsigned char *data, int length) {
    return snprintf((char *)data, (size_t)length, "31313131313131313131313131313131");
}

int libusb_get_active_config_descriptor(libusb_device *device, struct libusb_config_descriptor **config) {
    static struct libusb_config_descriptor one = {.bNumInterfaces = 1};
    *config = &one;
    return 0;
}

int libusb_open(libusb_device *device, libusb_device_handle **handle) {
    *handle = (libusb_device_handle *)&the_handle;
    return 0;
}

int libusb_get_configuration(libusb_device_handle *handle, int *config) {
    *config = 1;
    return 0;
}

struct libusb_transfer *libusb_alloc_transfer(int packets) { return calloc(1, sizeof(struct libusb_transfer)); }
void libusb_free_transfer(struct libusb_transfer *t) { free(t); }
void libusb_free_device_list(libusb_device **list, int unref) { free(list); }
libusb_device *libusb_get_device(libusb_device_handle *handle) { return (libusb_device *)&the_device; }
libusb_device_handle *libusb_open_device_with_vid_pid(libusb_context *context, uint16_t vendor, uint16_t product) { return NULL; }
int libusb_init(libusb_context **context) { return 0; }
int libusb_claim_interface(libusb_device_handle *handle, int interface) { return 0; }
int libusb_release_interface(libusb_device_handle *handle, int interface) { return 0; }
int libusb_kernel_driver_active(libusb_device_handle *handle, int interface) { return 0; }
void libusb_free_config_descriptor(struct libusb_config_descriptor *config) {}
void libusb_interrupt_event_handler(libusb_context *context) {}
void libusb_close(libusb_device_handle *handle) {}
void libusb_exit(libusb_context *context) {}
