// Package radio defines the one interface that files, the virtual air and hardware all serve.
//
// Time is a count of samples at the waveform's rate, on the radio's own clock. It never runs
// backwards, not even when a device is reopened. Full scale is 1 on I and on Q.
package radio

import (
	"context"
	"errors"
	"time"
)

// Send reports these when it drops a burst. Neither is fatal: the next burst may well go out.
var (
	// ErrLate means that the burst's time had passed, or was too near to keep.
	ErrLate = errors.New("radio: burst is too late")
	// ErrDropped means that the duty-cycle limit, a full queue or an absent device held it back.
	ErrDropped = errors.New("radio: burst was dropped")
)

// Config is what every backend needs to open. Zero means "not given".
type Config struct {
	RateHz, FreqHz    float64
	Channels          int // antennas
	Receive, Transmit bool
}

// Info describes an open radio. It does not change while the radio is open.
type Info struct {
	Name           string // for messages: "HackRF", "file rx.cf32"
	RateHz, FreqHz float64
	// RxChannels and TxChannels count antennas; a direction that is not open has none.
	RxChannels, TxChannels int
	// Timed is true when a burst leaves at exactly its sample time. Otherwise it leaves within
	// milliseconds of it, which rules the radio out as one of two simultaneous relays.
	Timed bool
	// Live is true when the clock runs whether or not the host keeps up. Files and a lockstep
	// air wait for the caller, who must therefore not read ahead of its own processing.
	Live bool
	// Lockstep is true when the clock is shared with other nodes, and stands still until they all
	// move on. It is never true together with Live. A radio that is neither is a file.
	Lockstep bool
	// Turnaround is the time to allow a relay unless the user says otherwise.
	Turnaround time.Duration
}

// Block describes the samples that one Read returned.
type Block struct {
	At int64 // time of the first sample
	N  int   // samples on each antenna
	// Overflow is true when samples were lost just before this block. At then jumps by the
	// number lost, or by the backend's best guess at it.
	Overflow bool
	// Deaf is true, along with Overflow, when the samples were lost because a half-duplex radio
	// was transmitting. That breaks the stream like any overflow, but it is not a fault.
	Deaf bool
}

// Burst is a run of samples to send at a given time.
type Burst struct {
	At int64
	// Samples holds one slice for each antenna, all of one length. Antennas beyond
	// len(Samples) stay silent.
	Samples [][]complex64
}

// Stats counts the faults that a radio learns of after the call that caused them has returned.
type Stats struct {
	LateBursts int64 // accepted by Send, then reported late by the device
	Underflows int64
	Reopens    int64
	Down       bool // the device is absent, and being reopened
}

// Radio is a receiver, a transmitter or both. One goroutine may Read while another calls Send,
// Silence and Earliest. Info and Stats are safe from any goroutine. A blocked call returns the
// context's error soon after the context ends.
type Radio interface {
	Info() Info

	// Read fills the start of dst[antenna], for Info().RxChannels slices of equal length, with
	// at least one sample. It returns io.EOF, and no samples, at the end of the input. A backend
	// recovers from what it can by itself, so any other error is fatal.
	Read(ctx context.Context, dst [][]complex64) (Block, error)

	// Send queues a copy of a burst. Bursts come in order of time and do not overlap; one that
	// starts before the last one's end is late. A radio that also receives never waits for its
	// clock here. One that only transmits waits until the burst is nearly due, which paces a source.
	Send(ctx context.Context, b Burst) error

	// Silence promises that no further burst will start before the given time. A file writes
	// zeros up to it. A radio that only transmits waits until that time is near.
	Silence(ctx context.Context, until int64) error

	// Earliest returns the first time at which a burst sent now could safely start.
	Earliest() int64

	Stats() Stats

	// Close lets queued bursts finish, unless a context given to Read, Send or Silence has
	// ended; then it stops transmitting and releases the device.
	Close() error
}
