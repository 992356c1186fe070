package soapy

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"tandem/radio/soapy/internal/capi"
)

const (
	// leadPad is the zeros before a burst, which cover the transmitter's start.
	leadPad = 100 * time.Microsecond
	// tailSamples is the zeros after one. They empty the resampler, and keep a LimeSDR from holding
	// the last sample on the air as a carrier.
	tailSamples = 64
	// pieceSamples is how much is converted at once, so that it stays in the cache.
	pieceSamples = 4096
	// maxReports bounds one look at the stream's status, in case a driver never runs out.
	maxReports = 64
)

// A sender is one of the three ways to put queued bursts on the air.
type sender interface {
	// step does the work that is due at the given time.
	step(ctx context.Context, now int64) error
	// notice is how long before its start a burst must be queued.
	notice() int64
	// finished reports whether everything taken from the queue has left the antenna.
	finished(now int64) bool
	// abort leaves the stream fit to be deactivated, without waiting.
	abort()
}

// writer converts the waveform, in order of time, and writes it to the transmit stream.
type writer struct {
	*link
	queue     *queue
	stream    capi.Stream
	converter *converter
	watchdog  watchdog
	mtu       int
	block     int   // ticks
	piece     int64 // samples to convert at once

	cursor  int64         // the time of the next sample to convert
	pending [][]complex64 // ticks converted but not yet written
	written int64         // ticks since begin
	zeros   [][]complex64
	quiet   int64 // zeros converted since the last burst

	noStatus bool
}

func newWriter(l *link, q *queue) (*writer, error) {
	w := &writer{
		link: l, queue: q, stream: l.streams[capi.TX], watchdog: l.newWatchdog(),
		mtu: l.mtu(capi.TX), block: l.blockTicks(capi.TX),
		pending: makeChannels(l.Channels, 0), zeros: makeChannels(l.Channels, pieceSamples),
	}
	w.piece = pieceSamples
	if l.needsFeeding() { // at a low rate, a whole piece would outlast a feed
		w.piece = min(w.piece, max(l.samples(feedEvery/10), tailSamples))
	}
	var err error
	w.converter, err = newConverter(l.Channels, l.rateHz, l.deviceRateHz, -l.shiftHz/l.deviceRateHz)
	return w, err
}

func (w *writer) blockSamples() int64 { return w.ticksToSamples(int64(w.block)) }

// begin starts a new run of samples at the given time.
func (w *writer) begin(at int64) {
	w.cursor, w.written, w.quiet = at, 0, 0
	w.converter.reset()
	dropFirst(w.pending, len(w.pending[0]))
}

// convertZeros converts one piece of the silence before until.
func (w *writer) convertZeros(until int64) {
	n := min(until-w.cursor, w.piece)
	if ratio := w.ratio(); w.quiet >= tailSamples && ratio == math.Trunc(ratio) {
		// The filter holds only zeros, so it would give only zeros.
		appendZeros(w.pending, int(n)*int(ratio))
		w.converter.skip(int(n) * int(ratio))
	} else {
		w.converter.up(w.pending, w.zeros, 0, int(n))
	}
	w.cursor += n
	w.quiet += n
}

// convertBurst converts one piece of a burst that starts at the given time, or of the silence
// before it, and reports whether that was the last.
func (w *writer) convertBurst(b *burst, at int64) bool {
	if w.cursor < at {
		w.convertZeros(at)
		return false
	}
	from := int(w.cursor - at)
	to := min(from+int(w.piece), len(b.samples[0]))
	w.converter.up(w.pending, b.samples, from, to)
	w.cursor, w.quiet = at+int64(to), 0
	return to == len(b.samples[0])
}

// write sends the first n pending ticks, at most an MTU at a time. With HasTime, the run starts at
// startNs and every chunk carries its own time: a LimeSDR would send an untimed one at once.
func (w *writer) write(ctx context.Context, n int, flags capi.Flags, startNs int64) error {
	for done := 0; done < n; {
		if err := errors.Join(ctx.Err(), w.failed()); err != nil {
			w.fail(err) // a run cannot be taken up again from the middle
			return err
		}
		to, chunkFlags, ns := min(done+w.mtu, n), flags, int64(0)
		if to < n {
			chunkFlags &^= capi.EndBurst
		}
		if flags&capi.HasTime != 0 {
			ns = startNs + w.ticksToNs(w.written)
		}
		before := time.Now()
		took, err := w.stream.Write(w.pending, done, to, chunkFlags, ns, callTimeout)
		switch {
		case took > 0 && took == w.driver.failedWrite && took != to-done:
			return errors.New("cannot transmit: the driver reports a failed write")
		case took > 0:
			if w.needsFeeding() && (chunkFlags&capi.EndBurst != 0 || w.fillsPacket(took)) {
				w.fed.note(before)
			}
			w.watchdog.feed()
			done += took
			w.written += int64(took)
		case errors.Is(err, capi.TimeError):
			return err
		case err != nil && !errors.Is(err, capi.Timeout) && !errors.Is(err, capi.Underflow):
			return fmt.Errorf("cannot transmit: %w", err)
		case w.watchdog.starved():
			return fmt.Errorf("it has taken no samples for %v", w.watchdog.limit.Round(callTimeout))
		}
	}
	dropFirst(w.pending, n)
	return nil
}

// fillsPacket reports whether writing so many more ticks completes a packet.
func (w *writer) fillsPacket(ticks int) bool {
	packet := int64(w.driver.packet / w.Channels)
	return w.written%packet+int64(ticks) >= packet
}

// writeBlocks sends the whole blocks that are pending. A HackRF would sit on a part of one.
func (w *writer) writeBlocks(ctx context.Context) error {
	return w.write(ctx, len(w.pending[0])/w.block*w.block, 0, 0)
}

// pushOut ends an untimed run with zeros: to the end of the block, and then so many blocks more.
func (w *writer) pushOut(ctx context.Context, blocks int) error {
	w.convertZeros(w.cursor + tailSamples)
	appendZeros(w.pending, (w.block-len(w.pending[0])%w.block)%w.block)
	for range blocks {
		if err := w.writeBlocks(ctx); err != nil {
			return err
		}
		appendZeros(w.pending, w.block)
	}
	return w.write(ctx, len(w.pending[0]), capi.EndBurst, 0)
}

// reports collects what the device has said of earlier writes.
func (w *writer) reports() (late, underflows int64, err error) {
	for i := 0; i < maxReports && !w.noStatus; i++ {
		switch err := w.stream.Status(); {
		case errors.Is(err, capi.Timeout):
			return late, underflows, nil
		case errors.Is(err, capi.NotSupported):
			w.noStatus = true
		case errors.Is(err, capi.TimeError):
			late++
		case errors.Is(err, capi.Underflow) && w.needsFeeding() && !w.args.remote(): // a server's news may be stale
			w.fed.starved = true
		case errors.Is(err, capi.Underflow) && !w.driver.idleUnderflows, errors.Is(err, capi.Corruption):
			underflows++
		case errors.Is(err, capi.StreamError): // how SoapyRemote tells of a write that failed
			return late, underflows, fmt.Errorf("cannot transmit: %w", err)
		}
	}
	return late, underflows, nil
}
