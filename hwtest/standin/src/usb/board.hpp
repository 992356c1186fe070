// What the boards share: their place on USB, and their converters' place on the air.
//
// A board's clock is its node's on the air, so the scenario's crystal error applies to it. A tick is
// one sample of its converters, whose rate must be a whole multiple of the air's.
#pragma once

#include "../frontend.hpp"
#include "endpoints.hpp"
#include "settings.hpp"

struct Identity {
    uint16_t vendor, product;
    const char *maker, *name;
};

// One direction of a board, as its registers have it.
struct Path {
    double rateHz, carrierHz;
    size_t channels;
    // Above the gain at which the scenario's links have their stated strength.
    double gainDB[2];
};

class Board {
public:
    Board(Air &joined, Endpoints &endpoints, size_t antennaCount, int64_t fixedDelaySamples)
        : air(joined), usb(endpoints), antennas(antennaCount) {
        tx.delay = fixedDelaySamples;
    }
    virtual ~Board() = default;

    virtual void controlRequest(uint8_t request, uint16_t index, uint8_t *data, uint16_t length) = 0;
    // Takes an OUT transfer.
    virtual void write(libusb_transfer *t) = 0;
    // Fills whichever IN transfers it can.
    virtual void deliver() = 0;

    void hear(int64_t at, Channels &fresh) {
        if (!receiving) return;
        const Path path = rxPath();
        for (size_t ch = 0; ch < antennas; ch++) {
            const float gain = amplitude(path.gainDB[ch]);
            for (Sample &x : fresh[ch]) x *= gain;
        }
        rx.feed(at, fresh);
        // A real board holds milliseconds. This one holds more, for the sake of a busy host.
        if (rx.held() > path.rateHz / 4 || faultStrikes("overflow")) rx.skip(air.samples(0.03));
    }

protected:
    // The samples that a board takes from USB ahead of their time.
    static constexpr int64_t txFifoTicks = 8192;

    Air &air;
    Endpoints &usb;
    RxChain rx;
    bool receiving = false;

    virtual Path rxPath() const = 0;
    virtual Path txPath() const = 0;

    int64_t ticksPerSample(const Path &path) const { return std::max<int64_t>(std::llround(path.rateHz / air.rateHz), 1); }

    void startReceiving(int64_t atSample) {
        rx.start(frontEnd(rxPath()), atSample);
        rx.gap = false;
        receiving = true;
    }

    // Returns n ticks of both channels. One that has no antenna is silent.
    Channels takeReceived(size_t n) {
        Channels ticks(2, Samples(n));
        void *const buffers[] = {ticks[0].data(), ticks[1].data()};
        rx.take(buffers, 0, n);
        return ticks;
    }

    void radiate(int64_t tick, Channels ticks) {
        const Path path = txPath();
        const size_t n = ticks[0].size();
        if (n == 0) return;
        if (tick != radiatedUntil) {
            tx.stop(air);
            tx.configure(frontEnd(path));
        }
        for (size_t ch = 0; ch < antennas; ch++) tx.amplitude[ch] = amplitude(path.gainDB[ch]);
        ticks.resize(antennas, Samples(n));
        tx.send(air, tick, std::move(ticks));
        radiatedUntil = tick + n;
    }

    void endBurst() {
        tx.stop(air);
        radiatedUntil = -1;
    }

    static Sample fromWire(int16_t i, int16_t q) { return Sample(i, q) / 32768.0f; }
    static int16_t toWire(float value) { return static_cast<int16_t>(value * 32767); }

private:
    const size_t antennas;
    TxChain tx;
    int64_t radiatedUntil = -1;

    static float amplitude(double db) { return std::pow(10, db / 20); }

    FrontEnd frontEnd(const Path &path) const {
        FrontEnd front;
        front.ratio = ticksPerSample(path);
        front.channels = antennas;
        front.shiftCycles = (air.freqHz - path.carrierHz) / path.rateHz;
        if (std::abs(path.rateHz / air.rateHz / front.ratio - 1) > 1e-4)
            note("misuse: a rate of " + std::to_string(path.rateHz) + " is no multiple of the air's");
        if (!front.inBand()) note("off the carrier, at " + std::to_string(path.carrierHz));
        return front;
    }
};
