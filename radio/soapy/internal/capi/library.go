//go:build cgo && unix

package capi

/*
#cgo linux LDFLAGS: -ldl
#include <stdlib.h>
#include "shim.h"
*/
import "C"

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"
	"unsafe"
)

var load = sync.OnceValue(func() error {
	// UHD's messages come through SoapySDR's log, and it would print them to standard error too.
	for name, value := range map[string]string{"UHD_LOG_CONSOLE_LEVEL": "off", "UHD_LOG_FASTPATH_DISABLE": "1"} {
		if _, given := os.LookupEnv(name); !given {
			_ = os.Setenv(name, value) // it fails only for a malformed name
		}
	}
	if runtime.GOOS == "darwin" {
		return loadFrom("libSoapySDR.0.8.dylib")
	}
	return loadFrom("libSoapySDR.so.0.8")
})

func loadFrom(name string) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if text := C.shim_load(cString(name)); text != nil {
		return fmt.Errorf("%w (%s): install version 0.8 and your radio's module; on Debian, libsoapysdr0.8 and "+
			"soapysdr-module-hackrf, soapysdr-module-uhd or soapysdr-module-lms7", ErrUnavailable, C.GoString(text))
	}
	if abi := C.GoString(C.shim_SoapySDR_getABIVersion()); !strings.HasPrefix(abi, "0.8") {
		return fmt.Errorf("%w: %s is version %s; install version 0.8", ErrUnavailable, name, abi)
	}
	return nil
}

//export tandemSoapyLog
func tandemSoapyLog(level C.int, text *C.char) {
	select {
	case messages <- Message{Level(level), strings.TrimSpace(C.GoString(text))}:
	default:
	}
}

// Drivers returns the names of the installed drivers. It probes for no device.
func Drivers() ([]string, error) {
	if err := load(); err != nil {
		return nil, err
	}
	C.shim_SoapySDR_loadModules()
	var n C.size_t
	var names []string
	for _, path := range takeStrings(C.shim_SoapySDR_listModules(&n), &n) {
		result := C.shim_SoapySDR_getLoaderResult(cString(path))
		for name, failure := range goMap(result) {
			if failure == "" {
				names = append(names, name)
			}
		}
		C.shim_SoapySDRKwargs_clear(&result)
	}
	slices.Sort(names)
	return slices.Compact(names), nil
}

// Enumerate describes the devices that match args, such as "driver=uhd".
func Enumerate(args string) ([]map[string]string, error) {
	if err := load(); err != nil {
		return nil, err
	}
	var list *C.SoapySDRKwargs
	var n C.size_t
	if err := tryWithin(openLimit, func() { list = C.shim_SoapySDRDevice_enumerateStrArgs(cString(args), &n) }); err != nil {
		return nil, err
	}
	defer C.shim_SoapySDRKwargsList_clear(list, n)
	var found []map[string]string
	for _, kwargs := range unsafe.Slice(list, n) {
		found = append(found, goMap(kwargs))
	}
	return found, nil
}

// Open opens the first device that matches args.
func Open(args string) (Device, error) {
	if err := load(); err != nil {
		return nil, err
	}
	var d device
	if err := tryWithin(openLimit, func() { d.c = C.shim_SoapySDRDevice_makeStrArgs(cString(args)) }); err != nil {
		return nil, err
	}
	if d.c == nil {
		return nil, errors.New("the driver returned no device")
	}
	return d, nil
}

// try makes one call and returns what the driver threw. The library keeps that for each thread,
// so the goroutine must not move between the call and the question.
func try(call func()) error { return tryWithin(settingLimit, call) }

func tryWithin(limit time.Duration, call func()) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	watched(limit, call)
	if C.shim_SoapySDRDevice_lastStatus() == 0 {
		return nil
	}
	return errors.New(strings.TrimSpace(C.GoString(C.shim_SoapySDRDevice_lastError())))
}

// get returns a getter's result, or zero if it threw. The library's own answer would be NaN, the
// largest size, or true.
func get[T any](call func() T) T {
	var value, zero T
	if try(func() { value = call() }) != nil {
		return zero
	}
	return value
}

// cString is for arguments that the library does not keep.
func cString(s string) *C.char {
	return (*C.char)(unsafe.Pointer(unsafe.SliceData(append([]byte(s), 0))))
}

func takeString(s *C.char) string {
	defer C.shim_SoapySDR_free(unsafe.Pointer(s))
	return C.GoString(s)
}

// takeStrings and takeRanges take the count's address, because the call that makes their first
// argument is what sets it.
func takeStrings(list **C.char, n *C.size_t) []string {
	if list == nil {
		return nil
	}
	var out []string
	for _, s := range unsafe.Slice(list, *n) {
		out = append(out, C.GoString(s))
	}
	C.shim_SoapySDRStrings_clear(&list, *n)
	return out
}

func takeRanges(list *C.SoapySDRRange, n *C.size_t) []Range {
	if list == nil {
		return nil
	}
	defer C.shim_SoapySDR_free(unsafe.Pointer(list))
	var out []Range
	for _, r := range unsafe.Slice(list, *n) {
		out = append(out, goRange(r))
	}
	return out
}

func goRange(r C.SoapySDRRange) Range {
	return Range{float64(r.minimum), float64(r.maximum), float64(r.step)}
}

func goMap(kwargs C.SoapySDRKwargs) map[string]string {
	out := make(map[string]string)
	values := unsafe.Slice(kwargs.vals, kwargs.size)
	for i, key := range unsafe.Slice(kwargs.keys, kwargs.size) {
		out[C.GoString(key)] = C.GoString(values[i])
	}
	return out
}
