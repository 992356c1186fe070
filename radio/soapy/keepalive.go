package soapy

import (
	"context"
	"time"

	"tandem/radio/soapy/internal/capi"
)

// LimeSuite's transmit thread waits 100 ms for a packet on each channel in turn. If a burst comes
// during the second wait, the channels are a packet apart from then on. So with two channels the
// thread is never left that long without a packet, and is started afresh if the host held us up.
const (
	// feedEvery is also how far ahead such a radio is written, or feeding would delay later bursts.
	feedEvery    = 50 * time.Millisecond
	starvedAfter = 95 * time.Millisecond
)

func (l *link) needsFeeding() bool { return l.driver.skewsWhenIdle && l.Channels > 1 && !l.Synchronous }

// feeding keeps track of how long the driver has gone without a packet.
type feeding struct {
	at      time.Time // just before the last packet was written
	starved bool      // by our clock, or by the driver's own word
}

// note records a packet that was written between before and now.
func (f *feeding) note(before time.Time) {
	f.starved = f.starved || time.Since(f.at) > starvedAfter
	f.at = before
}

// realign starts the transmit stream afresh if its channels may have come apart.
func (s *scheduler) realign(now int64) (restarted bool, err error) {
	if !s.needsFeeding() || !s.fed.starved && time.Since(s.fed.at) <= starvedAfter {
		return false, nil
	}
	s.Log.Debug("the host was held up, so the transmit stream is started again to align its channels")
	if s.open || s.lastEnd > now { // the driver discards what it holds
		s.queue.underflows.Add(1)
	}
	s.abort()
	if s.midBurst {
		s.midBurst = false
		s.queue.pop()
	}
	if err := s.stream.Deactivate(); err != nil {
		return false, err
	}
	// While it stopped, the old thread reported that it was starved.
	if _, _, err := s.reports(); err != nil {
		return false, err
	}
	return true, s.activate(capi.TX)
}

// feed sends a few zeros as a run of their own, if the driver has waited long enough.
func (s *scheduler) feed(ctx context.Context, now int64) error {
	if !s.needsFeeding() || s.open || time.Since(s.fed.at) < feedEvery {
		return nil
	}
	s.start(max(now+s.delay+s.margin, s.free))
	s.blamed = true // it is no burst, so it cannot be a late one
	return s.excuse(s.end(ctx))
}
