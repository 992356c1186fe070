package node

import (
	"math"
	"slices"

	"tandem/frame"
	"tandem/scheme"
	"tandem/sync"
)

// pendingFrame is a frame of which a destination has heard a burst, and may hear more.
type pendingFrame struct {
	run     *run
	seq     int64
	header  frame.Header
	scheme  *scheme.Scheme
	layout  frame.Layout
	refusal error // why this node cannot decode such a frame

	heard [frame.MaxRelays + 1]Arrival // by sender; Samples is zero for one not heard
	// slotAt is when the relays' slot began, going by each relay's burst.
	slotAt   [frame.MaxRelays + 1]float64
	deadline int64 // by which every burst that is on time has been found

	arriving  []*sync.Burst // bursts on the air together, whose bodies end at arrivedAt
	arrivedAt int64

	evidence scheme.Evidence
	payload  []byte
	decoded  bool
	untried  bool // there is evidence that no decoding has used yet
}

func (f *pendingFrame) reset(run *run, seq int64, h *frame.Header) {
	f.evidence.Reset()
	*f = pendingFrame{
		run: run, seq: seq, header: *h, arrivedAt: math.MinInt64, deadline: math.MinInt64,
		arriving: f.arriving, evidence: f.evidence,
		payload: slices.Grow(f.payload[:0], h.PayloadBytes)[:h.PayloadBytes],
	}
}

// note records a burst's arrival, and what it says of the relays' slot.
func (f *pendingFrame) note(b *sync.Burst, a Arrival) {
	slotAt := b.Start + int64(f.header.OffsetSamples)
	if a.ID > 0 {
		slotAt = b.Start - int64(f.layout.BeaconAt(a.ID))
		f.slotAt[a.ID] = float64(slotAt) + b.Fraction
	}
	f.heard[a.ID] = a
	// The margin is for crystals 100 ppm apart, and for radios' delays that nobody has measured.
	slot := f.layout.SlotSamples()
	f.deadline = max(f.deadline, slotAt+int64(slot+(f.header.OffsetSamples+slot)/10000+frame.BeaconSamples))
}

// complete reports whether the last of the frame's bursts has been demodulated.
func (f *pendingFrame) complete() bool {
	if f.layout.Together() {
		return slices.ContainsFunc(f.heard[1:], func(a Arrival) bool { return a.Samples > 0 })
	}
	return f.heard[f.layout.Senders].Samples > 0
}

func (f *pendingFrame) describe(e *Event) {
	e.Seq, e.Symbols = f.seq, f.evidence.Symbols
	earliest := math.Inf(1)
	for id := 1; id < len(f.heard); id++ {
		if f.heard[id].Samples > 0 {
			earliest = min(earliest, f.slotAt[id])
		}
	}
	for id, a := range &f.heard {
		if a.Samples == 0 {
			continue
		}
		if id > 0 {
			a.DelaySamples = rounded(f.slotAt[id] - earliest)
		}
		if last := len(e.Heard) - 1; last < 0 || e.Heard[last].ID == 0 || !f.layout.Together() {
			e.AtSample = a.AtSample
		}
		e.Samples = a.AtSample + a.Samples - e.AtSample
		if !f.layout.SourceAgain || id < f.layout.Senders {
			e.Heard = append(e.Heard, a)
		} else if f.heard[0].Samples == 0 { // the source, heard in its second burst alone
			a.ID, a.FirstHopSNRdB = 0, 0
			e.Heard = slices.Insert(e.Heard, 0, a)
		}
	}
}
