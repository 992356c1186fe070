package node

import (
	"context"

	"tandem/dsp"
	"tandem/frame"
	"tandem/radio"
	"tandem/scheme"
)

// frameBuilder is the memory in which a source, or an end of the two-way link, makes its bursts.
type frameBuilder struct {
	modulator *frame.Modulator
	buffer    burstBuffer
}

func newFrameBuilder() frameBuilder { return frameBuilder{modulator: frame.NewModulator()} }

// sendFrame makes a burst from a payload, sends it, and starts its event.
func (c *core) sendFrame(ctx context.Context, b *frameBuilder, at, seq int64, h *frame.Header, payload []byte) (Result, frame.Layout, error) {
	sch, layout, err := scheme.Plan(h)
	if err != nil {
		return Dropped, layout, err
	}
	silent := 0
	if h.Sender > 0 && h.Switching {
		silent = sch.Antennas
	}
	b.buffer.shape(silent, sch.Antennas, layout.BurstSamples(h.Sender), layout.BodyAt(h.Sender))
	b.buffer.announce(b.modulator, h)
	c.workers.For(h).Send(b.buffer.body, h, payload)
	for _, x := range b.buffer.samples[silent:] {
		dsp.Clip(x, frame.PeakLimit)
	}
	e := c.newEvent(sch, h, layout)
	e.Seq, e.AtSample, e.Samples, e.Payload = seq, at, int64(layout.BurstSamples(h.Sender)), payload
	result, err := c.transmit(ctx, radio.Burst{At: at, Samples: b.buffer.samples}, Sent)
	return result, layout, err
}
