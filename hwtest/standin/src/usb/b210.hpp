// A USRP B210 as UHD sees it: a USB controller that loads the FPGA, and the FPGA's packets.
//
// A packet is 32-bit words: flags, sequence number and length; a stream id; a time if it is flagged;
// and then its body. Times count cycles of the master clock.
#pragma once

#include "ad9361.hpp"
#include "board.hpp"

class B210 : public Board {
public:
    static constexpr Identity identity{0x2500, 0x0020, "Ettus Research LLC", "USRP B200"};

    B210(Air &joined, Endpoints &endpoints, size_t antennaCount) : Board(joined, endpoints, antennaCount, fixedDelaySamples) {}

    void controlRequest(uint8_t request, uint16_t index, uint8_t *data, uint16_t) override {
        switch (request) {
        case GET_COMPATIBILITY: data[0] = 8; break;
        case GET_USB_SPEED: data[0] = 3; break;
        case GET_STATE: data[0] = loader; break;
        case SET_IMAGE_HASH: std::memcpy(&imageHash, data, sizeof imageHash); break;
        case GET_IMAGE_HASH: std::memcpy(data, &imageHash, sizeof imageHash); break;
        case PREPARE_FPGA: loader = READY; break;
        case START_LOADING: loader = LOADING; break;
        case LOAD_IMAGE: loader = RUNNING; break;
        case RESET_BUS: replies.clear(), streamErrors.clear(); break;
        case READ_EEPROM: readEeprom(index, data); break;
        default: break;
        }
    }

    void write(libusb_transfer *t) override {
        const Packet packet(t->buffer);
        if (t->endpoint == COMMANDS) {
            command(packet);
            usb.accept(t);
        } else {
            usb.acceptAt(t, transmit(packet));
        }
    }

    void deliver() override {
        for (int ch = 0; ch < 2; ch++) watchForUnderflow(ch);
        drain(replies, REPLIES);
        if (receiving && rx.gap) overflow();
        drain(streamErrors, RX_DATA);
        for (const size_t n = radios[0].registers[RX_PACKET_SAMPLES]; receiving && received.empty() && rx.held() >= n;) {
            packReceived(n);
            drain(received, RX_DATA);
        }
        drain(received, RX_DATA);
    }

private:
    static constexpr int64_t fixedDelaySamples = 57;
    static constexpr double referenceTxGainDB = 60, referenceRxGainDB = 30;

    enum Endpoint : uint8_t { COMMANDS = 0x04, RX_DATA = 0x86, REPLIES = 0x88 };
    enum Request {
        START_LOADING = 0x02, LOAD_IMAGE = 0x12, GET_COMPATIBILITY = 0x15, SET_IMAGE_HASH = 0x1c, GET_IMAGE_HASH = 0x1d,
        PREPARE_FPGA = 0x55, RESET_BUS = 0x72, GET_USB_SPEED = 0x80, GET_STATE = 0x83, READ_EEPROM = 0xbb,
    };
    enum Loader : uint8_t { READY = 1, LOADING = 2, RUNNING = 4 };
    enum Stream : uint32_t { RADIO_1 = 0x20, GPS = 0x30, CORE = 0x40, TX_0 = 0x50, TX_1 = 0x60 };
    enum Flag : uint32_t { END_OF_BURST = 1u << 28, HAS_TIME = 1u << 29, CONTEXT = 1u << 31 };
    enum Event : uint32_t { BURST_SENT = 1, RAN_DRY = 2, LATE_BURST = 8, LATE_START = 2, OVERRUN = 8 };
    enum CoreRegister { SPI_CONTROL = 9, SPI_DATA = 10, SYNC = 48 };
    enum Register {
        TEST = 21, CODEC_IDLE = 22, READBACK = 32, TX_POLICY = 64, RX_COMMAND = 96, RX_TIME_HIGH = 97, RX_TIME_LOW = 98,
        RX_PACKET_SAMPLES = 100, RX_STREAM = 101, TIME_HIGH = 128, TIME_LOW = 129, TIME_CONTROL = 130,
        RX_SHIFT = 144, RX_DECIMATION = 146, TX_SHIFT = 184, TX_INTERPOLATION = 186,
    };
    using Words = std::vector<uint32_t>;

    struct Packet {
        uint32_t header, stream;
        int64_t time = 0;
        Words body;

        explicit Packet(const uint8_t *bytes) {
            std::memcpy(&header, bytes, sizeof header);
            Words words((header & 0xffff) / 4);
            std::memcpy(words.data(), bytes, 4 * words.size());
            stream = words[1];
            if (header & HAS_TIME) time = int64_t(words[2]) << 32 | words[3];
            body.assign(words.begin() + (header & HAS_TIME ? 4 : 2), words.end());
        }
    };

    struct Radio {
        uint32_t registers[256] = {};
        bool listening = false;
        uint32_t sequence = 0;
        enum { IDLE, SENDING, DROPPING } state = IDLE;
        int64_t sentUntil = 0; // in cycles
    };

    Ad9361 chip;
    Radio radios[2];
    uint32_t core[256] = {}, imageHash = 0;
    uint8_t loader = RUNNING, spiAnswer = 0;
    int64_t cyclesPerSample = 1, zeroSample = 0, zeroCycles = 0, latchedCycles = 0;
    std::deque<Words> replies, streamErrors, received;
    Samples firstChannel; // waits for the second channel's packet

    int64_t cyclesAt(int64_t sample) const { return zeroCycles + (sample - zeroSample) * cyclesPerSample; }
    int64_t sampleAt(int64_t cycles) const { return zeroSample + (cycles - zeroCycles) / cyclesPerSample; }
    int64_t now() const { return cyclesAt(air.lastClock()); }

    void setClock(int64_t cycles) {
        zeroCycles = cycles;
        zeroSample = air.lastClock();
        cyclesPerSample = std::max<int64_t>(std::llround(chip.masterClockHz() / air.rateHz), 1);
    }

    // A CIC filter's ratio, and a bit for each of two half-band filters.
    int64_t cyclesPerTick(Register r) const {
        const uint32_t value = radios[0].registers[r];
        return std::max<int64_t>(value & 0xff, 1) << (value >> 8 & 1) << (value >> 9 & 1);
    }

    double shiftHz(Register r) const { return int32_t(radios[0].registers[r]) / 4294967296.0 * chip.masterClockHz(); }

    Path rxPath() const override {
        return {chip.masterClockHz() / cyclesPerTick(RX_DECIMATION), chip.rxOscillatorHz() - shiftHz(RX_SHIFT), 2,
                {chip.rxGainDB(0) - referenceRxGainDB, chip.rxGainDB(1) - referenceRxGainDB}};
    }

    Path txPath() const override {
        return {chip.masterClockHz() / cyclesPerTick(TX_INTERPOLATION), chip.txOscillatorHz() + shiftHz(TX_SHIFT), chip.txChains(),
                {chip.txGainDB(0) - referenceTxGainDB, chip.txGainDB(1) - referenceTxGainDB}};
    }

    static void readEeprom(uint16_t index, uint8_t *data) {
        const uint8_t signature[] = {0x43, 0x59, 0x14, 0xb2}, revisionAndProduct[] = {4, 0, 2, 0};
        std::memcpy(data, index == 0 ? signature : revisionAndProduct, 4);
        if (index != 0) std::memcpy(data + 27, "31A0F2C", 7);
    }

    static Words pack(uint32_t flags, uint32_t sequence, uint32_t stream, int64_t time, Words body) {
        const uint32_t header = flags | HAS_TIME | (sequence & 0xfff) << 16 | (16 + 4 * body.size());
        body.insert(body.begin(), {header, stream, uint32_t(time >> 32), uint32_t(time)});
        return body;
    }

    void drain(std::deque<Words> &packets, Endpoint endpoint) {
        for (; !packets.empty() && usb.firstWaiting(endpoint); packets.pop_front()) {
            const int bytes = 4 * packets.front().size();
            std::memcpy(usb.firstWaiting(endpoint)->buffer, packets.front().data(), bytes);
            usb.completeFirst(endpoint, bytes);
        }
    }

    // Every command writes a register, and is answered with the value that READBACK selects.
    void command(const Packet &p) {
        if (p.stream == GPS) return; // none is fitted
        const uint8_t address = p.body[0];
        const uint64_t answer = p.stream == CORE ? writeCore(address, p.body[1]) : writeRadio(radios[p.stream == RADIO_1], address, p.body[1]);
        replies.push_back(pack(CONTEXT, p.header >> 16, p.stream << 16, 0, {uint32_t(answer >> 32), uint32_t(answer)}));
    }

    uint64_t writeCore(uint8_t address, uint32_t value) {
        core[address] = value;
        if (address == SPI_DATA && (core[SPI_CONTROL] & 1)) {
            const double beforeHz = chip.masterClockHz();
            spiAnswer = chip.transact(value >> 8);
            if (chip.masterClockHz() != beforeHz) setClock(now());
        }
        if (address == SYNC && (value & 4)) setClock(latchedCycles);
        const uint64_t signatureAndVersion = 0xace0ba5e00100000, twoRadiosNoGps = 0x0000028300000001, referenceLocked = 3;
        const uint64_t answers[] = {signatureAndVersion, spiAnswer, twoRadiosNoGps, referenceLocked};
        return answers[core[READBACK] & 3];
    }

    uint64_t writeRadio(Radio &radio, uint8_t address, uint32_t value) {
        const uint32_t *r = radio.registers;
        radio.registers[address] = value;
        switch (address) {
        case TIME_CONTROL: latchedCycles = int64_t(r[TIME_HIGH]) << 32 | r[TIME_LOW]; break;
        case TX_POLICY: radio.state = Radio::IDLE, radio.sentUntil = 0; break;
        case RX_PACKET_SAMPLES: note("packets of " + std::to_string(value)); break;
        case RX_STREAM: radio.sequence = 0; break;
        case RX_TIME_LOW: streamCommand(radio); break;
        default: break;
        }
        const uint64_t answers[] = {r[TEST], uint64_t(now()), 0, uint64_t(r[CODEC_IDLE]) << 32 | r[CODEC_IDLE]};
        return answers[r[READBACK] & 3];
    }

    void streamCommand(Radio &radio) {
        const uint32_t *r = radio.registers;
        const bool stop = r[RX_COMMAND] >> 28 & 1, atOnce = r[RX_COMMAND] >> 31;
        const int64_t start = atOnce ? now() : int64_t(r[RX_TIME_HIGH]) << 32 | r[RX_TIME_LOW];
        radio.listening = !stop && start >= now();
        if (radio.listening) startReceiving(sampleAt(start));
        else if (!stop) streamErrors.push_back(pack(CONTEXT, 0, r[RX_STREAM], now(), {LATE_START, 0}));
        receiving = radios[0].listening || radios[1].listening;
    }

    int64_t rxCycles() const { return cyclesAt(0) + rx.tick * cyclesPerTick(RX_DECIMATION); }

    // The FPGA stops, and UHD starts it again.
    void overflow() {
        note("overflow");
        for (Radio &radio : radios) {
            if (radio.listening) received.push_back(pack(CONTEXT, radio.sequence, radio.registers[RX_STREAM], rxCycles(), {OVERRUN, 0}));
            radio.listening = false;
        }
        receiving = false;
    }

    void packReceived(size_t n) {
        const int64_t time = rxCycles();
        const Channels ticks = takeReceived(n);
        for (int ch = 0; ch < 2; ch++) {
            if (!radios[ch].listening) continue;
            Words body;
            for (const Sample &x : ticks[ch]) body.push_back(uint32_t(uint16_t(toWire(x.real()))) << 16 | uint16_t(toWire(x.imag())));
            received.push_back(pack(0, radios[ch].sequence++, radios[ch].registers[RX_STREAM], time, body));
        }
    }

    void report(int ch, Event event) { replies.push_back(pack(CONTEXT, 0, (ch == 0 ? TX_0 : TX_1) << 16, now(), {event, 0})); }

    void watchForUnderflow(int ch) {
        if (radios[ch].state != Radio::SENDING || now() <= radios[ch].sentUntil) return;
        note("underflow");
        report(ch, RAN_DRY);
        radios[ch].state = Radio::DROPPING;
    }

    // Returns the air's time at which there is room for the packet.
    int64_t transmit(const Packet &p) {
        const int ch = p.stream == TX_1;
        Radio &radio = radios[ch];
        watchForUnderflow(ch);
        if (radio.state == Radio::IDLE) startBurst(ch, p);
        if (radio.state == Radio::DROPPING) {
            const bool dropsWholeBursts = radio.registers[TX_POLICY] & 4;
            if ((p.header & END_OF_BURST) || !dropsWholeBursts) radio.state = Radio::IDLE;
            return 0;
        }

        const int64_t start = radio.sentUntil, step = cyclesPerTick(TX_INTERPOLATION);
        Samples ticks;
        for (const uint32_t word : p.body) ticks.push_back(fromWire(word >> 16, word));
        radio.sentUntil += ticks.size() * step;
        const bool lastChannel = size_t(ch) + 1 == txPath().channels;
        if (ch == 0) firstChannel = ticks;
        if (lastChannel) {
            if (radios[0].state != Radio::DROPPING && !firstChannel.empty() && radios[0].sentUntil != radio.sentUntil) note("skewed");
            firstChannel.resize(ticks.size());
            radiate((start - cyclesAt(0)) / step, {std::exchange(firstChannel, {}), ch == 0 ? Samples(ticks.size()) : ticks});
        }
        if (p.header & END_OF_BURST) {
            if (lastChannel) endBurst();
            report(ch, BURST_SENT);
            radio.state = Radio::IDLE;
        }
        return sampleAt(start - txFifoTicks * step);
    }

    void startBurst(int ch, const Packet &p) {
        Radio &radio = radios[ch];
        const int64_t soonest = std::max(now(), radio.sentUntil), start = p.header & HAS_TIME ? p.time : soonest;
        if (start < soonest || faultStrikes("late")) {
            note("late");
            report(ch, LATE_BURST);
            radio.state = Radio::DROPPING;
            return;
        }
        radio.state = Radio::SENDING;
        radio.sentUntil = start;
    }
};
