// The B210's transceiver chip: a register file whose calibrations all succeed at once.
#pragma once

#include <cstddef>
#include <cstdint>

class Ad9361 {
public:
    // One word of SPI: a write flag, ten bits of address and eight of data. It returns what was read.
    uint8_t transact(uint32_t word) {
        const int address = word >> 8 & 0x3ff;
        if (word >> 23 & 1) registers[address] = word & 0xff;
        return read(address);
    }

    // The rate of its data port, which clocks the FPGA. It is 0 until the baseband PLL has been set.
    double masterClockHz() const {
        const double fraction = (registers[0x041] << 16 | registers[0x042] << 8 | registers[0x043]) / 2088960.0;
        const double converterHz = 40e6 * (registers[0x044] + fraction) / (1 << (registers[0x00a] & 7));
        const int filters = registers[RX_FILTERS], firDecimation[] = {1, 1, 2, 4};
        const int halfBands = ((filters >> 4 & 3) + 1) * (filters & 8 ? 2 : 1) * (filters & 4 ? 2 : 1);
        return converterHz / halfBands / firDecimation[filters & 3];
    }

    double rxOscillatorHz() const { return synthesiserHz(0x231, registers[VCO_DIVIDERS] & 15); }
    double txOscillatorHz() const { return synthesiserHz(0x271, registers[VCO_DIVIDERS] >> 4); }

    size_t txChains() const { return registers[TX_FILTERS] >> 6 == 3 ? 2 : 1; }

    // A B210 wires its first channel to the chip's second chain.
    double rxGainDB(int channel) const { return registers[channel == 0 ? 0x10c : 0x109]; }
    double txGainDB(int channel) const {
        const uint8_t *quarters = &registers[channel == 0 ? 0x075 : 0x073];
        return 89.75 - (quarters[0] | (quarters[1] & 1) << 8) / 4.0;
    }

private:
    enum { TX_FILTERS = 0x002, RX_FILTERS = 0x003, VCO_DIVIDERS = 0x005, STATE_REQUEST = 0x014 };
    enum State { SLEEP = 0, ALERT = 5, FULL_DUPLEX = 10 };

    uint8_t registers[1024] = {};

    double synthesiserHz(int base, int divider) const {
        const uint8_t *r = &registers[base];
        const double whole = r[0] | (r[1] & 7) << 8, fraction = (r[2] | r[3] << 8 | r[4] << 16) / 8388593.0;
        return 80e6 * (whole + fraction) / (2 << divider);
    }

    uint8_t read(int address) const {
        switch (address) {
        case 0x00c: return 2; // the temperature is valid
        case 0x016: return 0; // no calibration is running
        case 0x017: return registers[STATE_REQUEST] & 0x20 ? FULL_DUPLEX : registers[STATE_REQUEST] & 5 ? ALERT : SLEEP;
        case 0x037: return 10;   // the product and its revision
        case 0x05e: return 0x80; // the baseband PLL is locked
        case 0x1e6: return 1;    // the receive filter's resistor, and then its capacitors
        case 0x1eb:
        case 0x1ec: return 20;
        case 0x244:
        case 0x284: return 0x80; // the charge pumps are calibrated
        case 0x247:
        case 0x287: return 2; // the synthesisers are locked
        default: return registers[address];
        }
    }
};
