// The LimeSDR's transceiver chip: two banks of registers, with oscillators that lock and a
// microcontroller whose calibrations all succeed at once.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstring>

#include "settings.hpp"

class Lms7002m {
public:
    Lms7002m() { reset(); }

    // The values after a reset are those that LimeSuite's own header lists.
    void reset() {
        std::memset(banks, 0, sizeof banks);
        std::ifstream header(setting("DRIVERS") + "/usr/include/lime/LMS7002M_parameters.h");
        for (std::string line; std::getline(header, line);) {
            int address = 0, lowBit = 0, value = 0;
            if (std::sscanf(line.c_str(), "static const struct LMS7Parameter %*s = { %i, %*i, %i, %i", &address, &lowBit, &value) != 3) continue;
            for (auto &bank : banks) bank[address & addressMask] |= value << lowBit;
        }
        banks[0][VERSION] = 0x3841;
    }

    void write(int address, uint16_t value) {
        address &= addressMask;
        const int selected = address < firstBanked ? 1 : banks[0][BANK_SELECT] & 3;
        if (selected & 1) banks[0][address] = value;
        if (selected & 2) banks[1][address] = value;
        if (address != MCU_CONTROL || !(value & 8)) return;
        procedure = banks[0][MCU_INPUT];
        if (procedure == TUNE_RX_FILTER) note("filter tuned with TIA " + std::to_string(field(0, RX_GAINS, 1, 0)));
    }

    uint16_t read(int address) const {
        address &= addressMask;
        const int bank = address >= firstBanked && (banks[0][BANK_SELECT] & 3) == 2;
        const uint16_t value = banks[bank][address];
        switch (address) {
        case MCU_OUTPUT: return procedure == IDENTIFY ? 5 : 0; // the calibration program's number, or success
        case CLOCK_COMPARATORS: return withComparators(value, field(bank, 0x08b, 8, 1));
        case SYNTHESISER_COMPARATORS: return withComparators(value, field(bank, 0x121, 10, 3));
        case SIGNAL_STRENGTH: return 400 * field(bank, 0x108, 15, 10); // it follows the gain being calibrated
        default: return value;
        }
    }

    double rxRateHz() const { return decimated((clocksConverterDirectly() ? dividedClockHz() : clockHz()) / 4, 0x403); }
    double txRateHz() const { return decimated(clocksConverterDirectly() ? clockHz() : dividedClockHz(), 0x203); }

    // Bank 0 has the receiver's synthesiser and bank 1 the transmitter's, which can serve both.
    double txOscillatorHz() const { return synthesiserHz(1); }
    double rxOscillatorHz() const { return synthesiserHz(field(1, 0x11c, 6, 6) ? 0 : 1); }

    // The power amplifier's gain alone. What the baseband amplifier adds depends on a calibration.
    double txGainDB(int channel) const {
        const int loss = field(channel, 0x101, 10, 6);
        return 52 - loss - std::max(loss - 10, 0);
    }

    double rxGainDB(int channel) const {
        const int lna = field(channel, RX_GAINS, 9, 6), tiaDB[] = {0, 0, 9, 12};
        const int lnaDB = lna >= 9 ? 15 + lna : 3 * (lna - 1), pgaDB = field(channel, 0x119, 4, 0) - 12;
        return lnaDB + tiaDB[field(channel, RX_GAINS, 1, 0)] + pgaDB;
    }

private:
    static constexpr int addressMask = 0x7ff, firstBanked = 0x100;
    static constexpr double referenceHz = 30.72e6;
    enum {
        MCU_INPUT = 0x000, MCU_OUTPUT = 0x001, MCU_CONTROL = 0x002, BANK_SELECT = 0x020, VERSION = 0x02f,
        CLOCK_COMPARATORS = 0x08c, RX_GAINS = 0x113, SYNTHESISER_COMPARATORS = 0x123, SIGNAL_STRENGTH = 0x40f,
    };
    enum { TUNE_RX_FILTER = 5, IDENTIFY = 255 };

    uint16_t banks[2][addressMask + 1] = {};
    int procedure = 0;

    int field(int bank, int address, int highBit, int lowBit) const {
        return banks[bank][address] >> lowBit & ((2 << (highBit - lowBit)) - 1);
    }

    // An oscillator locks in a window of its capacitor bank's settings.
    static uint16_t withComparators(uint16_t value, int capacitors) {
        const int tooLow = 0, locked = 2, tooHigh = 3;
        return (value & ~0x3000) | (capacitors < 120 ? tooLow : capacitors > 140 ? tooHigh : locked) << 12;
    }

    // A PLL's multiplier, from a pair of registers.
    double multiplier(int bank, int low) const {
        return field(bank, low + 1, 13, 4) + (field(bank, low + 1, 3, 0) << 16 | banks[bank][low]) / 1048576.0;
    }

    double synthesiserHz(int bank) const {
        return referenceHz * (multiplier(bank, 0x11d) + 4) * (field(bank, 0x11c, 10, 10) + 1) / (2 << field(bank, 0x11f, 8, 6));
    }

    double clockHz() const { return referenceHz / 2 * (multiplier(0, 0x087) + 1) / (field(0, 0x089, 10, 3) + 1); }
    double dividedClockHz() const { return clockHz() / (1 << field(0, 0x089, 12, 11)); }
    bool clocksConverterDirectly() const { return field(0, 0x086, 11, 11); }

    double decimated(double hz, int address) const {
        const int stages = field(0, address, 14, 12), bypassed = 7;
        return hz / (stages == bypassed ? 2 : 2 << stages);
    }
};
