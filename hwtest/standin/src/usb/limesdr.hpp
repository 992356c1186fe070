// A LimeSDR-USB as LimeSuite sees it: 64-byte commands over control requests, and packets of samples.
//
// A packet is a byte of flags, its length, a time in ticks, and 16-bit samples with the channels in turn.
#pragma once

#include <set>

#include "board.hpp"
#include "lms7002m.hpp"

class LimeSdr : public Board {
public:
    static constexpr Identity identity{0x1d50, 0x6108, "Myriad-RF", "LimeSDR-USB"};

    LimeSdr(Air &joined, Endpoints &endpoints, size_t antennaCount) : Board(joined, endpoints, antennaCount, fixedDelaySamples) {}

    void controlRequest(uint8_t request, uint16_t, uint8_t *data, uint16_t length) override {
        if (length != sizeof reply) return;
        if (request == SEND_COMMAND) command(data);
        else std::memcpy(data, reply, sizeof reply);
    }

    void write(libusb_transfer *t) override {
        int64_t roomAt = 0;
        for (int offset = 0; offset < t->length;) {
            const uint8_t *packet = t->buffer + offset;
            const int bytes = packet[1] | packet[2] << 8;
            roomAt = std::max(roomAt, transmit(packet, bytes));
            offset += headerBytes + bytes;
        }
        usb.acceptAt(t, roomAt);
    }

    // An overflow shows only as a jump in the packets' times.
    void deliver() override {
        if (std::exchange(rx.gap, false)) note("overflow");
        const size_t n = (packetBytes - headerBytes) / 4 / channels();
        while (const libusb_transfer *t = usb.firstWaiting(RX_DATA)) {
            const size_t packets = t->length / packetBytes;
            if (!receiving || rx.held() < packets * n) return;
            for (size_t i = 0; i < packets; i++) packReceived(t->buffer + i * packetBytes, n);
            usb.completeFirst(RX_DATA, t->length);
        }
    }

private:
    static constexpr int64_t fixedDelaySamples = 28;
    static constexpr double referenceTxGainDB = 34, referenceRxGainDB = 30;
    static constexpr int packetBytes = 4096, headerBytes = 16;

    enum { RX_DATA = 0x81, SEND_COMMAND = 0xc1 };
    enum Command { GET_INFO = 0x00, RESET_CHIP = 0x20, WRITE_CHIP = 0x21, READ_CHIP = 0x22, WRITE_FPGA = 0x55, READ_FPGA = 0x56 };
    enum Register { CHANNELS = 0x07, STREAMING = 0x0a };
    enum Flag { DROPPED_LATE = 8, UNTIMED = 16 };

    Lms7002m chip;
    static constexpr int referenceCount = 5123219; // what the FPGA counts of a 30.72 MHz reference
    std::map<int, uint16_t> fpga;
    const std::map<int, uint16_t> readOnly = {
        {0x00, 14}, {0x01, 2}, {0x02, 23}, {0x03, 4}, // the board, the gateware's version and revision, the hardware's
        {0x21, 5},  {0x65, 4},                        // its PLLs are set, and its count is done
        {0x72, referenceCount & 0xffff}, {0x73, referenceCount >> 16},
    };
    uint8_t reply[64] = {};
    int64_t zeroTick = 0, sentUntil = 0;
    std::set<int64_t> drops; // when packets were found late

    size_t channels() const { return fpga.count(CHANNELS) && fpga.at(CHANNELS) == 3 ? 2 : 1; }

    Path rxPath() const override {
        return {chip.rxRateHz(), chip.rxOscillatorHz(), channels(), {chip.rxGainDB(0) - referenceRxGainDB, chip.rxGainDB(1) - referenceRxGainDB}};
    }

    Path txPath() const override {
        return {chip.txRateHz(), chip.txOscillatorHz(), channels(), {chip.txGainDB(0) - referenceTxGainDB, chip.txGainDB(1) - referenceTxGainDB}};
    }

    // A command is its number, a status, a count of items, and from byte 8 the items in big-endian words.
    void command(const uint8_t *request) {
        const uint8_t done = 1, info[] = {4, 14, 1, 4, 1}; // firmware, board, protocol, hardware, expansion
        std::memcpy(reply, request, sizeof reply);
        reply[1] = done;
        if (request[0] == GET_INFO) std::memcpy(reply + 8, info, sizeof info);
        if (request[0] == RESET_CHIP) chip.reset();
        const auto word = [request](int i) { return request[8 + 2 * i] << 8 | request[9 + 2 * i]; };
        for (int i = 0; i < request[2]; i++) {
            switch (request[0]) {
            case WRITE_CHIP: chip.write(word(2 * i), word(2 * i + 1)); break;
            case WRITE_FPGA: writeFpga(word(2 * i), word(2 * i + 1)); break;
            case READ_CHIP: answer(i, word(i), chip.read(word(i))); break;
            case READ_FPGA: answer(i, word(i), readOnly.count(word(i)) ? readOnly.at(word(i)) : fpga[word(i)]); break;
            default: break;
            }
        }
    }

    void answer(int item, int address, int value) {
        const uint8_t bytes[] = {uint8_t(address >> 8), uint8_t(address), uint8_t(value >> 8), uint8_t(value)};
        std::memcpy(reply + 8 + sizeof bytes * item, bytes, sizeof bytes);
    }

    void writeFpga(int address, uint16_t value) {
        fpga[address] = value;
        if (address != STREAMING || bool(value & 1) == receiving) return;
        receiving = false;
        if (!(value & 1)) return;
        startReceiving(air.lastClock());
        zeroTick = sentUntil = rx.tick;
        drops.clear();
    }

    void packReceived(uint8_t *packet, size_t n) {
        const int64_t time = rx.tick - zeroTick;
        const Channels ticks = takeReceived(n);
        std::memset(packet, 0, headerBytes);
        std::memcpy(packet + 8, &time, sizeof time);
        for (; !drops.empty() && *drops.begin() < rx.tick; drops.erase(drops.begin())) packet[0] = DROPPED_LATE;
        std::vector<int16_t> values;
        for (size_t i = 0, count = channels(); i < n; i++)
            for (size_t ch = 0; ch < count; ch++) values.insert(values.end(), {toWire(ticks[ch][i].real()), toWire(ticks[ch][i].imag())});
        std::memcpy(packet + headerBytes, values.data(), 2 * values.size());
    }

    // Returns the air's time at which there is room for the packet.
    int64_t transmit(const uint8_t *packet, int bytes) {
        const int64_t ratio = ticksPerSample(txPath()), soonest = std::max(air.lastClock() * ratio, sentUntil);
        int64_t start = 0;
        std::memcpy(&start, packet + 8, sizeof start);
        start = packet[0] & UNTIMED ? soonest : start + zeroTick;
        if (start < soonest || faultStrikes("late")) {
            note("late");
            drops.insert(soonest);
            return 0;
        }

        std::vector<int16_t> values(bytes / 2);
        std::memcpy(values.data(), packet + headerBytes, bytes);
        Channels ticks(channels());
        for (size_t i = 0; i < values.size() / 2; i++) ticks[i % ticks.size()].push_back(fromWire(values[2 * i], values[2 * i + 1]));
        // LimeSuite leaves a packet untimed when it has had samples for the second channel alone.
        const auto sounds = [](int16_t value) { return value != 0; };
        if ((packet[0] & UNTIMED) && std::any_of(values.begin(), values.end(), sounds)) note("skewed");
        sentUntil = start + ticks[0].size();
        radiate(start, ticks);
        if (bytes < packetBytes - headerBytes) endBurst();
        return (start - txFifoTicks) / ratio;
    }
};
