//go:build cgo && unix

package capi

// #include "shim.h"
import "C"

import "errors"

type device struct{ c *C.SoapySDRDevice }

func (c Channel) dir() C.int      { return C.int(c.Dir) }
func (c Channel) index() C.size_t { return C.size_t(c.Index) }

func (d device) DriverKey() string {
	return takeString(C.shim_SoapySDRDevice_getDriverKey(d.c))
}

func (d device) HardwareKey() string {
	return takeString(C.shim_SoapySDRDevice_getHardwareKey(d.c))
}

func (d device) Channels(dir Direction) int {
	return get(func() int { return int(C.shim_SoapySDRDevice_getNumChannels(d.c, C.int(dir))) })
}

func (d device) FullDuplex() bool {
	return get(func() bool { return bool(C.shim_SoapySDRDevice_getFullDuplex(d.c, C.int(TX), 0)) })
}

func (d device) HasTime() bool {
	return get(func() bool { return bool(C.shim_SoapySDRDevice_hasHardwareTime(d.c, cString(""))) })
}

func (d device) TimeNs() (ns int64, err error) {
	err = tryWithin(streamLimit, func() { ns = int64(C.shim_SoapySDRDevice_getHardwareTime(d.c, cString(""))) })
	return ns, err
}

func (d device) Antennas(c Channel) []string {
	var n C.size_t
	return takeStrings(C.shim_SoapySDRDevice_listAntennas(d.c, c.dir(), c.index(), &n), &n)
}

func (d device) SetAntenna(c Channel, name string) error {
	return try(func() { C.shim_SoapySDRDevice_setAntenna(d.c, c.dir(), c.index(), cString(name)) })
}

func (d device) Gains(c Channel) []string {
	var n C.size_t
	return takeStrings(C.shim_SoapySDRDevice_listGains(d.c, c.dir(), c.index(), &n), &n)
}

func (d device) GainRange(c Channel, name string) Range {
	return get(func() Range {
		if name == "" {
			return goRange(C.shim_SoapySDRDevice_getGainRange(d.c, c.dir(), c.index()))
		}
		return goRange(C.shim_SoapySDRDevice_getGainElementRange(d.c, c.dir(), c.index(), cString(name)))
	})
}

func (d device) SetGain(c Channel, name string, db float64) error {
	if name == "" {
		return try(func() { C.shim_SoapySDRDevice_setGain(d.c, c.dir(), c.index(), C.double(db)) })
	}
	return try(func() { C.shim_SoapySDRDevice_setGainElement(d.c, c.dir(), c.index(), cString(name), C.double(db)) })
}

func (d device) StopAGC(c Channel) error {
	if !get(func() bool { return bool(C.shim_SoapySDRDevice_hasGainMode(d.c, c.dir(), c.index())) }) {
		return nil
	}
	return try(func() { C.shim_SoapySDRDevice_setGainMode(d.c, c.dir(), c.index(), false) })
}

func (d device) FrequencyRanges(c Channel) []Range {
	var n C.size_t
	return takeRanges(C.shim_SoapySDRDevice_getFrequencyRange(d.c, c.dir(), c.index(), &n), &n)
}

func (d device) SetFrequency(c Channel, hz float64, args string) error {
	kwargs := C.shim_SoapySDRKwargs_fromString(cString(args))
	defer C.shim_SoapySDRKwargs_clear(&kwargs)
	return try(func() { C.shim_SoapySDRDevice_setFrequency(d.c, c.dir(), c.index(), C.double(hz), &kwargs) })
}

func (d device) Frequency(c Channel) float64 {
	return get(func() float64 { return float64(C.shim_SoapySDRDevice_getFrequency(d.c, c.dir(), c.index())) })
}

func (d device) RateRanges(c Channel) []Range {
	var n C.size_t
	return takeRanges(C.shim_SoapySDRDevice_getSampleRateRange(d.c, c.dir(), c.index(), &n), &n)
}

func (d device) SetRate(c Channel, hz float64) error {
	return try(func() { C.shim_SoapySDRDevice_setSampleRate(d.c, c.dir(), c.index(), C.double(hz)) })
}

func (d device) Rate(c Channel) float64 {
	return get(func() float64 { return float64(C.shim_SoapySDRDevice_getSampleRate(d.c, c.dir(), c.index())) })
}

func (d device) SetBandwidth(c Channel, hz float64) error {
	return try(func() { C.shim_SoapySDRDevice_setBandwidth(d.c, c.dir(), c.index(), C.double(hz)) })
}

func (d device) ClockSources() []string {
	var n C.size_t
	return takeStrings(C.shim_SoapySDRDevice_listClockSources(d.c, &n), &n)
}

func (d device) SetClockSource(name string) error {
	return try(func() { C.shim_SoapySDRDevice_setClockSource(d.c, cString(name)) })
}

func (d device) Sensors() []string {
	var n C.size_t
	return takeStrings(C.shim_SoapySDRDevice_listSensors(d.c, &n), &n)
}

func (d device) Sensor(name string) string {
	return takeString(C.shim_SoapySDRDevice_readSensor(d.c, cString(name)))
}

func (d device) Stream(dir Direction, channels int, args string) (Stream, error) {
	kwargs := C.shim_SoapySDRKwargs_fromString(cString(args))
	defer C.shim_SoapySDRKwargs_clear(&kwargs)
	list := []C.size_t{0, 1}[:channels]
	s := stream{device: d.c}
	if err := try(func() {
		s.c = C.shim_SoapySDRDevice_setupStream(d.c, C.int(dir), cString("CF32"), &list[0], C.size_t(channels), &kwargs)
	}); err != nil {
		return nil, err
	}
	if s.c == nil {
		return nil, errors.New("the driver returned no stream")
	}
	return s, nil
}

func (d device) Close() error {
	return tryWithin(streamLimit, func() { C.shim_SoapySDRDevice_unmake(d.c) })
}
