package soapy

import (
	"context"
	"time"

	"tandem/radio/soapy/internal/capi"
)

// switchSlack is how late a half-duplex relay's burst may be, beyond the block that the receiver
// is waiting for. Any later, and it might run into the next relay's slot.
const switchSlack = 10 * time.Millisecond

// switcher relays on a radio with no timestamps, which cannot receive while it transmits. Its step
// runs between reads, on the reader's goroutine, because on a HackRF a read ends a transmission.
//
// It assumes that turning round takes no time, so a burst may be late but is never early.
type switcher struct {
	*writer
	sending bool // the transmit stream is active
	// returning is true from a transmission until samples arrive again. Only then is it known that
	// the driver has sent its queue.
	returning bool
}

func (s *switcher) notice() int64 {
	return s.ticksToSamples(int64(s.driver.leadIn*s.block)) + s.samples(leadPad)
}

func (s *switcher) finished(int64) bool { return !s.returning }
func (s *switcher) abort()              {}

// step transmits if the first burst would be late after one more read.
func (s *switcher) step(ctx context.Context, now int64) error {
	if s.returning {
		if s.rx.ticks == 0 {
			return nil
		}
		s.returning = false
		if err := s.restoreGain(capi.RX); err != nil {
			return err
		}
	}
	if err := s.refreshGains(capi.RX); err != nil {
		return err
	}
	readSamples := s.ticksToSamples(int64(s.rx.batch))
	for {
		b, _ := s.queue.peek()
		switch {
		case b == nil || b.at-s.notice() >= max(now, s.rx.head()+readSamples):
			return nil
		case b.at-s.notice() >= now-readSamples-s.samples(switchSlack):
			return s.transmit(ctx, b, now)
		}
		s.queue.popLate()
	}
}

// transmit sends b, and each burst that follows too soon to be worth listening in between.
func (s *switcher) transmit(ctx context.Context, b *burst, now int64) error {
	pad := s.samples(leadPad)
	s.begin(min(now+s.notice()-pad, b.at-pad))
	start, started := s.cursor, time.Now()
	roundTrip := s.notice() + int64(s.driver.flush+2)*s.blockSamples()
	for b != nil && b.at < s.cursor+roundTrip {
		for last := false; !last; {
			last = s.convertBurst(b, b.at)
			if len(s.pending[0]) >= s.block {
				if err := s.turnToSend(); err != nil {
					return err
				}
				if err := s.writeBlocks(ctx); err != nil {
					return err
				}
			}
		}
		s.queue.pop()
		// The node may still be decoding the rest of a batch. Wait while the driver has two blocks in hand.
		b = s.awaitBurst(ctx, started.Add(s.duration(s.cursor-start-3*s.blockSamples())))
	}
	if err := s.turnToSend(); err != nil {
		return err
	}
	if err := s.pushOut(ctx, s.driver.flush); err != nil {
		return err
	}
	// The lead-in of zeros, and the zeros lost on stopping, are of one length.
	deaf := s.ticksToSamples(s.written)
	if err := s.turnToReceive(ctx, s.duration(deaf)-time.Since(started)); err != nil {
		return err
	}
	if !s.Synchronous {
		deaf = max(deaf, s.samples(time.Since(started)))
	}
	s.rx.restart(now + deaf)
	s.rx.next.Deaf = true
	s.rx.freshWall = time.Time{}
	return nil
}

func (s *switcher) awaitBurst(ctx context.Context, until time.Time) *burst {
	for {
		b, _ := s.queue.peek()
		if b != nil || s.Synchronous || time.Until(until) <= 0 || waitFor(ctx, s.queue.wake, time.Until(until)) != nil {
			return b
		}
	}
}

func (s *switcher) turnToSend() error {
	if s.sending {
		return nil
	}
	// A HackRF applies the other direction's settings only if it switches directly.
	if !s.driver.switchesItself {
		if err := s.streams[capi.RX].Deactivate(); err != nil {
			return err
		}
	}
	s.sending = true
	return s.activate(capi.TX)
}

func (s *switcher) turnToReceive(ctx context.Context, left time.Duration) error {
	s.sending, s.returning = false, true
	if s.driver.switchesItself {
		return nil
	}
	if !s.Synchronous {
		if err := sleep(ctx, left+drainMargin); err != nil {
			return err
		}
	}
	if err := s.stream.Deactivate(); err != nil {
		return err
	}
	return s.activate(capi.RX)
}
