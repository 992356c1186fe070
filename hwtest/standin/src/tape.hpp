// The least that a driver can be. It joins no air: it plays one file as fast as it is read, and
// keeps what is written in another. All else is left to SoapySDR's defaults.
#pragma once

#include <chrono>
#include <fstream>

#include "device.hpp"

class Tape : public SoapySDR::Device {
public:
    explicit Tape(const Kwargs &a) : args(a), key(args["key"]), clock(args["clock"]) {
        if (args.count("play")) played.open(args["play"], std::ios::binary);
        if (args.count("keep")) kept.open(args["keep"], std::ios::binary);
    }

    std::string getDriverKey() const override { return key.empty() ? "Tape" : key; }
    size_t getNumChannels(int) const override { return 1; }
    void setSampleRate(int, size_t, double hz) override { rateHz = hz; }

    bool hasHardwareTime(const std::string &) const override { return !clock.empty(); }
    long long getHardwareTime(const std::string &) const override {
        if (clock == "wall") return std::chrono::nanoseconds(std::chrono::steady_clock::now() - made).count();
        return clock == "reads" ? SoapySDR::ticksToTimeNs(ticksRead, rateHz) : 0;
    }

    Stream *setupStream(int dir, const std::string &, const std::vector<size_t> &, const Kwargs &) override {
        return reinterpret_cast<Stream *>(dir == TX ? 1 : 2);
    }
    int activateStream(Stream *, int, long long, size_t) override { return 0; }
    int deactivateStream(Stream *, int, long long) override { return 0; }

    // Zeros follow the file. With no file, nothing is ever received.
    int readStream(Stream *, void *const *buffers, size_t n, int &flags, long long &ns, long timeoutUs) override {
        if (!played.is_open()) {
            std::this_thread::sleep_for(std::chrono::microseconds(timeoutUs));
            return SOAPY_SDR_TIMEOUT;
        }
        std::fill_n(static_cast<Sample *>(buffers[0]), n, Sample());
        played.read(static_cast<char *>(buffers[0]), n * sizeof(Sample));
        if (!clock.empty()) flags = SOAPY_SDR_HAS_TIME;
        ns = SoapySDR::ticksToTimeNs(ticksRead.fetch_add(n), rateHz);
        return n;
    }

    int writeStream(Stream *, const void *const *buffers, size_t n, int &, long long, long) override {
        kept.write(static_cast<const char *>(buffers[0]), n * sizeof(Sample));
        return n;
    }

private:
    Kwargs args;
    const std::string key, clock;
    const std::chrono::steady_clock::time_point made = std::chrono::steady_clock::now();
    std::ifstream played;
    std::ofstream kept;
    double rateHz = 1;
    std::atomic<long long> ticksRead{0};
};
