// A HackRF One behind SoapyHackRF 0.3.3 and libhackrf.
#pragma once

#include <functional>
#include <random>

#include "device.hpp"

class HackRF : public StandIn {
public:
    explicit HackRF(const Kwargs &a)
        : StandIn(a, {"HackRF", "HackRF One", 1, 8, mtu, 0, {0, 7.25e9},
                      {{{"", {0, 61}}, {"VGA", {0, 47, 1}}, {"AMP", {0, 14, 14}}},
                       {{"", {0, 116}}, {"LNA", {0, 40, 8}}, {"VGA", {0, 62, 2}}, {"AMP", {0, 14, 14}}}},
                      {{"TX/RX"}, {"TX/RX"}}}),
          random(std::hash<std::string>()(arg("node"))) {}

    bool getFullDuplex(int, size_t) const override { return false; }

    void setGain(int, size_t, double) override { misuse("the overall gain was set"); }
    void setGain(int dir, size_t ch, const std::string &name, double db) override {
        StandIn::setGain(dir, ch, name, db);
        if (name != "AMP") return;
        ampWanted[dir] = db > 0;
        ampOn = active[dir] && db > 0;
    }

private:
    static constexpr size_t mtu = 131072, queueLength = 15, transfers = 4, deviceHolds = 16384;
    std::mt19937 random;
    bool ampWanted[2] = {}, ampOn = false, junk = false;
    Samples filling;             // a part-filled buffer is never sent
    std::deque<Samples> queue;   // the driver's; it survives a stop
    std::deque<Samples> flying;  // handed to USB; lost on a stop
    Samples onDevice;            // likewise
    int64_t tick = 0;            // at which onDevice goes on the air
    int64_t stoppedAt = 0;

    int64_t switchDelay() { return air()->samples(1e-3 * (1 + random() % 8)); }

    void start(int dir) override {
        if (active[dir]) return;
        if (active[1 - dir]) stop(1 - dir);
        active[1 - dir] = ampOn = false;
        StandIn::start(dir);
        const int64_t at = std::max(air()->present(), stoppedAt) + switchDelay();
        if (dir == RX) {
            rx.skip(at - air()->present());
            rx.gap = false;
            junk = true;
        } else {
            tick = at * ratio(TX);
            flying.assign(transfers, Samples(mtu));
        }
    }

    void stop(int dir) override {
        if (dir == RX) return;
        if (!air()->lockstep) catchUp();
        flying.push_back(std::move(onDevice));
        for (const auto *buffers : {&flying, &queue})
            if (std::any_of(buffers->begin(), buffers->end(), holdsSignal) || holdsSignal(filling)) trace("cut");
        flying.clear();
        onDevice.clear();
        tx.stop(*air());
        stoppedAt = tick / ratio(TX);
        air()->wait(stoppedAt);
    }

    static bool holdsSignal(const Samples &x) {
        return std::any_of(x.begin(), x.end(), [](Sample s) { return std::norm(s) > 1e-4f; });
    }

    // The air must be told of a transfer this long before it starts.
    int64_t notice() const { return air()->lead + 2 * FrontEnd::halfSpan + (air()->lockstep ? 0 : air()->samples(0.04)); }

    // The oldest transfer reaches the device, and USB takes the next buffer, or zeros.
    void complete() {
        air()->wait(tick / ratio(TX) - notice());
        if (ampWanted[TX] && !ampOn) misuse("the amplifier is off");
        onDevice.insert(onDevice.end(), flying.front().begin(), flying.front().end());
        flying.pop_front();
        const size_t n = onDevice.size() - deviceHolds;
        if (holdsSignal(onDevice)) tx.send(*air(), tick, {Samples(onDevice.begin(), onDevice.begin() + n)});
        else tx.stop(*air()); // sparing the air the work of silence
        onDevice.erase(onDevice.begin(), onDevice.begin() + n);
        tick += n;
        refill();
    }

    // A paced air is told of a transfer early, so the host keeps until its true end to replace it.
    void refill() {
        while (flying.size() < transfers) {
            const int64_t dueTick = tick - static_cast<int64_t>((transfers - 1 - flying.size()) * mtu);
            if (queue.empty()) {
                if (!air()->lockstep && !flying.empty() && dueTick / ratio(TX) > air()->present()) return;
                if (reports.empty()) reports.push_back(SOAPY_SDR_UNDERFLOW);
                queue.emplace_back(mtu);
            }
            flying.push_back(std::move(queue.front()));
            queue.pop_front();
        }
    }

    void catchUp() {
        refill();
        while (!air()->ended && flying.size() > 1 && tick / ratio(TX) - notice() <= air()->present()) complete();
    }

    // Reading waits for the queue, but not for USB, and then turns the radio round.
    int read(void *const *buffers, size_t n, int &flags, long long &, long timeoutUs) override {
        if (n != mtu) misuse("a read is not one MTU");
        if (!active[RX]) {
            std::lock_guard<std::mutex> lock(sending);
            if (active[TX] && !queue.empty()) {
                complete();
                return SOAPY_SDR_TIMEOUT;
            }
            start(RX);
        }
        n = std::min(n, mtu);
        if (!arrive(n, timeoutUs)) return idle(timeoutUs);
        if (std::exchange(rx.gap, false)) {
            flags |= SOAPY_SDR_END_ABRUPT;
            return SOAPY_SDR_OVERFLOW;
        }
        rx.take(buffers, 0, n);
        if (std::exchange(junk, false)) std::fill_n(static_cast<Sample *>(buffers[0]), std::min<size_t>(n, 2000), Sample(0.9f, -0.7f));
        else if (ampWanted[RX] && !ampOn) misuse("the amplifier is off");
        return n;
    }

    // Time and END_BURST are ignored.
    int write(const void *const *buffers, size_t n, int &, long long) override {
        if (n != mtu) misuse("a write is not one MTU");
        start(TX);
        if (!air()->lockstep) catchUp();
        if (queue.size() == queueLength) complete();
        n = std::min(n, mtu - filling.size());
        const Sample *x = static_cast<const Sample *>(buffers[0]);
        filling.insert(filling.end(), x, x + n);
        if (filling.size() == mtu) queue.push_back(std::exchange(filling, {}));
        return n;
    }
};
