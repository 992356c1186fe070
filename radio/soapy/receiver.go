package soapy

import (
	"errors"
	"fmt"
	"time"

	"tandem/radio"
	"tandem/radio/soapy/internal/capi"
)

// clockResetGap is how far radio time jumps when the device's clock runs backwards. It makes
// every burst that was timed on the old clock late.
const clockResetGap = time.Second

var errNoSamples = errors.New("it has delivered no samples")

// receiver turns the receive stream into runs of waveform samples, each with its time.
type receiver struct {
	*link
	converter *converter
	watchdog  watchdog
	batch     int // ticks to gather before handing them on

	raw   [][]complex64 // the latest read
	held  piece         // describes raw, until it has been converted
	total int64         // ticks read since the device was opened

	origin epoch // of the unbroken run of samples
	ticks  int64 // read since origin
	lost   bool  // the driver reported a loss, which the next samples follow

	out   [][]complex64
	taken int
	next  radio.Block // describes out[channel][taken]

	// An untimed device's clock is known when a read has had to wait, since then nothing was queued.
	freshAt   int64
	freshWall time.Time
}

type piece struct {
	n       int
	ns      int64
	stamped bool
}

func newReceiver(l *link, from int64) (*receiver, error) {
	x := &receiver{link: l, watchdog: l.newWatchdog(), out: makeChannels(l.Channels, 0)}
	x.origin.at, x.next.At = from, from
	// A read is one MTU. Less would leave a HackRF with stale samples after it has turned round, and
	// through SoapyRemote would lose the timestamps.
	size := l.mtu(capi.RX)
	x.batch = l.blockTicks(capi.RX)
	if l.timed {
		x.batch = int(l.deviceRateHz / 2000) // short, because a relay's deadline is running
		if l.driver.packet > 0 && !l.args.remote() {
			size = min(size, l.driver.packet/l.Channels)
		}
	}
	x.raw = makeChannels(l.Channels, size)
	var err error
	x.converter, err = newConverter(l.Channels, l.deviceRateHz, l.rateHz, l.shiftHz/l.deviceRateHz)
	return x, err
}

// head is the time just after the newest sample read.
func (x *receiver) head() int64 { return x.origin.at + x.ticksToSamples(x.ticks) }

// now estimates an untimed device's clock, which is past head by whatever the driver has queued.
func (x *receiver) now() int64 {
	if x.freshWall.IsZero() {
		return x.head()
	}
	return max(x.head(), x.freshAt+x.samples(time.Since(x.freshWall)))
}

func (x *receiver) ready() bool { return x.taken < len(x.out[0]) }

func (x *receiver) take(dst [][]complex64) radio.Block {
	block := x.next
	for ch := range dst {
		block.N = copy(dst[ch], x.out[ch][x.taken:])
	}
	x.taken += block.N
	x.next = radio.Block{At: block.At + int64(block.N)}
	return block
}

// fill replaces out with the next samples, which have no gap among them. It may bring none.
func (x *receiver) fill() error {
	x.next.At += int64(len(x.out[0]) - x.taken)
	x.taken = 0
	dropFirst(x.out, len(x.out[0]))
	for gathered := 0; gathered < x.batch; {
		if x.held.n == 0 {
			if err := x.read(); err != nil || x.held.n == 0 {
				return err
			}
		}
		if at, broken := x.place(); broken {
			if gathered > 0 {
				return nil
			}
			x.restart(at)
		}
		if x.Receive { // otherwise the stream runs only for its clock
			x.converter.down(x.out, x.raw, x.held.n)
		}
		x.ticks += int64(x.held.n)
		gathered += x.held.n
		x.held.n = 0
	}
	return nil
}

func (x *receiver) read() error {
	// A driver that plays a recording as fast as it is asked would overrun the node's queue.
	time.Sleep(x.excess(x.total, x.opened))
	stream, size := x.streams[capi.RX], len(x.raw[0])
	probe := !x.timed && !x.Synchronous
	timeout := callTimeout
	if probe {
		timeout = 0
	}
	n, flags, ns, err := stream.Read(x.raw, 0, size, timeout)
	if probe && errors.Is(err, capi.Timeout) {
		if n, flags, ns, err = stream.Read(x.raw, 0, size, callTimeout); n > 0 && !x.lost {
			x.freshAt, x.freshWall = x.head()+x.ticksToSamples(int64(n)), time.Now()
		}
	}
	switch {
	case n > 0:
		x.held = piece{n, ns, x.timed && flags&capi.HasTime != 0}
		x.total += int64(n)
		x.watchdog.feed()
		return nil
	case errors.Is(err, capi.Overflow), errors.Is(err, capi.Corruption):
		x.lost = true
	case err != nil && !errors.Is(err, capi.Timeout):
		return fmt.Errorf("cannot receive: %w", err)
	}
	if x.watchdog.starved() {
		return fmt.Errorf("%w for %v", errNoSamples, x.watchdog.limit.Round(callTimeout))
	}
	return nil
}

// place returns the time of the held samples, and whether they fail to follow the last ones.
func (x *receiver) place() (at int64, broken bool) {
	if x.timed && x.epoch.Load() == nil {
		x.timed = x.held.stamped
		if x.timed { // a clock is no use without stamps on the samples
			x.origin.ns, x.lost = x.held.ns, false
			x.epoch.Store(&epoch{x.origin.at, x.origin.ns})
		}
	}
	if x.held.stamped {
		// A LimeSDR reports no overflow, so only this finds its gaps. One tick is rounding.
		switch ticks := x.nsToTicks(x.held.ns - x.origin.ns); {
		case ticks < x.ticks-1:
			return x.head() + x.samples(clockResetGap), true
		case ticks > x.ticks+1 || x.lost:
			return max(x.head(), x.origin.at+x.ticksToSamples(ticks)), true
		}
		return 0, false
	}
	if !x.lost {
		return 0, false
	}
	if x.timed { // the next stamp will put this right
		return x.head(), true
	}
	queued := x.ticksToSamples(int64(x.driver.queued * x.batch))
	return max(x.head()+x.ticksToSamples(int64(x.batch)), x.now()-queued), true
}

// restart begins a new run, with the held samples or the next ones, after a loss.
func (x *receiver) restart(at int64) {
	if x.held.stamped {
		x.origin.ns = x.held.ns
		x.epoch.Store(&epoch{at, x.held.ns})
	} else {
		x.origin.ns += x.ticksToNs(x.ticks)
	}
	x.origin.at, x.ticks, x.lost = at, 0, false
	x.converter.reset()
	x.next = radio.Block{At: at, Overflow: true}
}
