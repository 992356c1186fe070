package sync

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"tandem/frame"
)

// The channel is written out from its rays, and the tracker sees only training and pilots.
func TestTheTrackerFollowsEchoesThatMoveApart(t *testing.T) {
	const noisePower, trials = 1e-3, 20
	rng, pattern := rand.New(rand.NewPCG(8, 8)), Pattern{1, 1, -1, 1}
	var noise [frame.Carriers]float32
	for k := range noise {
		noise[k] = noisePower
	}
	for _, segments := range []int{6, 14, 60} {
		var missed float64
		for range trials {
			var rays [12]struct{ delay, doppler, phase float64 }
			for i := range rays {
				rays[i].delay, rays[i].phase = 4*rng.Float64(), rng.Float64()
				rays[i].doppler = 0.016 * math.Cos(2*math.Pi*rng.Float64()) // cycles a segment: 100 Hz at 2 MS/s
			}
			exact := func(segment int, index int32) (h complex128) {
				for _, r := range rays {
					cycles := r.phase + r.doppler*float64(segment) - r.delay*float64(frame.Frequency(int(index)))/frame.FFTSize
					h += cmplx.Rect(1/math.Sqrt(float64(len(rays))), 2*math.Pi*cycles)
				}
				return h
			}
			g := NewGrid()
			g.Segments, g.symbolSamples = make([]Segment, segments), frame.SymbolSamples
			for s := range g.Segments {
				signs := frame.KnownSigns(s)
				for j, sign := range signs {
					at := frame.Carriers - len(signs) + j
					for i, w := range pattern {
						g.Segments[s][i][at] = w*sign*complex64(exact(s, frame.SegmentOrder(s).Index[at])) + gaussian(rng, noisePower)
					}
				}
			}
			var tracker Tracker
			tracker.Fit(g, &pattern, &noise)
			for s := 1; s < segments; s++ {
				var h [frame.DataCarriers]complex64
				tracker.Channel(&h, s)
				for i, v := range h {
					missed += norm(complex128(v)-exact(s, frame.SegmentOrder(s).Index[i])) / float64(trials*(segments-1)*len(h))
				}
			}
		}
		if db := 10 * math.Log10(missed); db > -23 {
			t.Errorf("over %d segments the channel is missed by %.1f dB, want under -23", segments, db)
		}
	}
}
