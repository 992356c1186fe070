package driverhost

import (
	"context"
	"errors"
	"slices"
	"unsafe"

	"go.uber.org/zap/zapcore"

	"tandem/radio"
	"tandem/radio/soapy"
)

// The child's file descriptors.
const (
	controlFD = 3 + iota
	samplesFD
	burstsFD
	logFD
)

// blockSamples is the most in one block, on each antenna.
const blockSamples = 8192

// Both ends are one executable, so heads and samples cross as they lie in memory.
type plain interface{ blockHead | call | answer }

//nolint:gosec // these hold no pointers
func bytesOf[T plain](v *T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(v)), unsafe.Sizeof(*v))
}

//nolint:gosec // likewise
func sampleBytes(x []complex64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(x))), 8*len(x))
}

// status rides on every message, so that Stats needs no round trip.
type status struct {
	Serial uint64 // the sockets may overtake each other
	Stats  radio.Stats
}

// blockHead is followed by each antenna's samples.
type blockHead struct {
	Status status
	Block  radio.Block
}

type verb int64

const (
	verbSend verb = iota
	verbSilence
	verbEarliest
)

// call is followed by each antenna's samples.
type call struct {
	Verb        verb
	Turn        int64 // numbers the caller's context
	At          int64
	Antennas, N int
}

// answer is followed by the text of its error.
type answer struct {
	Status    status
	At        int64
	Kind      int
	TextBytes int
}

// order goes to the child on the control socket. One field is set.
type order struct {
	Open       *opening     `json:",omitempty"`
	CheckGains *radio.Gains `json:",omitempty"`
	SetGains   *radio.Gains `json:",omitempty"`
	EndTurn    int64        `json:",omitempty"` // the context with this number has ended
	Close      bool         `json:",omitempty"` // let queued bursts finish; closing the socket does not
}

type opening struct {
	Config   radio.Config
	Options  soapy.Options
	LogLevel zapcore.Level
	Job      job
}

// job is what a child is started for.
type job int

const (
	jobRun   job = iota
	jobFind      // search for radios
	jobProbe     // open the radio, describe it and close it, which also stops its transmitter
)

// findings are what jobFind or jobProbe learnt.
type findings struct {
	Selectors, Asked []string
	Device           soapy.Device // without its error
}

// report comes back on the control socket: the outcome of opening, of gains or of closing, or a heartbeat.
type report struct {
	Status    status
	Heartbeat bool
	Closed    bool
	Failure   failure

	Info     radio.Info
	Earliest int64
	Gains    radio.Gains
	TxDB     float64
	Found    findings `json:",omitzero"`
}

// failure is an error on its way from the child. The zero value is no error.
type failure struct {
	Text string
	Kind int // counts from 1 in kinds
}

// kinds are the errors that a caller tests for.
var kinds = []error{radio.ErrLate, radio.ErrDropped, context.Canceled, soapy.ErrUnsuitable}

func failureOf(err error) failure {
	if err == nil {
		return failure{}
	}
	return failure{err.Error(), 1 + slices.IndexFunc(kinds, func(kind error) bool { return errors.Is(err, kind) })}
}

func (f failure) Error() string        { return f.Text }
func (f failure) Is(target error) bool { return f.Kind > 0 && target == kinds[f.Kind-1] }

func (r report) err() error {
	if r.Failure.Text == "" {
		return nil
	}
	return r.Failure
}
