// A half-duplex radio that Tandem has never heard of: no timestamps, and it turns round only when told.
#pragma once

#include "device.hpp"

class Plain : public StandIn {
public:
    explicit Plain(const Kwargs &a)
        : StandIn(a, {"Plain", "Plain One", 1, 12, 4096, 0, {24e6, 3.8e9}, {{{"", {0, 50}}}, {{"", {0, 50}}}}, {}}) {}

    bool getFullDuplex(int, size_t) const override { return false; }
    SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{4e6, 4e6}, {10e6, 10e6}}; }

private:
    int64_t tick = 0;

    void start(int dir) override {
        if (active[1 - dir]) misuse("both directions are active");
        StandIn::start(dir);
    }

    void stop(int dir) override {
        if (dir == RX) return;
        tx.stop(*air());
        air()->wait(tick / ratio(TX));
    }

    int read(void *const *buffers, size_t n, int &, long long &, long timeoutUs) override {
        if (!arrive(n, timeoutUs)) return idle(timeoutUs);
        if (std::exchange(rx.gap, false)) return SOAPY_SDR_OVERFLOW;
        rx.take(buffers, 0, n);
        return n;
    }

    int write(const void *const *buffers, size_t n, int &, long long) override {
        if (!active[TX]) return SOAPY_SDR_STREAM_ERROR;
        if (tx.isLate(*air(), tick)) tick = (air()->clock() + air()->block) * ratio(TX);
        air()->wait(tick / ratio(TX) - air()->samples(0.05)); // its queue
        tx.send(*air(), tick, copy(buffers, 0, n));
        tick += n;
        return n;
    }
};
