// A client of the virtual air. docs/virtual-air.md gives the protocol. Assumes a little-endian host.
#pragma once

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <chrono>
#include <cmath>
#include <complex>
#include <cstdint>
#include <cstring>
#include <mutex>
#include <stdexcept>
#include <string>
#include <vector>

using Sample = std::complex<float>;
using Samples = std::vector<Sample>;
using Channels = std::vector<Samples>;

// Times are samples at the air's rate. One thread may receive while another transmits.
class Air {
public:
    double rateHz = 0, freqHz = 0;
    int64_t block = 0, lead = 0;
    bool lockstep = false;
    std::atomic<bool> ended{false};
    std::atomic<int64_t> sentUntil{0};
    // Of later bursts. It counts only if the scenario gives this node a reference gain.
    std::atomic<double> txGainDb{NAN};

    Air(const std::string &path, const std::string &node, bool receives, bool transmits, size_t antennaCount)
        : antennas(antennaCount), fd(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0)) {
        sockaddr_un address{};
        address.sun_family = AF_UNIX;
        path.copy(address.sun_path, sizeof address.sun_path - 1);
        std::string hello = "TAIR", body;
        put<uint32_t>(hello, 1);
        put<uint32_t>(hello, (receives ? 1 : 0) | (transmits ? 2 : 0) | 4);
        put<uint32_t>(hello, antennas);
        if (connect(fd, reinterpret_cast<sockaddr *>(&address), sizeof address) != 0 || !ask(HELLO, hello + node, body)) {
            close(fd);
            throw std::runtime_error("cannot join the air at " + path + " " + body);
        }
        rateHz = get<double>(body, 32);
        freqHz = get<double>(body, 40);
        block = get<uint32_t>(body, 56);
        lead = get<uint32_t>(body, 60);
        lockstep = get<uint32_t>(body, 64) & 1;
        heedsGain = get<uint32_t>(body, 64) & 2;
        reached = now.load();
    }
    Air(const Air &) = delete;
    Air &operator=(const Air &) = delete;
    ~Air() { close(fd); }

    int64_t samples(double seconds) const { return static_cast<int64_t>(seconds * rateHz); }

    // The first time at which a burst can still start. In lockstep it depends only on our own calls.
    int64_t clock() {
        if (lockstep) return reached + lead;
        if (wallSeconds() - heardAt > 2 * block / rateHz) wait(0);
        return lastClock();
    }

    // The same on a paced air, as of its last answer.
    int64_t lastClock() const { return now + block + 32; }

    // The time up to which samples can be read without waiting.
    int64_t present() { return lockstep ? reached.load() : clock() - block - 32; }

    void wait(int64_t until) {
        std::string request, body;
        put<int64_t>(request, std::max<int64_t>(until, 0));
        if (ask(WAIT, request, body)) reached = std::max(reached.load(), until);
    }

    // Appends the next samples from `from` on, and returns their time, or -1 once the run is over.
    int64_t read(int64_t from, Channels &out) {
        std::string request, body;
        put<int64_t>(request, from);
        put<uint32_t>(request, block);
        if (!ask(READ, request, body)) return -1;
        const size_t header = 44, n = (body.size() - header) / sizeof(Sample) / antennas;
        for (size_t a = 0; a < antennas; a++) {
            out[a].resize(out[a].size() + n);
            std::memcpy(static_cast<void *>(&out[a][out[a].size() - n]), &body[header + a * n * sizeof(Sample)], n * sizeof(Sample));
        }
        const auto at = get<int64_t>(body, 32);
        reached = std::max(reached.load(), at);
        return at;
    }

    void burst(int64_t at, const Channels &data) {
        if (const double db = txGainDb; heedsGain && !std::isnan(db)) {
            std::string request;
            put<double>(request, db);
            tell(GAIN, request);
        }
        const size_t most = 65536;
        for (size_t from = 0; from < data[0].size(); from += most) {
            const size_t n = std::min(most, data[0].size() - from);
            std::string request;
            put<int64_t>(request, at + from);
            put<uint32_t>(request, 0);
            put<uint32_t>(request, antennas);
            for (const Samples &x : data) request.append(reinterpret_cast<const char *>(&x[from]), n * sizeof(Sample));
            tell(BURST, request);
            sentUntil = at + from + n;
        }
    }

    // Bursts that have not gone out by now are lost, as they are when a real device is closed.
    void leave() {
        std::string request, body;
        put<uint32_t>(request, sentUntil <= clock() ? 1 : 0);
        ask(BYE, request, body);
    }

private:
    enum Type : uint32_t { HELLO = 1, READ = 2, BURST = 3, WAIT = 5, BYE = 6, GAIN = 7, END = 132, REFUSAL = 133 };

    const size_t antennas;
    const int fd;
    bool heedsGain = false;
    std::mutex asking, telling;
    std::atomic<int64_t> now{0}, reached{0};
    std::atomic<double> heardAt{0};

    static double wallSeconds() {
        return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
    }

    template <typename T> static void put(std::string &to, T value) {
        to.append(reinterpret_cast<const char *>(&value), sizeof value);
    }

    template <typename T> static T get(const std::string &from, size_t offset) {
        T value{};
        from.copy(reinterpret_cast<char *>(&value), sizeof value, offset);
        return value;
    }

    void tell(Type type, const std::string &body) {
        std::string message;
        put<uint32_t>(message, type);
        put<uint32_t>(message, body.size());
        message += body;
        std::lock_guard<std::mutex> lock(telling);
        for (size_t done = 0; done < message.size() && !ended;) {
            const ssize_t n = send(fd, &message[done], message.size() - done, MSG_NOSIGNAL);
            if (n > 0) done += n;
            else if (errno != EINTR) ended = true;
        }
    }

    bool receive(std::string &to, size_t size) {
        to.resize(size);
        for (size_t done = 0; done < size;) {
            const ssize_t n = recv(fd, &to[done], size - done, 0);
            if (n > 0) done += n;
            else if (n == 0 || errno != EINTR) return false;
        }
        return true;
    }

    bool ask(Type type, const std::string &request, std::string &body) {
        std::lock_guard<std::mutex> lock(asking);
        tell(type, request);
        std::string head;
        if (ended || !receive(head, 8) || !receive(body, get<uint32_t>(head, 4)) || get<uint32_t>(head, 0) >= END) {
            ended = true;
            return false;
        }
        now = get<int64_t>(body, 0);
        heardAt = wallSeconds();
        return true;
    }
};
