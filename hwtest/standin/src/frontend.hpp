// The analogue side of a stand-in: between the air's samples and the device's own, called ticks.
// The device's rate must be a whole multiple of the air's. It shares no code with the product.
#pragma once

#include <cmath>

#include "air.hpp"

struct FrontEnd {
    int64_t ratio = 1;     // ticks for each sample of the air
    double shiftCycles = 0; // of the air's carrier above the tuning, for each tick
    int bits = 12;
    size_t channels = 1;

    static constexpr int64_t halfSpan = 16; // of the filter, in samples of the air

    bool inBand() const { return std::abs(shiftCycles) < 0.5; }

    // A Blackman-windowed sinc, t samples of the air from its centre.
    static float filter(double t) {
        if (t == 0) return 1;
        const double x = M_PI * t, w = x / halfSpan;
        return std::sin(x) / x * (0.42 + 0.5 * std::cos(w) + 0.08 * std::cos(2 * w));
    }

    static void mix(Sample *x, size_t n, int64_t tick, double cycles) {
        if (cycles == 0) return;
        const double start = 2 * M_PI * std::fmod(tick * cycles, 1), c = std::cos(2 * M_PI * cycles), s = std::sin(2 * M_PI * cycles);
        double re = std::cos(start), im = std::sin(start);
        for (size_t i = 0; i < n; i++) {
            x[i] = Sample(x[i].real() * re - x[i].imag() * im, x[i].real() * im + x[i].imag() * re);
            const double next = re * c - im * s;
            im = re * s + im * c;
            re = next;
        }
    }
};

inline float *floats(Samples &x) { return reinterpret_cast<float *>(x.data()); }

// Turns what the air delivers into ticks, with a DC spike and a converter's steps.
class RxChain {
public:
    int64_t tick = 0; // of the next sample to be taken
    bool gap = false; // ticks were lost before that one; the caller clears it

    void start(const FrontEnd &f, int64_t at) {
        front = f;
        ticks.assign(f.channels, {});
        history.assign(f.channels, Samples(f.ratio > 1 ? FrontEnd::halfSpan : 0));
        tick = at * f.ratio;
        next = at;
        taps.clear();
        for (int64_t p = 0; p < f.ratio; p++)
            for (int64_t k = 0; k < span; k++) taps.push_back(FrontEnd::filter(k - FrontEnd::halfSpan - double(p) / f.ratio));
    }

    void skip(int64_t airSamples) {
        start(front, next + airSamples);
        gap = true;
    }

    // The air's time at which n more ticks will have arrived.
    int64_t dueAt(size_t n) const { return (tick + n) / front.ratio; }

    // Waits for n ticks in a row. It is false once the run is over.
    bool gather(Air &air, size_t n) {
        while (held() < n) {
            Channels fresh(front.channels);
            const int64_t at = air.read(next, fresh);
            if (at < 0) return false;
            feed(at, fresh);
        }
        return true;
    }

    // Takes in samples of the air, less any from before the start.
    void feed(int64_t at, Channels &fresh) {
        if (at > next) skip(at - next);
        const int64_t early = std::min<int64_t>(next - at, fresh[0].size());
        next += fresh[0].size() - early;
        for (size_t ch = 0; ch < front.channels; ch++) {
            fresh[ch].erase(fresh[ch].begin(), fresh[ch].begin() + early);
            convert(ch, fresh[ch]);
        }
    }

    size_t held() const { return ticks[0].size(); }

    void take(void *const *buffers, size_t offset, size_t n) {
        for (size_t ch = 0; ch < front.channels; ch++) {
            std::copy_n(ticks[ch].begin(), n, static_cast<Sample *>(buffers[ch]) + offset);
            ticks[ch].erase(ticks[ch].begin(), ticks[ch].begin() + n);
        }
        tick += n;
    }

private:
    static constexpr int64_t span = 2 * FrontEnd::halfSpan + 1;
    FrontEnd front;
    int64_t next = 0;
    Channels history, ticks;
    std::vector<float> taps;

    void convert(size_t ch, Samples &fresh) {
        Samples x = front.ratio > 1 ? interpolate(history[ch], fresh) : fresh;
        FrontEnd::mix(x.data(), x.size(), tick + ticks[ch].size(), front.shiftCycles);
        const float top = (1 << (front.bits - 1)) - 1, gain = front.inBand() ? top : 0;
        const float spike = (front.bits == 8 ? 0.05f : 0.002f) * top;
        float *v = floats(x);
        for (size_t i = 0; i < 2 * x.size(); i++) {
            const float level = std::min(std::max(v[i] * gain + spike, -top), top);
            v[i] = (static_cast<int>(level + 4096.5f) - 4096) / top;
        }
        ticks[ch].insert(ticks[ch].end(), x.begin(), x.end());
    }

    Samples interpolate(Samples &past, const Samples &fresh) const {
        past.insert(past.end(), fresh.begin(), fresh.end());
        const size_t n = std::max<int64_t>(static_cast<int64_t>(past.size()) - span + 1, 0);
        Samples out(n * front.ratio);
        for (int64_t p = 0; p < front.ratio; p++) {
            Samples phase(n);
            float *sum = floats(phase);
            for (int64_t k = 0; k < span; k++) {
                const float tap = taps[p * span + k], *in = floats(past) + 2 * k;
                for (size_t i = 0; i < 2 * n; i++) sum[i] += tap * in[i];
            }
            for (size_t i = 0; i < n; i++) out[i * front.ratio + p] = phase[i];
        }
        past.erase(past.begin(), past.begin() + n);
        return out;
    }
};

// Turns ticks into bursts on the air, with a converter that wraps round, a carrier that leaks, and
// an amplifier that takes a moment to start.
class TxChain {
public:
    bool wrapped = false;
    int64_t delay = 0;           // in samples of the air
    float amplitude[2] = {1, 1}; // of each channel's amplifier

    void configure(const FrontEnd &f) {
        front = f;
        running = false;
        taps.clear();
        for (int64_t k = -half(); k < half(); k++) taps.insert(taps.end(), 2, FrontEnd::filter(double(k) / f.ratio) / f.ratio);
    }

    bool isLate(Air &air, int64_t tick) const { return tick / front.ratio + delay < air.clock(); }

    void send(Air &air, int64_t tick, Channels data) {
        if (running && tick != end) stop(air);
        if (!running) {
            running = true;
            started = tick;
            next = (tick + front.ratio - 1) / front.ratio;
            held.assign(front.channels, Samples(front.ratio > 1 ? half() - (next * front.ratio - tick) : 0));
        }
        for (size_t ch = 0; ch < front.channels; ch++) {
            distort(data[ch], tick);
            if (amplitude[ch] != 1)
                for (Sample &x : data[ch]) x *= amplitude[ch];
            held[ch].insert(held[ch].end(), data[ch].begin(), data[ch].end());
        }
        end = tick + data[0].size();
        emit(air);
    }

    void stop(Air &air) {
        if (running && front.ratio > 1) {
            for (Samples &x : held) x.resize(x.size() + half() - 1);
            emit(air);
        }
        running = false;
    }

private:
    FrontEnd front;
    bool running = false;
    int64_t started = 0, end = 0, next = 0;
    Channels held;
    std::vector<float> taps; // each twice, for I and Q

    int64_t half() const { return FrontEnd::halfSpan * front.ratio; }

    void distort(Samples &x, int64_t tick) {
        const int top = (1 << (front.bits - 1)) - 1, mask = 2 * top + 1;
        const float leak = 0.002f, gain = front.inBand() ? 1.0f / top : 0;
        float *v = floats(x);
        int over = 0;
        for (size_t i = 0; i < 2 * x.size(); i++) {
            const int level = static_cast<int>(v[i] * top), kept = ((level + top + 1) & mask) - top - 1;
            over |= level ^ kept;
            v[i] = kept * gain + leak;
        }
        wrapped = wrapped || over != 0;
        const int64_t warmUp = 16 * front.ratio;
        for (int64_t i = 0; i < static_cast<int64_t>(x.size()) && tick + i - started < warmUp; i++)
            x[i] *= Sample(0, float(tick + i - started) / warmUp);
        FrontEnd::mix(x.data(), x.size(), tick, -front.shiftCycles);
    }

    void emit(Air &air) {
        Channels out(front.channels);
        for (size_t ch = 0; ch < front.channels; ch++) {
            if (front.ratio == 1) {
                out[ch].swap(held[ch]);
                continue;
            }
            size_t from = 0;
            for (; from + 2 * half() <= held[ch].size(); from += front.ratio) out[ch].push_back(dot(floats(held[ch]) + 2 * from));
            held[ch].erase(held[ch].begin(), held[ch].begin() + from);
        }
        air.burst(next + delay, out);
        next += out[0].size();
    }

    Sample dot(const float *x) const {
        float lanes[8] = {};
        for (size_t i = 0; i < taps.size(); i += 8)
            for (size_t j = 0; j < 8; j++) lanes[j] += taps[i + j] * x[i + j];
        return {lanes[0] + lanes[2] + lanes[4] + lanes[6], lanes[1] + lanes[3] + lanes[5] + lanes[7]};
    }
};
