// Compiles only if the shim's declarations, and the constants that the test passes in as GO_*,
// agree with SoapySDR's own headers.
#include <SoapySDR/Device.h>
#include <SoapySDR/Logger.h>
#include <SoapySDR/Modules.h>
#include <SoapySDR/Version.h>

#define SHIM_REAL_HEADERS
#include "shim.h"

#define SAME_TYPE(a, b) _Static_assert(__builtin_types_compatible_p(a, b), #a)
#define CHECK(result, name, parameters, arguments) SAME_TYPE(__typeof__(&name), result(*) parameters);
SHIM_FUNCTIONS(CHECK)
SHIM_PROCEDURES(CHECK)
SAME_TYPE(SoapySDRLogLevel, unsigned int);

#define SAME_FIELD(ours, theirs, field) \
    SAME_TYPE(__typeof__(((ours *)0)->field), __typeof__(((theirs *)0)->field)); \
    _Static_assert(offsetof(ours, field) == offsetof(theirs, field) && sizeof(ours) == sizeof(theirs), #field)
SAME_FIELD(shim_kwargs, SoapySDRKwargs, size);
SAME_FIELD(shim_kwargs, SoapySDRKwargs, keys);
SAME_FIELD(shim_kwargs, SoapySDRKwargs, vals);
SAME_FIELD(shim_range, SoapySDRRange, minimum);
SAME_FIELD(shim_range, SoapySDRRange, maximum);
SAME_FIELD(shim_range, SoapySDRRange, step);

_Static_assert(SOAPY_SDR_API_VERSION >= 0x00080000, "setupStream returns the stream from 0.8 on");
_Static_assert(GO_CONSTANTS, "a constant differs");
