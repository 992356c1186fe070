//go:build cgo && unix

#include "shim.h"

#include <dlfcn.h>

#include "_cgo_export.h"

#define POINTER(result, name, parameters, arguments) static result(*real_##name) parameters;
SHIM_FUNCTIONS(POINTER)
SHIM_PROCEDURES(POINTER)

#define FUNCTION(result, name, parameters, arguments) \
    result shim_##name parameters { return real_##name arguments; }
#define PROCEDURE(result, name, parameters, arguments) \
    result shim_##name parameters { real_##name arguments; }
SHIM_FUNCTIONS(FUNCTION)
SHIM_PROCEDURES(PROCEDURE)

static void on_log(SoapySDRLogLevel level, const char *text) { tandemSoapyLog((int)level, (char *)text); }

const char *shim_load(const char *path) {
    // Global, so that a driver module finds the library's symbols even if it was not linked to it.
    void *library = dlopen(path, RTLD_NOW | RTLD_GLOBAL);
    if (library == NULL) return dlerror();
#define RESOLVE(result, name, parameters, arguments) \
    if ((*(void **)&real_##name = dlsym(library, #name)) == NULL) return dlerror();
    SHIM_FUNCTIONS(RESOLVE)
    SHIM_PROCEDURES(RESOLVE)
    real_SoapySDR_registerLogHandler(on_log);
    return NULL;
}

shim_result shim_read(STREAM, void *first, void *second, size_t n, long us) {
    void *const buffers[] = {first, second};
    shim_result r = {0, 0, 0}; // some drivers leave flags as they were passed
    r.code = real_SoapySDRDevice_readStream(d, s, buffers, n, &r.flags, &r.ns, us);
    return r;
}

shim_result shim_write(STREAM, const void *first, const void *second, size_t n, int flags, long long ns, long us) {
    const void *const buffers[] = {first, second};
    shim_result r = {0, flags, ns};
    r.code = real_SoapySDRDevice_writeStream(d, s, buffers, n, &r.flags, ns, us);
    return r;
}

shim_result shim_status(STREAM) {
    size_t mask = 0;
    shim_result r = {0, 0, 0};
    r.code = real_SoapySDRDevice_readStreamStatus(d, s, &mask, &r.flags, &r.ns, 0);
    return r;
}
