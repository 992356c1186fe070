package link

import (
	"sort"

	"tandem/frame"
	"tandem/scheme"
)

const (
	// A longer body than frameSamples loses more to fades than it saves in beacons.
	frameSamples = 16000
	// leastFrameBytes holds the longest control part, and as much data again.
	leastFrameBytes = 2 * (headBytes + termsBytes + maxReceiptSpans*spanBytes)
	maxTurnFrames   = 64
	// A turn lasts up to turnTurnarounds. Longer ones would waste less time in turning round, but
	// a packet may have to wait for a whole one.
	turnTurnarounds                   = 10
	leastTurnSamples, mostTurnSamples = 1 << 16, MaxHeldSamples
)

// turn is one end's frames and their relays' slots. The bursts go back to back, and then the relays'.
type turn struct {
	*option
	frames, frameBytes int // frameBytes is the most in each
	dataBytes          int // the room in them all, beside the control parts

	sourceStep, relayStep int // from one frame's burst, or slot, to the next one's
	relaysAt              int // 0 with no relays
	spreadSamples         int
	samples               int // until the last relay is done
	airSamples            int // of those, with a burst on the air
}

// planner lays out turns under one set of terms.
type planner struct {
	Terms
	rateHz  float64
	options []option
}

func (p *planner) longestTurn() int {
	turnarounds := turnTurnarounds
	if p.halfDuplex() {
		turnarounds /= 2
	}
	return OnGrid(min(max(turnarounds*p.TurnaroundSamples, leastTurnSamples), mostTurnSamples))
}

// lay returns a turn of so many frames, or false if its scheme cannot send frames of that size.
func (p *planner) lay(o *option, frames, frameBytes int) (turn, bool) {
	h := o.header(frameBytes, p.GuardSamples)
	_, layout, err := scheme.Plan(&h)
	if err != nil {
		return turn{}, false
	}
	source := layout.SourceSamples()
	gap := GapSamples(p.longestTurn(), true, p.rateHz)
	t := turn{option: o, frames: frames, frameBytes: frameBytes, sourceStep: OnGrid(source + gap), spreadSamples: h.SpreadSamples}
	t.samples, t.airSamples = frames*t.sourceStep, frames*source
	if layout.Senders == 0 {
		return t, true
	}

	t.relayStep = OnGrid(layout.SlotSamples() + gap)
	relaySamples, relayAir := frames*t.relayStep, layout.SlotSamples()
	if layout.OwnSlots {
		t.relayStep = OnGrid(layout.BurstSamples(1) + gap)
		h.SetSpread(frames*t.relayStep + p.GuardSamples)
		t.spreadSamples = h.SpreadSamples
		relaySamples, relayAir = OnGrid(layout.Senders*h.SpreadSamples), layout.Senders*layout.BurstSamples(1)
	}
	if p.halfDuplex() {
		t.relaysAt = t.samples + OnGrid(p.TurnaroundSamples)
	} else { // every frame's turnaround passes while the later ones are sent
		t.relaysAt = max(t.samples, OnGrid(source+p.TurnaroundSamples)+(frames-1)*max(0, t.sourceStep-t.relayStep))
	}
	t.samples, t.airSamples = t.relaysAt+relaySamples, t.airSamples+frames*relayAir
	return t, true
}

// mostFrameBytes returns the size of a full frame.
func (p *planner) mostFrameBytes(o *option) int {
	return leastFrameBytes + sort.Search(frame.MaxPayloadBytes-leastFrameBytes, func(more int) bool {
		h := o.header(leastFrameBytes+more+1, p.GuardSamples)
		_, layout, err := scheme.Plan(&h)
		return err != nil || layout.SourceBodySamples > frameSamples
	})
}

// fit returns the shortest turn that carries so much data, or else the fullest within a time.
// Even in too short a time it has one frame, for the control part.
func (p *planner) fit(o *option, controlBytes, dataBytes, withinSamples int) turn {
	overhead := controlBytes + chunkHeadBytes
	room, mostFrames := p.mostFrameBytes(o)-overhead, maxTurnFrames
	if p.halfDuplex() {
		mostFrames = min(mostFrames, p.Batch)
	}
	carrying := func(bytes int) (turn, bool) {
		if bytes == 0 {
			return p.lay(o, 1, controlBytes)
		}
		frames := (bytes + room - 1) / room
		t, ok := p.lay(o, frames, overhead+(bytes+frames-1)/frames)
		t.dataBytes = bytes
		return t, ok && t.samples <= withinSamples
	}
	t, _ := carrying(sort.Search(min(dataBytes, mostFrames*room), func(bytes int) bool {
		_, ok := carrying(bytes + 1)
		return !ok
	}))
	return t
}

// find returns the option for a mode, or nil.
func (p *planner) find(m Mode) *option {
	for i := range p.options {
		if p.options[i].Mode == m {
			return &p.options[i]
		}
	}
	return nil
}

// sturdiest returns the option to fall back on: with relays if any has them, and needing the least SNR.
func (p *planner) sturdiest() *option {
	best := &p.options[len(p.options)-1]
	for i := range p.options {
		if o := &p.options[i]; o.scheme == best.scheme && neededDB(o.Mode) < neededDB(best.Mode) {
			best = o
		}
	}
	return best
}
