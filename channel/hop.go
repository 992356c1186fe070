package channel

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// Hop is one link between two crystals, for passing whole slices.
type Hop struct {
	RateHz, FreqHz float64
	TxPPM, RxPPM   float64
	Link           Link // From and To may be empty
	Seed           uint64
	// RedrawAt asks for block fading: gains are constant but for being drawn afresh at each of
	// these indexes of the input, in rising order. With Link.Redraw instead, silence marks them.
	RedrawAt []int
}

// Add adds to dst what a receiver hears of src. Both have one slice for each antenna and start at
// the same instant; dst may have any length. Add every transmitter, then use [FrontEnd.Apply].
func (h Hop) Add(dst, src [][]complex64) error {
	if err := cmp.Or(
		checkTuning(h.RateHz, h.FreqHz), h.Link.validate(h.RateHz),
		within("ppm", h.TxPPM, -maxPPM, maxPPM), within("ppm", h.RxPPM, -maxPPM, maxPPM),
		checkAntennas(len(src)), checkAntennas(len(dst)),
	); err != nil {
		return fmt.Errorf("channel: %w", err)
	}
	if !slices.IsSorted(h.RedrawAt) {
		return errors.New("channel: RedrawAt is not in rising order")
	}

	var tx transmitter
	if h.RedrawAt == nil {
		tx.add(0, src)
	} else {
		h.Link.Redraw = true
		first := 0
		for _, at := range append(slices.Clip(h.RedrawAt), len(src[0])) {
			last := min(max(at, 0), len(src[0]))
			tx.store(0, src, first, last)
			tx.bursts++
			first = last
		}
	}
	var l link
	s := Scenario{RateHz: h.RateHz, FreqHz: h.FreqHz, Seed: h.Seed}
	l.configure(h.Link, &s, clock{}.retuned(0, h.TxPPM), clock{}.retuned(0, h.RxPPM), 0)
	for antenna, x := range dst {
		l.add(x, antenna, 0, tx.segments)
	}
	return nil
}

func checkAntennas(n int) error { return within("the number of antennas", float64(n), 1, MaxAntennas) }
