package link

import (
	"errors"
	"slices"

	"tandem/frame"
)

// MaxHeldSamples limits the bursts that a relay holds for their slots, and so its memory.
const MaxHeldSamples = 1 << 23

// CheckSlot refuses a source's header that asks a relay for the impossible.
func CheckSlot(h *frame.Header, layout frame.Layout) error {
	if h.OffsetSamples < layout.SourceSamples() {
		return errors.New("the header puts the relays' slot inside the source's burst: check the source")
	}
	return nil
}

// Slots says when a relay gives a burst to its radio. A radio takes bursts in order of time, so
// one that is given too soon makes every earlier slot late. A burst therefore goes as far ahead of
// its slot as frames have lately been heard ahead of theirs: at once, unless its slot is unusual.
type Slots struct {
	waits [5]int64
	most  int64
}

// NewSlots takes the lead to assume at first, and the most that any traffic may earn.
func NewSlots(firstLeadSamples, mostLeadSamples int64) Slots {
	s := Slots{most: mostLeadSamples}
	for i := range s.waits {
		s.waits[i] = firstLeadSamples
	}
	return s
}

// Note takes the time from the end of a frame to its slot.
func (s *Slots) Note(waitSamples int64) {
	copy(s.waits[1:], s.waits[:])
	s.waits[0] = waitSamples
}

// UsualWait returns the median of the last few waits.
func (s *Slots) UsualWait() int64 {
	sorted := s.waits
	slices.Sort(sorted[:])
	return sorted[len(sorted)/2]
}

// CommitAt returns when to give the radio the burst for a slot.
func (s *Slots) CommitAt(slotAt int64) int64 { return slotAt - max(0, min(s.UsualWait(), s.most)) }

// WorthWaiting reports whether to send in a slot that lies beyond an input's end. A file is filled
// with zeros up to it, so it may at most double a long input.
func WorthWaiting(slotAt, inputFrom, inputUntil int64) bool {
	const alwaysSamples = 1 << 20
	return slotAt-inputUntil <= max(alwaysSamples, inputUntil-inputFrom)
}
