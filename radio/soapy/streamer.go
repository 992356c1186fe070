package soapy

import (
	"context"
	"math"
	"time"

	"tandem/radio/soapy/internal/capi"
)

// drainMargin covers the delay from the host to the antenna of a radio with no timestamps.
const drainMargin = 20 * time.Millisecond

// streamer transmits without pause on a source with no timestamps. Its clock is the count of
// samples written, which the driver paces by taking no more than it has room for.
//
// The driver fills an empty queue with zeros, even in the middle of a frame. So when the source
// has nothing ready the streamer writes zeros itself, and the bursts that follow slip.
type streamer struct {
	*writer
	slip      int64  // a burst starts at its own time plus this
	current   *burst // partly converted
	tail      int64  // the tick that follows the last whole burst converted
	started   time.Time
	lastWrite time.Time
	done      bool
}

func newStreamer(w *writer, from int64) *streamer {
	w.begin(from)
	return &streamer{writer: w}
}

func (s *streamer) now() int64          { return s.cursor - s.slip }
func (s *streamer) notice() int64       { return 0 }
func (s *streamer) finished(int64) bool { return s.done }
func (s *streamer) abort()              {}

// step writes one block, or waits a while for the source to say what goes in it.
func (s *streamer) step(ctx context.Context, _ int64) error {
	b, promised := s.queue.peek()
	switch {
	case s.done || promised == math.MinInt64:
		return waitFor(ctx, s.queue.wake, callTimeout)
	case b == nil && promised == math.MaxInt64 && !s.midBurst():
		return s.finish(ctx)
	case promised < s.now()+s.blockSamples()+tailSamples && !s.Synchronous:
		if s.lastWrite.IsZero() {
			s.lastWrite = time.Now()
		}
		if patience := s.duration(s.blockSamples())/2 - time.Since(s.lastWrite); patience > 0 {
			return waitFor(ctx, s.queue.wake, patience)
		}
	}

	// A queue of unknown length, as behind SoapyRemote, must not hold more than finish waits for.
	if !s.started.IsZero() {
		if wait := s.excess(s.written, s.started) - s.queueTime() - maxDrain/4; wait > 0 {
			return sleep(ctx, wait)
		}
	}

	midBurst := s.midBurst()
	s.convertBlock()
	if s.started.IsZero() {
		s.started = time.Now()
		if err := s.activate(capi.TX); err != nil {
			return err
		}
	}
	if err := s.writeBlocks(ctx); err != nil {
		return err
	}
	s.lastWrite = time.Now()
	return s.countUnderflows(midBurst)
}

// midBurst reports whether the driver may have the start of a burst, but not yet its end.
func (s *streamer) midBurst() bool { return s.current != nil || s.written < s.tail }

// countUnderflows follows a write. An underflow before it did harm only if it cut a burst in two.
func (s *streamer) countUnderflows(midBurst bool) error {
	_, underflows, err := s.reports()
	if midBurst {
		s.queue.underflows.Add(underflows)
	}
	return err
}

func (s *streamer) convertBlock() {
	for len(s.pending[0]) < s.block {
		if s.current == nil {
			b, _ := s.queue.peek()
			if b == nil || b.at > s.now() {
				until := s.cursor + s.ticksToSamples(int64(s.block-len(s.pending[0]))) + 1
				if b != nil {
					until = min(until, b.at+s.slip)
				}
				s.convertZeros(until)
				continue
			}
			s.current, s.slip = b, s.cursor-b.at
		}
		if s.convertBurst(s.current, s.current.at+s.slip) {
			s.current, s.tail = nil, s.written+int64(len(s.pending[0]))
			s.queue.pop()
		}
	}
}

// finish pushes the last burst through the driver's queue, which stopping would throw away.
func (s *streamer) finish(ctx context.Context) error {
	if !s.started.IsZero() {
		ticks := s.written + int64(len(s.pending[0])+s.driver.leadIn*s.block)
		if err := s.pushOut(ctx, s.driver.queued+s.driver.flush); err != nil {
			return err
		}
		// That proves nothing if the queue is longer than the table says, as behind SoapyRemote.
		left := s.duration(s.ticksToSamples(ticks)) + drainMargin - time.Since(s.started)
		if s.driver.queued == 0 || s.args.remote() {
			left = max(left, 0) + maxDrain/4
		}
		if !s.Synchronous {
			if err := sleep(ctx, min(left, maxDrain)); err != nil {
				return err
			}
		}
	}
	s.done = true
	return nil
}

// maxDrain bounds the wait for a queue of unknown length.
const maxDrain = 2 * time.Second
