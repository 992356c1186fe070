// A LimeSDR behind SoapyLMS7.
#pragma once

#include "device.hpp"

class Lime : public StandIn {
public:
    Lime(const Kwargs &a, bool mini) : StandIn(a, describe(mini)) {}

    bool getFullDuplex(int, size_t) const override { return true; }
    bool hasHardwareTime(const std::string &) const override { return true; }
    // The rate reads back a little off, but timestamps count at the one requested.
    double getSampleRate(int dir, size_t) const override { return rateHz[dir] * (1 - 1.5e-6); }
    void setHardwareTime(long long, const std::string &) override { misuse("the clock was set"); }

    long long getHardwareTime(const std::string &) const override {
        if (active[RX] && !failed()) newestTick = (air()->clock() * ratio(RX) - zeroTick) / packet() * packet();
        return SoapySDR::ticksToTimeNs(newestTick, rateHz[RX]);
    }

private:
    int64_t zeroTick = 0;
    mutable std::atomic<int64_t> newestTick{0};
    bool calibrated = false;
    Channels filling; // the packet that is still on the host
    int64_t sentTick = 0, idleSince = 0;
    unsigned writes = 0;

    static Model describe(bool mini) {
        Model m{"FX3", "LimeSDR-USB", 2, 12, 2040, 28, {0, 3.8e9},
                {{{"", {-12, 64}}, {"PAD", {0, 52}}, {"IAMP", {-12, 12}}},
                 {{"", {-12, 61}}, {"LNA", {0, 30}}, {"TIA", {0, 12}}, {"PGA", {-12, 19}}}},
                {{"NONE", "BAND1", "BAND2"}, {"NONE", "LNAH", "LNAL", "LNAW"}}};
        if (mini) {
            m.key = "FT601";
            m.hardware = "LimeSDR-Mini";
            m.channels = 1;
            m.antennas[TX] = {"NONE", "BAND1", "BAND2", "Auto"};
            m.antennas[RX] = {"NONE", "LNAH", "LNAW", "Auto"};
        }
        return m;
    }

    int64_t packet() const { return 1020 / channels; }

    void start(int dir) override {
        const bool first = !std::exchange(calibrated, true);
        if (first && arg("calibration") == "fail") SoapySDR::log(SOAPY_SDR_ERROR, "Tx Calibration: MCU error 5 (Loopback signal weak)");
        if (first) zeroTick = air()->present() * ratio(dir);
        if (dir == TX) filling.assign(channels, {});
        StandIn::start(dir);
    }

    void stop(int dir) override {
        if (dir == TX && !filling[0].empty()) trace("cut");
    }

    // A gap is not reported, and may fall in the middle of a read.
    int read(void *const *buffers, size_t n, int &flags, long long &ns, long timeoutUs) override {
        if (active[RX] && due("reset_at")) zeroTick = rx.tick;
        size_t done = 0;
        while (done < n) {
            const size_t part = std::min<size_t>(n - done, packet());
            if (done > 0 && due("gap_at")) rx.skip(air()->samples(0.03));
            if (!arrive(part, timeoutUs / 1000 * 1000)) break;
            if (done == 0) ns = SoapySDR::ticksToTimeNs(rx.tick - zeroTick, rateHz[RX]);
            rx.take(buffers, done, part);
            done += part;
        }
        if (static_cast<int64_t>(n) <= packet() && due("gap_at")) rx.skip(air()->samples(0.03));
        flags = SOAPY_SDR_HAS_TIME;
        return done > 0 ? static_cast<int>(done) : idle(timeoutUs);
    }

    // The last write into a packet decides its time.
    int write(const void *const *buffers, size_t n, int &flags, long long ns) override {
        const bool timed = flags & SOAPY_SDR_HAS_TIME;
        if (timed && ns <= 0) return SOAPY_SDR_TIME_ERROR;
        if (!timed) misuse("a chunk has no time");
        const size_t took = arg("short") == "1" && ++writes % 5 == 0 ? (n + 1) / 2 : n;
        for (size_t done = 0; done < took;) {
            const int64_t had = filling[0].size(), part = std::min<int64_t>(took - done, packet() - had);
            const int64_t tick = timed ? SoapySDR::timeNsToTicks(ns, rateHz[RX]) + zeroTick + done - had
                                       : std::max(sentTick, (air()->clock() + air()->block) * ratio(TX));
            const Channels data = copy(buffers, done, part);
            for (size_t ch = 0; ch < channels; ch++) filling[ch].insert(filling[ch].end(), data[ch].begin(), data[ch].end());
            done += part;
            const bool last = done == n && (flags & SOAPY_SDR_END_BURST);
            if (last || had + part == packet()) sendPacket(tick, last);
        }
        return took;
    }

    void sendPacket(int64_t tick, bool last) {
        if (last && filling[0].back() != Sample()) misuse("a burst's last sample stays on the air");
        for (Samples &x : filling) x.resize(packet(), x.back());
        if (tick < sentTick || tx.isLate(*air(), tick) || due("late_at")) {
            if (active[RX] && arg("quiet") != "1") reports.push_back(SOAPY_SDR_TIME_ERROR);
        } else {
            tx.send(*air(), tick, filling);
            sentTick = tick + packet();
        }
        if (last) tx.stop(*air());
        filling.assign(channels, {});
    }

    void poll() override {
        idleSince = std::max(idleSince, sentTick / ratio(RX));
        if (air()->clock() - idleSince < air()->samples(0.1)) return;
        idleSince = air()->clock();
        reports.push_back(SOAPY_SDR_UNDERFLOW);
    }
};
