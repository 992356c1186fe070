// What the stand-in radios share: settings, a trace of the calls made, the air, and scripted faults.
#pragma once

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Logger.hpp>
#include <SoapySDR/Time.hpp>
#include <cstdio>
#include <deque>
#include <map>
#include <memory>
#include <set>
#include <sstream>
#include <thread>

#include "frontend.hpp"

constexpr int TX = SOAPY_SDR_TX, RX = SOAPY_SDR_RX;
using SoapySDR::Kwargs;
using SoapySDR::Range;
using SoapySDR::Stream;
using Names = std::vector<std::string>;

struct Model {
    std::string key, hardware;
    size_t channels;
    int bits;
    size_t mtu;
    int64_t fixedDelay; // samples of the air
    Range frequencies;
    std::map<std::string, Range> gains[2]; // by direction; "" is the overall gain
    Names antennas[2];
};

// A place on the air. It outlasts a device that has failed, so that a lockstep air waits for the
// device to be opened again, and so that each scripted fault happens once.
struct Place {
    std::unique_ptr<Air> air;
    std::mutex mutex;
    std::set<std::string> faultsDone;
};

class StandIn : public SoapySDR::Device {
public:
    StandIn(const Kwargs &deviceArgs, const Model &m) : args(deviceArgs), model(m), place(findPlace(arg("air") + arg("node"))) {
        if (air() && unplugged()) {
            pass(0.05);
            throw std::runtime_error("no such device on USB");
        }
        tx.delay = number("delay", model.fixedDelay);
        trace("make", SoapySDR::KwargsToString(args));
    }

    ~StandIn() override {
        trace("unmake");
        if (air() && !dead) {
            air()->leave();
            place.air.reset();
        }
    }

    std::string getDriverKey() const override { return arg("key", model.key); }
    std::string getHardwareKey() const override { return model.hardware; }
    size_t getNumChannels(int dir) const override { return dir == TX && arg("tx") == "0" ? 0 : model.channels; }
    Names getStreamFormats(int, size_t) const override { return {"CF32"}; }
    std::string getNativeStreamFormat(int, size_t, double &fullScale) const override {
        fullScale = 1;
        return "CF32";
    }

    Names listAntennas(int dir, size_t) const override { return model.antennas[dir]; }
    void setAntenna(int dir, size_t ch, const std::string &name) override { trace("antenna", side(dir), ch, name); }

    Names listGains(int dir, size_t) const override {
        Names names;
        for (const auto &gain : model.gains[dir])
            if (!gain.first.empty()) names.push_back(gain.first);
        return names;
    }
    Range getGainRange(int dir, size_t) const override { return model.gains[dir].at(""); }
    Range getGainRange(int dir, size_t, const std::string &name) const override { return model.gains[dir].at(name); }
    void setGain(int dir, size_t ch, double db) override {
        trace("gain", side(dir), ch, db);
        amplify(dir, "", db);
    }
    void setGain(int dir, size_t ch, const std::string &name, double db) override {
        const double step = model.gains[dir].at(name).step();
        if (step >= 1 && std::fmod(db, step) != 0) misuse("a gain is off its steps");
        trace("gain", side(dir), ch, name, db);
        amplify(dir, name, db);
    }

    SoapySDR::RangeList getFrequencyRange(int, size_t) const override { return {model.frequencies}; }
    void setFrequency(int dir, size_t ch, double hz, const Kwargs &tune) override {
        freqHz[dir] = std::min(hz, number("clamp_freq", hz));
        trace("frequency", side(dir), ch, std::llround(hz), SoapySDR::KwargsToString(tune));
    }
    double getFrequency(int dir, size_t) const override { return freqHz[dir]; }

    void setSampleRate(int dir, size_t ch, double hz) override {
        if (streams[RX] || streams[TX]) misuse("the rate was set after a stream");
        rateHz[dir] = hz;
        trace("rate", side(dir), ch, std::llround(hz));
    }
    double getSampleRate(int dir, size_t) const override { return rateHz[dir]; }
    void setBandwidth(int dir, size_t ch, double hz) override { trace("bandwidth", side(dir), ch, std::llround(hz)); }

    // The handles are the integers 1 and 2, as a HackRF's are.
    Stream *setupStream(int dir, const std::string &format, const std::vector<size_t> &list, const Kwargs &a) override {
        if (format != "CF32" || list.size() > getNumChannels(dir)) throw std::runtime_error("setupStream: invalid format or channels");
        channels = std::max<size_t>(list.size(), 1);
        streams[dir] = true;
        streamArgs[dir] = a;
        trace("setup", side(dir), SoapySDR::KwargsToString(a));
        return reinterpret_cast<Stream *>(dir == TX ? 1 : 2);
    }
    void closeStream(Stream *s) override {
        if (active[direction(s)]) misuse("a stream was closed while active");
        trace("close", side(direction(s)));
    }
    size_t getStreamMTU(Stream *) const override { return model.mtu; }

    int activateStream(Stream *s, int, long long, size_t) override {
        trace("activate", side(direction(s)));
        if (!air()) place.air = std::make_unique<Air>(arg("air"), arg("node"), streams[RX], streams[TX], channels);
        air()->txGainDb = txGainDb();
        start(direction(s));
        return 0;
    }
    int deactivateStream(Stream *s, int, long long) override {
        trace("deactivate", side(direction(s)));
        if (active[direction(s)] && !dead) stop(direction(s));
        active[direction(s)] = false;
        return 0;
    }

    int readStream(Stream *, void *const *buffers, size_t n, int &flags, long long &ns, long timeoutUs) override {
        if (const int code = trouble(timeoutUs)) return code;
        if (active[RX] && due("overflow_at")) rx.skip(air()->samples(0.03));
        return read(buffers, n, flags, ns, timeoutUs);
    }

    int writeStream(Stream *, const void *const *buffers, size_t n, int &flags, long long ns, long timeoutUs) override {
        if (const int code = trouble(timeoutUs)) return code;
        std::lock_guard<std::mutex> lock(sending);
        const int result = write(buffers, n, flags, ns);
        if (tx.wrapped) misuse("a sample was beyond full scale");
        tx.wrapped = false;
        return result;
    }

    int readStreamStatus(Stream *s, size_t &, int &flags, long long &, long timeoutUs) override {
        if (direction(s) == RX) return SOAPY_SDR_NOT_SUPPORTED;
        if (joined && !dead) {
            std::lock_guard<std::mutex> lock(sending);
            poll();
            if (!reports.empty()) {
                const int code = reports.front();
                reports.pop_front();
                flags = code == 0 ? SOAPY_SDR_END_BURST : 0;
                return code;
            }
        }
        return idle(timeoutUs);
    }

protected:
    const Kwargs args;
    const Model model;
    Place &place;
    double freqHz[2] = {}, rateHz[2] = {};
    bool streams[2] = {};
    Kwargs streamArgs[2];
    size_t channels = 1;
    std::atomic<bool> active[2] = {}, joined{false};
    mutable std::atomic<bool> dead{false};
    RxChain rx;
    TxChain tx;
    std::mutex sending;      // guards tx, reports and each model's transmit state
    std::deque<int> reports; // for readStreamStatus

    virtual void start(int dir) {
        if (dir == RX) rx.start(frontEnd(RX), air()->present());
        else tx.configure(frontEnd(TX));
        joined = active[dir] = true;
    }
    virtual void stop(int) {}
    virtual int read(void *const *buffers, size_t n, int &flags, long long &ns, long timeoutUs) = 0;
    virtual int write(const void *const *buffers, size_t n, int &flags, long long ns) = 0;
    virtual void poll() {}
    virtual void onUnplugged() const {}

    Air *air() const { return place.air.get(); }
    int64_t ratio(int dir) const { return std::llround(rateHz[dir] / air()->rateHz); }

    std::string arg(const std::string &name, const std::string &otherwise = "") const {
        const auto found = args.find(name);
        return found == args.end() ? otherwise : found->second;
    }
    double number(const std::string &name, double otherwise) const { return args.count(name) ? std::stod(arg(name)) : otherwise; }

    template <typename... Words> void trace(const Words &...words) const {
        if (!args.count("trace")) return;
        std::ostringstream line;
        ((line << words << ' '), ...);
        std::string text = line.str();
        text.erase(text.find_last_not_of(' ') + 1);
        if (FILE *file = std::fopen(arg("trace").c_str(), "a")) {
            std::fprintf(file, "%s\n", text.c_str());
            std::fclose(file);
        }
    }

    // A real radio would take this in silence, and misbehave.
    void misuse(const std::string &what) const { trace("misuse:", what); }

    // True once, when the air's clock has passed the seconds that an argument gives.
    bool due(const std::string &name) const {
        if (!args.count(name) || air()->clock() < air()->samples(number(name, 0))) return false;
        std::lock_guard<std::mutex> lock(place.mutex);
        return place.faultsDone.insert(name).second;
    }

    // Whether the device has failed. It stays so until it is opened again.
    bool failed() const {
        if (!dead && (due("stall_at") || due("unplug_at"))) dead = true;
        if (dead && unplugged()) onUnplugged();
        return dead;
    }

    // Lets time pass, which on a lockstep air it does only when asked.
    void pass(double seconds) const {
        if (air()->lockstep) air()->wait(air()->present() + air()->samples(seconds));
    }

    static int idle(long timeoutUs) {
        std::this_thread::sleep_for(std::chrono::microseconds(timeoutUs));
        return SOAPY_SDR_TIMEOUT;
    }

    // Whether n ticks will have arrived within the timeout, after waiting for them if so.
    bool arrive(size_t n, long timeoutUs) {
        const bool soon = air()->lockstep || rx.dueAt(n) <= air()->present() + air()->samples(timeoutUs * 1e-6);
        return active[RX] && soon && rx.gather(*air(), n);
    }

    Channels copy(const void *const *buffers, size_t from, size_t n) const {
        Channels data;
        for (size_t ch = 0; ch < channels; ch++) {
            const Sample *x = static_cast<const Sample *>(buffers[ch]) + from;
            data.emplace_back(x, x + n);
        }
        return data;
    }

    static const char *side(int dir) { return dir == TX ? "tx" : "rx"; }
    static int direction(Stream *s) { return reinterpret_cast<intptr_t>(s) == 1 ? TX : RX; }

private:
    std::map<std::string, double> txGains; // by name, or overall under ""

    void amplify(int dir, const std::string &name, double db) {
        if (dir != TX) return;
        if (name.empty() || txGains.count("")) txGains.clear();
        txGains[name] = db;
        if (air()) air()->txGainDb = txGainDb();
    }

    double txGainDb() const {
        double sum = 0;
        for (const auto &gain : txGains) sum += gain.second;
        return sum;
    }

    static Place &findPlace(const std::string &name) {
        static std::mutex mutex;
        static std::map<std::string, Place> places;
        std::lock_guard<std::mutex> lock(mutex);
        return places[name];
    }

    bool unplugged() const {
        const double since = air()->clock() / air()->rateHz - number("unplug_at", 1e18);
        return since >= 0 && since < number("unplug_for", 0.25);
    }

    int trouble(long timeoutUs) {
        if (!joined || air()->ended) return idle(timeoutUs);
        if (!failed()) return 0;
        pass(0.005);
        return air()->lockstep ? SOAPY_SDR_TIMEOUT : idle(timeoutUs);
    }

    FrontEnd frontEnd(int dir) const {
        FrontEnd f;
        f.ratio = ratio(dir);
        if (f.ratio < 1 || std::abs(rateHz[dir] / air()->rateHz - f.ratio) > 1e-4)
            throw std::runtime_error("a stand-in's rate must be a whole multiple of the air's");
        f.shiftCycles = (air()->freqHz - freqHz[dir]) / rateHz[dir];
        f.bits = model.bits;
        f.channels = channels;
        return f;
    }
};
