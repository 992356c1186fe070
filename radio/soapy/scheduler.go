package soapy

import (
	"context"
	"errors"
	"math"
	"time"

	"tandem/radio/soapy/internal/capi"
)

const (
	// A write must be this far ahead of the clock to reach the device in time.
	usbMargin    = time.Millisecond
	remoteMargin = 4 * time.Millisecond
	// writeAhead is as early as a burst goes to the device, which cannot be asked to give it back.
	writeAhead = 120 * time.Millisecond
	// maxEndLead is as early as a run is ended for want of news.
	maxEndLead = 25 * time.Millisecond
	// restartSamples is the least time from one run's end to the next one's start.
	restartSamples = 8
	// After this many bursts in a row that stood alone, a relay expects the next one to.
	loneBursts = 16
)

// scheduler sends bursts at their time on a radio with timestamps.
//
// Bursts too close together for their padding go out as one run, with zeros between them. So a
// run is left open after a burst, until the next one is known to be far off or its end is near.
// That is one more deadline to keep, so a relay waits less long while its bursts are far apart.
type scheduler struct {
	*writer
	margin, delay int64 // samples
	packet        int64 // ticks
	joinWithin    int64 // samples
	ahead         int64 // how early a burst goes to the device, in samples

	open     bool
	midBurst bool // the queue's first burst is partly written
	startNs  int64
	endBy    int64
	free     int64 // when the next run may start
	lastEnd  int64 // of the latest burst
	lone     int   // bursts since the last that followed another closely
	blamed   bool  // the latest run has been counted late
}

func newScheduler(w *writer) *scheduler {
	s := &scheduler{writer: w, packet: int64(max(w.driver.packet/w.Channels, 1)), free: math.MinInt64, lastEnd: math.MinInt64}
	s.delay = int64(math.Ceil(w.FixedDelaySamples))
	// A clock that is read from the newest packet is a packet or so behind.
	s.margin = w.samples(usbMargin) + w.ticksToSamples(s.packet)
	if w.args.remote() {
		s.margin += w.samples(remoteMargin)
	}
	s.joinWithin = w.samples(leadPad) + tailSamples + w.ticksToSamples(s.packet) + restartSamples
	s.ahead = w.samples(writeAhead)
	if w.needsFeeding() {
		s.ahead = w.samples(feedEvery)
	}
	return s
}

func (s *scheduler) notice() int64 {
	notice := s.margin + s.delay + s.samples(leadPad)
	if s.needsFeeding() { // a run of zeros may be in the way
		notice += s.joinWithin
	}
	return notice
}

func (s *scheduler) finished(now int64) bool { return !s.open && now-s.margin+s.delay >= s.free }

func (s *scheduler) step(ctx context.Context, now int64) error {
	late, underflows, err := s.reports()
	if err != nil {
		return err
	}
	s.queue.underflows.Add(underflows)
	if late > 0 && s.driver.packet > 0 { // it reports packets, not bursts
		late = 1
		if s.blamed {
			late = 0
		}
		s.blamed = true
	}
	s.queue.late.Add(late)
	if restarted, err := s.realign(now); restarted || err != nil {
		return err // that took time, so the clock must be read again
	}
	// After either, a USRP drops all that follows until the run ends.
	spoiled := late+underflows > 0

	reachable := now + s.delay + s.margin/2
	for {
		b, next := s.queue.peek()
		if b != nil {
			next = b.at
		}
		if s.open && (spoiled || next > s.cursor+s.joinWithin || s.cursor < reachable || b == nil && now >= s.endBy) {
			if err := s.excuse(s.end(ctx)); err != nil {
				return err
			}
		}
		spoiled = false
		if s.midBurst && !s.open { // the run was cut, and its rest is no use
			s.midBurst = false
			s.queue.pop()
			continue
		}
		if b == nil || b.at > now+s.ahead {
			return s.feed(ctx, now)
		}
		if !s.midBurst && !s.admit(b, now, reachable) {
			s.queue.popLate()
			continue
		}
		whole, err := s.send(ctx, b, now)
		s.midBurst = !whole && err == nil
		if s.midBurst {
			return nil
		}
		s.queue.pop()
		if err = s.excuse(err); err != nil {
			return err
		}
	}
}

// admit gives a burst a run to go in, unless it is late.
func (s *scheduler) admit(b *burst, now, reachable int64) bool {
	s.lone++
	if b.at <= s.lastEnd+s.joinWithin {
		s.lone = 0
	}
	s.lastEnd = b.end()
	if !s.open {
		if b.at < max(reachable, s.free) {
			return false
		}
		s.start(max(b.at-s.samples(leadPad), reachable, s.free))
	}
	// A burst that follows this one closely will come with as much notice, so half of it is safe.
	s.endBy = b.end() - min(s.samples(maxEndLead), (b.at-now)/2)
	if s.Receive && s.lone >= loneBursts {
		s.endBy = b.end() - (b.at-now)*3/4
	}
	return true
}

func (s *scheduler) start(at int64) {
	s.begin(at)
	e := s.epoch.Load()
	s.startNs = e.ns + s.ticksToNs(int64(math.Round((float64(at-e.at)-s.FixedDelaySamples)*s.ratio())))
	s.open, s.blamed = true, false
}

// send writes a burst. A driver that needs feeding gets a long one a piece at a time, as each comes due.
func (s *scheduler) send(ctx context.Context, b *burst, now int64) (whole bool, err error) {
	for !whole && (!s.needsFeeding() || s.cursor <= now+s.ahead) {
		whole = s.convertBurst(b, b.at)
		if whole || len(s.pending[0]) >= s.mtu {
			if err := s.write(ctx, len(s.pending[0]), capi.HasTime, s.startNs); err != nil {
				return false, err
			}
		}
	}
	return whole, nil
}

func (s *scheduler) end(ctx context.Context) error {
	s.convertZeros(s.cursor + tailSamples)
	err := s.write(ctx, len(s.pending[0]), capi.HasTime|capi.EndBurst, s.startNs)
	s.open = s.open && err != nil
	padding := (s.packet - s.written%s.packet) % s.packet
	if s.driver.padsBursts {
		padding = s.packet
	}
	s.free = s.cursor + s.ticksToSamples(padding) + restartSamples
	return err
}

// excuse counts a write that the driver itself refused as late, which is no fault of the device.
func (s *scheduler) excuse(err error) error {
	if !errors.Is(err, capi.TimeError) {
		return err
	}
	s.queue.late.Add(1)
	s.abort()
	return nil
}

// abort ends an open run where it stands, with zeros.
func (s *scheduler) abort() {
	if s.open {
		s.open, s.free = false, s.cursor+restartSamples
		_, _ = s.stream.Write(s.zeros, 0, tailSamples, capi.HasTime|capi.EndBurst, s.startNs+s.ticksToNs(s.written), callTimeout) // the device may be gone
		if s.args.remote() {
			time.Sleep(remoteMargin) // or the call that stops the stream would overtake those samples
		}
	}
}
