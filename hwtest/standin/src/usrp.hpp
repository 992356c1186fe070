// A USRP B210 behind SoapyUHD.
#pragma once

#include "device.hpp"

class Usrp : public StandIn {
public:
    explicit Usrp(const Kwargs &a)
        : StandIn(a, {"b200", "B210", 2, 12, 2040, 57, {42e6, 6008e6},
                      {{{"", {0, 89.75, 0.25}}, {"PGA", {0, 89.75, 0.25}}}, {{"", {0, 76, 1}}, {"PGA", {0, 76, 1}}}},
                      {{"TX/RX"}, {"TX/RX", "RX2"}}}) {}

    bool getFullDuplex(int, size_t) const override { return true; }
    bool hasHardwareTime(const std::string &) const override { return true; }

    void setSampleRate(int dir, size_t ch, double hz) override {
        const double masterHz = number("master_clock_rate", hz);
        StandIn::setSampleRate(dir, ch, masterHz / std::max(1.0, std::round(masterHz / hz)));
    }

    Names listClockSources() const override { return {"internal", "external", "gpsdo"}; }
    void setClockSource(const std::string &name) override { trace("clock", name); }
    Names listSensors() const override { return {"ref_locked"}; }
    std::string readSensor(const std::string &) const override { return arg("locked", "true"); }

    // The time must lie ahead, but the stream does not wait for it: a lockstep source would not wait either.
    int activateStream(Stream *s, int flags, long long ns, size_t n) override {
        if (direction(s) == RX && channels > 1 && !(flags & SOAPY_SDR_HAS_TIME))
            throw std::runtime_error("two channels cannot both start now");
        if ((flags & SOAPY_SDR_HAS_TIME) && (ns < frozenNs + 10000000 || ns > frozenNs + 1000000000))
            misuse("a timed start is not 10 ms to 1 s ahead");
        return StandIn::activateStream(s, flags, ns, n);
    }

    long long getHardwareTime(const std::string &) const override {
        if (!joined) return frozenNs += 1000; // it runs from power-on
        if (failed()) return pass(0.005), frozenNs.load();
        // With nothing to read, asking again and again is how a host waits.
        if (!streams[RX] && askedLast.exchange(true)) pass(air()->block / air()->rateHz);
        return frozenNs = epochNs + SoapySDR::ticksToTimeNs(air()->clock(), air()->rateHz);
    }

private:
    static constexpr long long epochNs = 86400123456789; // not on a sample
    mutable std::atomic<bool> askedLast{false};
    mutable std::atomic<long long> frozenNs{epochNs - 1000000000};
    unsigned reads = 0, writes = 0;
    bool inBurst = false, dropping = false;
    int64_t nextTick = 0;

    void onUnplugged() const override { throw std::runtime_error("usb rx6 transfer status: LIBUSB_TRANSFER_NO_DEVICE"); }

    int read(void *const *buffers, size_t n, int &flags, long long &ns, long timeoutUs) override {
        if (++reads % 101 == 0) return SOAPY_SDR_TIMEOUT;
        if (reads % 7 == 0) n = n / 3 + 1;
        if (!arrive(n, timeoutUs)) return idle(timeoutUs);
        if (std::exchange(rx.gap, false)) return SOAPY_SDR_OVERFLOW;
        flags = arg("stamps") == "0" ? 0 : SOAPY_SDR_HAS_TIME;
        ns = epochNs + SoapySDR::ticksToTimeNs(rx.tick, rateHz[RX]);
        rx.take(buffers, 0, n);
        return n;
    }

    int write(const void *const *buffers, size_t n, int &flags, long long ns) override {
        const int given = std::exchange(flags, 0);
        const size_t took = ++writes % 5 == 0 && n > 512 ? (n + 1) / 2 : n;
        askedLast = false;
        poll();
        int64_t tick = inBurst ? nextTick : (air()->clock() + air()->block) * ratio(TX);
        if (given & SOAPY_SDR_HAS_TIME) tick = SoapySDR::timeNsToTicks(ns - epochNs, rateHz[TX]);
        else if (!inBurst) misuse("a burst has no time");
        if (inBurst && tick != nextTick) misuse("a burst's chunks do not follow each other");
        if (!inBurst) trace("burst", tick);

        const bool tooSoon = !inBurst && tick < nextTick + 4; // the last burst is still ending
        if (!dropping && (tooSoon || tx.isLate(*air(), tick) || (!inBurst && due("late_at")))) spoil(SOAPY_SDR_TIME_ERROR);
        else if (!dropping && took > 0) tx.send(*air(), tick, copy(buffers, 0, took));

        nextTick = tick + took;
        inBurst = !(given & SOAPY_SDR_END_BURST) || took < n;
        if (!inBurst) {
            tx.stop(*air());
            trace("end", nextTick);
            if (!std::exchange(dropping, false)) reports.push_back(0);
        }
        return took > 0 ? static_cast<int>(took) : SOAPY_SDR_TIMEOUT;
    }

    void spoil(int code) {
        reports.push_back(code);
        dropping = streamArgs[TX]["underflow_policy"] == "next_burst";
    }

    void poll() override {
        if (!inBurst || dropping || !tx.isLate(*air(), nextTick)) return;
        trace("underflow");
        spoil(SOAPY_SDR_UNDERFLOW);
        inBurst = dropping;
    }

    void stop(int dir) override {
        if (dir == TX && inBurst) trace("cut");
    }
};
