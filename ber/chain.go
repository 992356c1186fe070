package ber

import (
	"context"

	"tandem/frame"
	"tandem/node"
)

// frameSimulator adds some frames to a count, and their payload bits to
// another. What it adds depends on r alone.
type frameSimulator func(r *random, frames, bits *Count) error

// runSamples is about how long one set of nodes lives: long enough to repay
// making them, and short enough that its bursts take little memory.
const runSamples = 1 << 20

// outcome is what became of a frame.
type outcome struct {
	delivered bool
	bitErrors int
}

// unheard is the outcome of a frame of which no header was read. Its bits count as guessed.
func (c *chain) unheard() outcome { return outcome{bitErrors: 4 * c.frameBytes} }

func (c *chain) tally(o outcome, frames, bits *Count) {
	lost := 0
	if !o.delivered || o.bitErrors > 0 {
		lost = 1
	}
	frames.addDraw(1, lost)
	bits.addDraw(8*c.frameBytes, o.bitErrors)
}

func (c *chain) sourceConfig(frames int) node.SourceConfig {
	return node.SourceConfig{Format: c.format, FrameBytes: c.frameBytes, PatternFrames: int64(frames)}
}

// transmit runs a source for so many frames of the test pattern.
func (c *chain) transmit(frames int) (*benchRadio, error) {
	sender := newBenchRadio(0, c.sourceAntennas())
	source, err := node.NewSource(sender, c.sourceConfig(frames))
	if err != nil {
		return nil, err
	}
	return sender, source.Run(context.Background())
}

// network carries runs of frames through real nodes, one node after another.
type network struct {
	*chain
	noiseVariance float64
	source        *benchRadio // the same frames serve every run
	relays        []*benchRadio
	destination   *benchRadio
	window        [][]complex64
	draws         []frameDraw
	outcomes      []outcome
}

func (c *chain) realNodes(snrDB float64) (frameSimulator, error) {
	frames := chainBatchFrames
	for frames > 1 && frames*c.cycleSamples > runSamples {
		frames /= 2
	}
	n, err := c.newNetwork(snrDB, frames)
	if err != nil {
		return nil, err
	}
	return n.simulate, nil
}

func (c *chain) newNetwork(snrDB float64, frames int) (n *network, err error) {
	n = &network{
		chain: c, noiseVariance: frame.Level * frame.Level / fromDB(snrDB),
		draws: make([]frameDraw, frames), outcomes: make([]outcome, frames),
	}
	for range c.scheme.Antennas {
		n.window = append(n.window, samples(2*leadSamples+c.cycleSamples+c.format.MaxDelaySamples+tailSamples))
	}
	newReceiver := func() *benchRadio {
		b := newBenchRadio(c.scheme.Antennas, c.scheme.Antennas)
		b.frames, b.window = frames, n.window
		return b
	}
	for range c.format.Relays {
		n.relays = append(n.relays, newReceiver())
	}
	n.destination = newReceiver()
	n.source, err = c.transmit(frames)
	return n, err
}

func (n *network) simulate(r *random, frames, bits *Count) error {
	for i := range n.draws {
		n.draws[i], n.outcomes[i] = n.draw(r), n.unheard()
	}
	for i := range n.relays {
		if err := n.forward(r, i); err != nil {
			return err
		}
	}
	if err := n.receive(r); err != nil {
		return err
	}
	for _, o := range n.outcomes {
		n.tally(o, frames, bits)
	}
	return nil
}

// forward runs a relay, counted from 0. It is half duplex, and so deaf in the relays' slot.
func (n *network) forward(r *random, relay int) error {
	n.relays[relay].rewind(func(frame int) error {
		d, first := &n.draws[frame], n.source.sentIn(frame, n.cycleSamples)[:1]
		for _, x := range n.window {
			r.addFastNoise(x[:2*leadSamples+len(first[0].Samples[0])+tailSamples], n.noiseVariance)
		}
		return d.relays[relay].first.carry(n.window, first, d.sourcePPM, d.relays[relay].ppm)
	})
	forwarder, err := node.NewRelay(n.relays[relay], node.RelayConfig{ID: relay + 1})
	if err != nil {
		return err
	}
	return forwarder.Run(context.Background())
}

// receive runs the destination, and sets the outcome of each frame that it hears of.
func (n *network) receive(r *random) error {
	n.destination.rewind(func(frame int) error {
		d := &n.draws[frame]
		for _, x := range n.window {
			r.addFastNoise(x, n.noiseVariance)
		}
		for i, relay := range n.relays {
			if err := d.relays[i].second.carry(n.window, relay.sentIn(frame, len(n.window[0])), d.relays[i].ppm, d.destinationPPM); err != nil {
				return err
			}
		}
		if n.directGain == 0 {
			return nil
		}
		return d.direct.carry(n.window, n.source.sentIn(frame, n.cycleSamples), d.sourcePPM, d.destinationPPM)
	})
	destination, err := node.NewDestination(n.destination, node.DestinationConfig{Detector: n.detector, Observer: node.Observer{Frame: n.note}})
	if err != nil {
		return err
	}
	return destination.Run(context.Background())
}

func (n *network) note(e *node.Event) {
	// Once in a long while noise passes a header's check, with any number and length.
	sent := e.Seq >= 0 && e.Seq < int64(len(n.outcomes)) && e.Bytes == n.frameBytes
	if sent && (e.Result == node.OK || e.Result == node.BadPayload) {
		n.outcomes[e.Seq] = outcome{e.Result == node.OK, e.BitErrors}
	}
}
