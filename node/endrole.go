package node

import (
	"context"
	"math"

	"tandem/frame"
	"tandem/node/internal/link"
	"tandem/sync"
)

// endRole joins the link layer to a radio. A Destination gathers the other end's frames for it.
type endRole struct {
	*Destination
	cfg     EndConfig
	sends   frame.Direction
	link    *link.End
	builder frameBuilder
	sent    int64       // frames so far
	status  link.Status // guarded by mu
}

func (e *endRole) found(b *sync.Burst) {
	if b.Header.Direction != e.sends { // or else it is this end's own frame, at a relay
		e.Destination.found(b)
	}
}

// hear gives the link layer a frame that has been gathered.
func (e *endRole) hear(f *pendingFrame) {
	heard := link.Heard{Header: &f.header, SentAt: f.sentAt}
	if f.decoded {
		heard.Payload = f.payload
	}
	ratio := func(dB float64) float64 { return math.Pow(10, dB/10) }
	for id, a := range &f.heard {
		switch {
		case a.Samples == 0:
		case id == 0:
			heard.Reading.Direct = ratio(a.SNRdB)
		default:
			heard.Reading.FirstHop[id-1], heard.Reading.SecondHop[id-1] = ratio(a.FirstHopSNRdB), ratio(a.SNRdB)
		}
	}
	e.link.Hear(heard)
}

func (e *endRole) turnDue() int64 {
	if e.ended {
		return never
	}
	return e.link.Due()
}

func (e *endRole) nextDue() int64 { return min(e.Destination.nextDue(), e.turnDue()) }

func (e *endRole) work(ctx context.Context) error {
	switch {
	case e.Destination.nextDue() <= e.turnDue():
		return e.Destination.work(ctx)
	case len(e.pending) > 0:
		// The other end's turn is over, so no more of its frames will come. They may put this turn off.
		return e.finishThrough(e.pending[0])
	}
	if err := e.takePackets(); err != nil {
		return err
	}
	return e.takeTurn(ctx)
}

func (e *endRole) takeTurn(ctx context.Context) error {
	bursts := e.link.Turn(max(e.finder.Searched(), e.link.Due()), e.radio.Earliest())
	if !e.info.Timed && e.link.Status().Terms.Batch < 2 {
		e.newEvent(nil, &bursts[0].Header, frame.Layout{})
		e.reportReason(Skipped, e.info.Name+" has no timestamps, so it needs time to turn round: give the source --preset hackrf")
		return nil
	}
	for i := range bursts {
		b := &bursts[i]
		result, _, err := e.sendFrame(ctx, &e.builder, b.At, e.sent, &b.Header, b.Payload)
		if err != nil {
			return err
		}
		e.report(result)
		e.sent++
	}
	return nil
}

// takePackets moves the host's packets into the link's queue, which drops what it has no room for.
func (e *endRole) takePackets() error {
	const most = 1024 // so that a flood cannot keep the node from its radio
	for range most {
		packet, err := e.cfg.Packets.Next()
		if packet == nil || err != nil {
			return err
		}
		e.link.Offer(packet)
	}
	return nil
}

func (e *endRole) settled(_ context.Context, until int64) error {
	if err := e.takePackets(); err != nil {
		return err
	}
	e.link.Advance(until)
	status, wasUp := e.link.Status(), e.status.Up
	e.mu.Lock()
	e.status = status
	e.mu.Unlock()
	if status.Up != wasUp && e.cfg.Changed != nil {
		e.cfg.Changed(status.Up)
	}
	return nil
}
