// A USB port with one board on it, whose cable a test can pull.
#pragma once

#include <memory>
#include <thread>

#include "b210.hpp"
#include "limesdr.hpp"

class Bus {
public:
    std::mutex mutex; // guards all of this, and the board
    Endpoints endpoints;
    const bool isLime = setting("MODEL") == "limesdr";

    // It outlives every destructor, since the drivers' threads do.
    static Bus &instance() {
        static Bus *bus = new Bus;
        return *bus;
    }

    const Identity &identity() const { return isLime ? LimeSdr::identity : B210::identity; }

    // A device and its handles are the number of the plugging-in, so old ones stay dead.
    uintptr_t present() {
        if (!board && !faultHolds("unplugged")) plugIn();
        return board ? plugging : 0;
    }

    Board *find(const void *handle) { return reinterpret_cast<uintptr_t>(handle) == plugging ? board.get() : nullptr; }

    // Never returns once a test has asked for a driver that hangs or aborts.
    void obeyFaults() const {
        if (aborts) std::abort();
        while (hangs) pause();
    }

private:
    std::unique_ptr<Air> air;
    std::unique_ptr<Board> board;
    uintptr_t plugging = 0;
    std::atomic<bool> hangs{false}, aborts{false};
    const size_t antennas = setting("ANTENNAS") == "2" ? 2 : 1;

    void plugIn() {
        try {
            air = std::make_unique<Air>(setting("AIR"), setting("NODE"), true, true, antennas);
        } catch (const std::runtime_error &e) {
            note(e.what());
            return;
        }
        if (air->lockstep) note("misuse: the real drivers need a paced air");
        if (isLime) board = std::make_unique<LimeSdr>(*air, endpoints, antennas);
        else board = std::make_unique<B210>(*air, endpoints, antennas);
        plugging++;
        note("plugged in");
        std::thread([this] { run(); }).detach();
    }

    // Moves the board's time on, a block of the air at a time. Leaving the air cuts its bursts short.
    void run() {
        for (int64_t next = 0;;) {
            Channels fresh(antennas);
            const int64_t at = air->read(next, fresh);
            next = at + fresh[0].size();
            if (faultStrikes("hang")) hangs = true;
            if (faultStrikes("abort")) aborts = true;

            const std::lock_guard<std::mutex> lock(mutex);
            if (at < 0 || faultHolds("unplugged")) {
                note("unplugged");
                endpoints.disconnect();
                board.reset();
                air.reset();
                return;
            }
            board->hear(at, fresh);
            board->deliver();
            endpoints.advance(air->lastClock());
        }
    }
};
