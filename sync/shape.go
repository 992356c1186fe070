package sync

import (
	"tandem/dsp"
	"tandem/frame"
)

// knot is the part of a channel that a common gain does not explain, around one segment.
type knot struct {
	segment int
	shape   [frame.Carriers]complex64
}

// fitShape follows paths that fade apart from each other. Every cycle of the pilots sounds all the
// carriers once, and so gives a knot; the training is a knot of zeros.
func (t *Tracker) fitShape() {
	const reach = frame.PilotCycle / 2
	last := len(t.points) - 1 - reach
	if last <= reach {
		return
	}
	t.knots = append(t.knots, knot{})
	for centre := 1 + reach; centre <= last; centre += reach {
		if centre > last-reach {
			centre = last
		}
		t.knots = append(t.knots, knot{segment: centre})
		shape := &t.knots[len(t.knots)-1].shape
		for s := centre - reach; s <= centre+reach; s++ {
			for j, k := range frame.SegmentOrder(s).Index[frame.DataCarriers:] {
				shape[k] = complex64(t.points[s].pilots[j].seen)
			}
		}
		// The change within the cycle acts as noise, so the level is read from the shape itself.
		t.smoother.smoothAlike(shape, 1.5*t.smoother.roughness(shape))
	}
	for s := 1; s < len(t.points); s++ {
		clear(t.model[:])
		t.addShape(s)
		pt := &t.points[s]
		pt.misfit = 0
		for j, k := range frame.SegmentOrder(s).Index[frame.DataCarriers:] {
			pt.misfit += pt.pilots[j].weight * norm(pt.pilots[j].seen-complex128(t.model[k])) / frame.Pilots
		}
	}
}

// addShape adds to model the line through the two knots around a segment, or the last two.
func (t *Tracker) addShape(segment int) {
	i := 1
	for i < len(t.knots)-1 && t.knots[i].segment < segment {
		i++
	}
	from, to := &t.knots[i-1], &t.knots[i]
	share := float32(segment-from.segment) / float32(to.segment-from.segment)
	dsp.AddScaled(t.model[:], from.shape[:], complex(1-share, 0))
	dsp.AddScaled(t.model[:], to.shape[:], complex(share, 0))
}
