package node

import (
	"context"
	"errors"
	"fmt"
	gosync "sync"

	"tandem/frame"
	"tandem/radio"
	"tandem/scheme"
)

// core is what the three roles share: a radio, an observer and the totals.
type core struct {
	radio    radio.Radio
	info     radio.Info
	observer Observer
	workers  scheme.Workers
	event    Event
	lastRun  int // at a node that listens, of the latest frame

	mu     gosync.Mutex // guards totals, and what else a role shares with other goroutines
	totals Totals
}

// Totals returns the counts so far. It is safe from any goroutine.
func (c *core) Totals() Totals {
	c.mu.Lock()
	t := c.totals
	c.mu.Unlock()
	stats := c.radio.Stats()
	t.LateBursts += stats.LateBursts
	t.Underflows, t.Reopens = stats.Underflows, stats.Reopens
	return t
}

// count changes the totals.
func (c *core) count(change func(t *Totals)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	change(&c.totals)
}

// newEvent clears the event. s and h are nil for a frame whose header is not known.
func (c *core) newEvent(s *scheme.Scheme, h *frame.Header, layout frame.Layout) *Event {
	e := &c.event
	*e = Event{Run: c.lastRun, Count: 1, Heard: e.Heard[:0], Channels: e.Channels[:0]}
	if h != nil {
		e.Run = int(h.Stream)
		e.Seq, e.Mod, e.FEC, e.Bytes = int64(h.Seq), h.Mod.String(), h.FEC.String(), h.PayloadBytes
	}
	if s != nil {
		e.Scheme = s.Name
	}
	if layout.Senders > 0 && (s == nil || !s.NeedsAlignment) {
		e.MaxDelaySamples = layout.SpreadSamples
	}
	if layout.OwnSlots {
		e.MaxDelaySamples = max(0, layout.SpreadSamples-layout.BurstSamples(1))
	}
	return e
}

// report counts the event, and shows it to the observer.
func (c *core) report(result Result) {
	e := &c.event
	e.Result = result
	c.count(func(t *Totals) {
		switch result {
		case OK:
			t.FramesOK++
			t.PayloadBytes += int64(e.Bytes)
		case Forwarded:
			t.FramesOK++
			t.FramesSent++
			t.PayloadBytes += int64(e.Bytes)
		case Sent:
			t.FramesSent++
			t.PayloadBytes += int64(e.Bytes)
		case BadHeader:
			t.FramesBadHeader++
		case BadPayload:
			t.FramesBadPayload++
		case Missed:
			t.FramesMissed += e.Count
		case Late:
			t.LateBursts++
		case Dropped:
			t.FramesDropped++
		case Skipped:
			t.FramesSkipped++
		}
	})
	if c.observer.Frame != nil {
		c.observer.Frame(e)
	}
}

func checkTransmits(info radio.Info) error {
	if info.TxChannels == 0 {
		return fmt.Errorf("%s cannot transmit, so it can only be a destination", info.Name)
	}
	return nil
}

// transmit sends a burst and returns what became of it: sent, Late or Dropped.
func (c *core) transmit(ctx context.Context, b radio.Burst, sent Result) (Result, error) {
	switch err := c.radio.Send(ctx, b); {
	case errors.Is(err, radio.ErrLate):
		c.event.Reason = "the burst missed its slot: raise the source's --turnaround, or lower the rate"
		return Late, nil
	case errors.Is(err, radio.ErrDropped):
		c.event.Reason = err.Error()
		return Dropped, nil
	case err != nil:
		return Dropped, err
	}
	c.count(func(t *Totals) { t.SamplesSent += int64(len(b.Samples[0])) })
	if c.observer.Sending != nil {
		c.observer.Sending(b.At, b.Samples)
	}
	return sent, nil
}

// isFile reports whether a radio's time is only a place in a file, which nothing moves but the node.
func isFile(info radio.Info) bool { return !info.Live && !info.Lockstep }

// unlessStopped makes the end of the context a normal end.
func unlessStopped(ctx context.Context, err error) error {
	if ctx.Err() != nil && errors.Is(err, ctx.Err()) {
		return nil
	}
	return err
}

// burstBuffer is the memory in which a node builds its bursts.
type burstBuffer struct {
	samples, body [][]complex64
	store         []complex64
}

// shape sizes a burst for so many antennas, after some that stay silent. It leaves silence from
// the beacon's end to bodyAt, and points body at the rest.
func (b *burstBuffer) shape(silent, antennas, samples, bodyAt int) {
	if cap(b.store) < (silent+antennas)*samples {
		b.store = make([]complex64, (silent+antennas)*samples)
	}
	b.samples, b.body = b.samples[:0], b.body[:0]
	for a := range silent + antennas {
		x := b.store[a*samples:][:samples]
		b.samples = append(b.samples, x)
		if a < silent {
			clear(x)
			continue
		}
		clear(x[frame.BeaconSamples:bodyAt])
		b.body = append(b.body, x[bodyAt:])
	}
}

// announce writes the beacon on the antennas that have a body.
func (b *burstBuffer) announce(m *frame.Modulator, h *frame.Header) {
	sending := b.samples[len(b.samples)-len(b.body):]
	m.Beacon(sending[0], h)
	if len(sending) > 1 {
		frame.ShareBeacon(sending[0], sending[1])
	}
}
