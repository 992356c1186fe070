// Package capi calls SoapySDR 0.8's C API, which it loads at run time. It adds no policy: it turns
// exceptions into errors, frees what the library returns, and queues the drivers' log.
package capi

import (
	"errors"
	"fmt"
	"time"
)

// ErrUnavailable means that this program cannot use SoapySDR at all.
var ErrUnavailable = errors.New("SoapySDR is not available")

// Direction is receive or transmit.
type Direction int

// The directions, as SoapySDR numbers them.
const (
	TX Direction = 0
	RX Direction = 1
)

func (d Direction) String() string {
	if d == TX {
		return "tx"
	}
	return "rx"
}

// Flags qualify the samples of one read or write.
type Flags int

// The flags that Tandem uses.
const (
	EndBurst Flags = 2
	HasTime  Flags = 4
)

// Code is a failure that a stream call returned.
type Code int

// The stream codes.
const (
	Timeout      Code = -1
	StreamError  Code = -2
	Corruption   Code = -3
	Overflow     Code = -4
	NotSupported Code = -5
	TimeError    Code = -6
	Underflow    Code = -7
)

func (c Code) Error() string {
	names := [...]string{"timeout", "stream error", "corrupt data", "overflow", "not supported", "time error", "underflow"}
	if c < 0 && int(-c) <= len(names) {
		return names[-c-1]
	}
	return fmt.Sprintf("driver code %d", int(c))
}

// MaxChannels is the most channels in one stream.
const MaxChannels = 2

// Channel names one antenna path.
type Channel struct {
	Dir   Direction
	Index int
}

// Range is a span of settings. Step is 0 where the driver does not say.
type Range struct{ Min, Max, Step float64 }

// Device is an open radio. A getter with no error result returns zero if the driver throws.
type Device interface {
	DriverKey() string
	HardwareKey() string
	Channels(Direction) int
	FullDuplex() bool
	HasTime() bool
	TimeNs() (int64, error)

	Antennas(Channel) []string
	SetAntenna(c Channel, name string) error
	Gains(Channel) []string
	// GainRange and SetGain take "" for the overall gain.
	GainRange(c Channel, name string) Range
	SetGain(c Channel, name string, db float64) error
	// StopAGC turns automatic gain off, if there is any.
	StopAGC(Channel) error
	FrequencyRanges(Channel) []Range
	SetFrequency(c Channel, hz float64, args string) error
	Frequency(Channel) float64
	RateRanges(Channel) []Range
	SetRate(c Channel, hz float64) error
	Rate(Channel) float64
	SetBandwidth(c Channel, hz float64) error
	ClockSources() []string
	SetClockSource(name string) error
	Sensors() []string
	Sensor(name string) string

	// Stream sets up a stream of complex float32 on the first so many channels.
	Stream(dir Direction, channels int, args string) (Stream, error)
	Close() error
}

// Stream moves samples in one direction. Its errors wrap a Code.
type Stream interface {
	MTU() int
	// Activate starts the stream: now, or at timeNs if flags has HasTime.
	Activate(flags Flags, timeNs int64) error
	Deactivate() error
	// Read fills up to dst[channel][from:to]. timeNs is the first sample's, if flags has HasTime.
	Read(dst [][]complex64, from, to int, timeout time.Duration) (n int, flags Flags, timeNs int64, err error)
	// Write takes up to src[channel][from:to], which must not be empty.
	Write(src [][]complex64, from, to int, flags Flags, timeNs int64, timeout time.Duration) (int, error)
	// Status returns the next report without waiting: nil for a burst that was sent, Timeout for none.
	Status() error
	Close() error
}

// Level is how serious a driver's message is. Lower is worse.
type Level int

// The levels at which Tandem tells messages apart.
const (
	LevelError   Level = 3
	LevelWarning Level = 4
	LevelInfo    Level = 6
)

// Message is a line of a driver's log.
type Message struct {
	Level Level
	Text  string
}

// Drivers log from their streaming threads, which must not wait: a full queue drops the message.
var messages = make(chan Message, 256)

// Messages returns the log of all drivers in this process.
func Messages() <-chan Message { return messages }
