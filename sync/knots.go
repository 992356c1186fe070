package sync

import (
	"tandem/dsp"
	"tandem/frame"
)

// knotSegments is the step between knots: estimates of the whole channel, joined by lines.
const knotSegments = 3

// fitKnots follows paths that fade apart from each other, which no common gain can. The pilots
// visit each carrier once in a cycle; a line between two visits gives that carrier at any time,
// and smoothing across carriers draws on the visits in between. The knots are kept only if they
// fit the pilots far better than the given misfit.
func (t *Tracker) fitKnots(misfit float64) {
	last := len(t.points) - 1
	if last < frame.PilotCycle {
		return
	}
	t.knots = resize(t.knots, (last+knotSegments-1)/knotSegments+1)
	t.knots[0] = t.base
	for k := 1; k < len(t.knots); k++ {
		knot, now := &t.knots[k], k*knotSegments
		for first := 1; first <= frame.PilotCycle; first++ {
			// The two visits around now, or the last two; the training is a visit to every carrier.
			next := first + max(0, min(now-first+frame.PilotCycle-1, last-first))/frame.PilotCycle*frame.PilotCycle
			previous := max(next-frame.PilotCycle, 0)
			share := float64(now-previous) / float64(next-previous)
			if previous == 0 {
				share = min(share, 2) // a short line must not be stretched far
			}
			for j, i := range frame.SegmentOrder(first).Index[frame.DataCarriers:] {
				from := complex128(t.base[i])
				if previous > 0 {
					from = t.points[previous].pilots[j].seen
				}
				knot[i] = complex64(from + scale(t.points[next].pilots[j].seen-from, share))
			}
		}
		// The lines' errors act as noise, so the level is read from the knot itself.
		t.smoother.smoothAlike(knot, 1.5*t.smoother.roughness(knot))
	}
	if t.measureMisfit() > 0.6*misfit {
		t.knots = t.knots[:0]
		t.measureMisfit()
	}
}

// setModel fills model with the channel in a segment, before drift and spin.
func (t *Tracker) setModel(segment int) {
	k := min(segment/knotSegments, len(t.knots)-2)
	share := float32(segment-k*knotSegments) / knotSegments
	dsp.Scale(t.model[:], t.knots[k][:], complex(1-share, 0))
	dsp.AddScaled(t.model[:], t.knots[k+1][:], complex(share, 0))
}
