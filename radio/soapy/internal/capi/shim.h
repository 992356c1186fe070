// The part of SoapySDR 0.8's C API that Tandem calls, declared here so that a build needs no
// headers. testdata/prototypes.c checks every line against the real ones.
#ifndef TANDEM_SHIM_H
#define TANDEM_SHIM_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    size_t size;
    char **keys;
    char **vals;
} shim_kwargs;

typedef struct {
    double minimum;
    double maximum;
    double step;
} shim_range;

#ifndef SHIM_REAL_HEADERS
typedef struct SoapySDRDevice SoapySDRDevice;
typedef struct SoapySDRStream SoapySDRStream;
typedef shim_kwargs SoapySDRKwargs;
typedef shim_range SoapySDRRange;
typedef unsigned int SoapySDRLogLevel;
#endif

#define DEVICE SoapySDRDevice *d
#define CHANNEL DEVICE, int dir, size_t ch
#define STREAM DEVICE, SoapySDRStream *s

// X(result, name, parameters, arguments)
#define SHIM_FUNCTIONS(X) \
    X(const char *, SoapySDR_getABIVersion, (void), ()) \
    X(char **, SoapySDR_listModules, (size_t *n), (n)) \
    X(SoapySDRKwargs, SoapySDR_getLoaderResult, (const char *path), (path)) \
    X(SoapySDRKwargs, SoapySDRKwargs_fromString, (const char *text), (text)) \
    X(int, SoapySDRDevice_lastStatus, (void), ()) \
    X(const char *, SoapySDRDevice_lastError, (void), ()) \
    X(SoapySDRKwargs *, SoapySDRDevice_enumerateStrArgs, (const char *args, size_t *n), (args, n)) \
    X(SoapySDRDevice *, SoapySDRDevice_makeStrArgs, (const char *args), (args)) \
    X(int, SoapySDRDevice_unmake, (DEVICE), (d)) \
    X(char *, SoapySDRDevice_getDriverKey, (const DEVICE), (d)) \
    X(char *, SoapySDRDevice_getHardwareKey, (const DEVICE), (d)) \
    X(size_t, SoapySDRDevice_getNumChannels, (const DEVICE, int dir), (d, dir)) \
    X(bool, SoapySDRDevice_getFullDuplex, (const CHANNEL), (d, dir, ch)) \
    X(bool, SoapySDRDevice_hasHardwareTime, (const DEVICE, const char *what), (d, what)) \
    X(long long, SoapySDRDevice_getHardwareTime, (const DEVICE, const char *what), (d, what)) \
    X(char **, SoapySDRDevice_listAntennas, (const CHANNEL, size_t *n), (d, dir, ch, n)) \
    X(int, SoapySDRDevice_setAntenna, (CHANNEL, const char *name), (d, dir, ch, name)) \
    X(char **, SoapySDRDevice_listGains, (const CHANNEL, size_t *n), (d, dir, ch, n)) \
    X(bool, SoapySDRDevice_hasGainMode, (const CHANNEL), (d, dir, ch)) \
    X(int, SoapySDRDevice_setGainMode, (CHANNEL, bool automatic), (d, dir, ch, automatic)) \
    X(int, SoapySDRDevice_setGain, (CHANNEL, double db), (d, dir, ch, db)) \
    X(int, SoapySDRDevice_setGainElement, (CHANNEL, const char *name, double db), (d, dir, ch, name, db)) \
    X(SoapySDRRange, SoapySDRDevice_getGainRange, (const CHANNEL), (d, dir, ch)) \
    X(SoapySDRRange, SoapySDRDevice_getGainElementRange, (const CHANNEL, const char *name), (d, dir, ch, name)) \
    X(int, SoapySDRDevice_setFrequency, (CHANNEL, double hz, const SoapySDRKwargs *args), (d, dir, ch, hz, args)) \
    X(double, SoapySDRDevice_getFrequency, (const CHANNEL), (d, dir, ch)) \
    X(SoapySDRRange *, SoapySDRDevice_getFrequencyRange, (const CHANNEL, size_t *n), (d, dir, ch, n)) \
    X(int, SoapySDRDevice_setSampleRate, (CHANNEL, double hz), (d, dir, ch, hz)) \
    X(double, SoapySDRDevice_getSampleRate, (const CHANNEL), (d, dir, ch)) \
    X(SoapySDRRange *, SoapySDRDevice_getSampleRateRange, (const CHANNEL, size_t *n), (d, dir, ch, n)) \
    X(int, SoapySDRDevice_setBandwidth, (CHANNEL, double hz), (d, dir, ch, hz)) \
    X(char **, SoapySDRDevice_listClockSources, (const DEVICE, size_t *n), (d, n)) \
    X(int, SoapySDRDevice_setClockSource, (DEVICE, const char *name), (d, name)) \
    X(char **, SoapySDRDevice_listSensors, (const DEVICE, size_t *n), (d, n)) \
    X(char *, SoapySDRDevice_readSensor, (const DEVICE, const char *name), (d, name)) \
    X(SoapySDRStream *, SoapySDRDevice_setupStream, \
      (DEVICE, int dir, const char *format, const size_t *chans, size_t n, const SoapySDRKwargs *args), \
      (d, dir, format, chans, n, args)) \
    X(int, SoapySDRDevice_closeStream, (STREAM), (d, s)) \
    X(size_t, SoapySDRDevice_getStreamMTU, (const STREAM), (d, s)) \
    X(int, SoapySDRDevice_activateStream, (STREAM, int flags, long long ns, size_t n), (d, s, flags, ns, n)) \
    X(int, SoapySDRDevice_deactivateStream, (STREAM, int flags, long long ns), (d, s, flags, ns)) \
    X(int, SoapySDRDevice_readStream, \
      (STREAM, void *const *buffers, size_t n, int *flags, long long *ns, long us), \
      (d, s, buffers, n, flags, ns, us)) \
    X(int, SoapySDRDevice_writeStream, \
      (STREAM, const void *const *buffers, size_t n, int *flags, long long ns, long us), \
      (d, s, buffers, n, flags, ns, us)) \
    X(int, SoapySDRDevice_readStreamStatus, (STREAM, size_t *mask, int *flags, long long *ns, long us), \
      (d, s, mask, flags, ns, us))

// The same, for those with no result.
#define SHIM_PROCEDURES(X) \
    X(void, SoapySDR_registerLogHandler, (void (*handler)(SoapySDRLogLevel, const char *)), (handler)) \
    X(void, SoapySDR_loadModules, (void), ()) \
    X(void, SoapySDR_free, (void *p), (p)) \
    X(void, SoapySDRStrings_clear, (char ***list, size_t n), (list, n)) \
    X(void, SoapySDRKwargs_clear, (SoapySDRKwargs *args), (args)) \
    X(void, SoapySDRKwargsList_clear, (SoapySDRKwargs *list, size_t n), (list, n))

// shim_NAME calls the library's NAME, once shim_load has succeeded.
#define SHIM_DECLARE(result, name, parameters, arguments) result shim_##name parameters;
SHIM_FUNCTIONS(SHIM_DECLARE)
SHIM_PROCEDURES(SHIM_DECLARE)

// shim_load returns NULL, or the loader's message, which lasts until this thread's next call.
const char *shim_load(const char *path);

// What a stream call came to. It is returned by value so that nothing in Go escapes to the heap.
typedef struct {
    int code;
    int flags;
    long long ns;
} shim_result;

// These build the array of channel buffers, because Go may not pass an array of its own pointers.
shim_result shim_read(STREAM, void *first, void *second, size_t n, long us);
shim_result shim_write(STREAM, const void *first, const void *second, size_t n, int flags, long long ns, long us);
shim_result shim_status(STREAM);

#endif
