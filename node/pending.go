package node

import (
	"hash/crc32"
	"math"
	"slices"

	"tandem/frame"
	"tandem/node/internal/link"
	"tandem/scheme"
	"tandem/sync"
)

// pendingFrame is a frame of which a destination has heard a burst, and may hear more.
type pendingFrame struct {
	header  frame.Header
	scheme  *scheme.Scheme
	layout  frame.Layout
	refusal error // why this node cannot decode such a frame

	sentAt  int64 // when the source's burst began, going by the first burst heard
	senders uint8 // bit i is set if sender i was heard

	heard    [frame.MaxRelays + 1]Arrival // by sender; Samples is zero for one not heard
	channels [frame.MaxRelays + 1]Channel
	// slotAt is when the relays' slot began, going by each relay's burst.
	slotAt   [frame.MaxRelays + 1]float64
	deadline int64 // by which every burst that is on time has been found

	arriving  []*sync.Burst // bursts on the air together, whose bodies end at arrivedAt
	arrivedAt int64

	evidence scheme.Evidence
	payload  []byte
	decoded  bool
	untried  bool // there is evidence that no decoding has used yet
	gaveUp   bool // a search was cut short
	failed   bool // its time is up and it did not decode, so it only waits for its turn
}

func (f *pendingFrame) reset(h *frame.Header, sentAt int64) {
	f.evidence.Reset()
	*f = pendingFrame{
		header: *h, sentAt: sentAt, arrivedAt: math.MinInt64, deadline: math.MinInt64,
		arriving: f.arriving, evidence: f.evidence, channels: f.channels,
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

// due returns when there is next work to do on the frame.
func (f *pendingFrame) due() int64 {
	switch {
	case len(f.arriving) > 0:
		return f.arrivedAt
	case f.failed:
		return never
	}
	return f.deadline
}

// complete reports whether the last of the frame's bursts has been demodulated.
func (f *pendingFrame) complete() bool {
	if f.layout.Together() {
		return slices.ContainsFunc(f.heard[1:], func(a Arrival) bool { return a.Samples > 0 })
	}
	return f.heard[f.layout.Senders].Samples > 0
}

// awaits reports whether a burst's sender has yet to reach this frame. A source's burst always
// begins a frame.
func (f *pendingFrame) awaits(h *frame.Header) bool {
	return h.Sender > 0 && f.header.Stream == h.Stream && f.senders>>h.Sender&1 == 0 && !f.failed
}

// forLink returns what the link layer needs to know.
func (f *pendingFrame) forLink() link.Frame {
	known := link.Frame{
		Stream: f.header.Stream, Seq: f.header.Seq, SentAt: f.sentAt, Samples: int64(f.layout.SourceSamples()),
		Senders: f.senders, Proof: link.HeaderOnly,
	}
	if f.decoded {
		known.Proof, known.Sum = link.Verified, crc32.ChecksumIEEE(f.payload)
	}
	return known
}

func (f *pendingFrame) describe(e *Event) {
	e.Symbols = f.evidence.Symbols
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
			e.addArrival(len(e.Heard), a, f.channels[id])
		} else if f.heard[0].Samples == 0 { // the source, heard in its second burst alone
			a.ID, a.FirstHopSNRdB = 0, 0
			e.addArrival(0, a, f.channels[id])
		}
	}
}
