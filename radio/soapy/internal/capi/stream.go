//go:build cgo && unix

package capi

// #include "shim.h"
import "C"

import (
	"fmt"
	"time"
	"unsafe"
)

type stream struct {
	device *C.SoapySDRDevice
	// A HackRF's handles are the integers 1 and 2. Go's collector ignores a pointer to an incomplete
	// C type, but would abort on finding the same value in an unsafe.Pointer.
	c *C.SoapySDRStream
}

// count makes a stream call, which returns a count or a Code.
func count(limit time.Duration, call func() C.int) (int, error) {
	var n C.int
	if thrown := tryWithin(limit, func() { n = call() }); thrown != nil {
		return 0, fmt.Errorf("%w: %w", StreamError, thrown)
	}
	if n < 0 {
		return 0, Code(n)
	}
	return int(n), nil
}

func status(limit time.Duration, call func() C.int) error {
	_, err := count(limit, call)
	return err
}

// buffer returns the address of samples[channel][from:to], if there is such a channel.
func buffer(samples [][]complex64, channel, from, to int) unsafe.Pointer {
	if channel >= len(samples) {
		return nil
	}
	return unsafe.Pointer(&samples[channel][from:to][0])
}

func (s stream) MTU() int {
	return get(func() int { return int(C.shim_SoapySDRDevice_getStreamMTU(s.device, s.c)) })
}

func (s stream) Activate(flags Flags, timeNs int64) error {
	return status(settingLimit, func() C.int {
		return C.shim_SoapySDRDevice_activateStream(s.device, s.c, C.int(flags), C.longlong(timeNs), 0)
	})
}

func (s stream) Deactivate() error {
	return status(streamLimit, func() C.int { return C.shim_SoapySDRDevice_deactivateStream(s.device, s.c, 0, 0) })
}

func (s stream) Read(dst [][]complex64, from, to int, timeout time.Duration) (int, Flags, int64, error) {
	first, second := buffer(dst, 0, from, to), buffer(dst, 1, from, to)
	var r C.shim_result
	n, err := count(streamLimit, func() C.int {
		r = C.shim_read(s.device, s.c, first, second, C.size_t(to-from), C.long(timeout.Microseconds()))
		return r.code
	})
	return min(n, to-from), Flags(r.flags), int64(r.ns), err
}

func (s stream) Write(src [][]complex64, from, to int, flags Flags, timeNs int64, timeout time.Duration) (int, error) {
	first, second := buffer(src, 0, from, to), buffer(src, 1, from, to)
	return count(streamLimit, func() C.int {
		return C.shim_write(s.device, s.c, first, second, C.size_t(to-from), C.int(flags), C.longlong(timeNs),
			C.long(timeout.Microseconds())).code
	})
}

func (s stream) Status() error {
	return status(streamLimit, func() C.int { return C.shim_status(s.device, s.c).code })
}

func (s stream) Close() error {
	return tryWithin(streamLimit, func() { C.shim_SoapySDRDevice_closeStream(s.device, s.c) })
}
