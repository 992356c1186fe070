package channel

import (
	"math"
	"math/cmplx"
)

const (
	// rays is the number of equal scatterers that stand for Clarke's ring of them.
	rays = 32
	// knotRadians is the Doppler phase between exact values of a gain. A straight line between
	// them errs by at most knotRadians²/8, which is -70 dB.
	knotRadians = 0.05
)

// fader is the gain, of unit mean power, of one path between one pair of antennas. It is a function
// of the Doppler phase u = ∫2π·DopplerHz dt, so that a change of speed leaves it continuous.
type fader struct {
	seed    key
	fading  Fading
	kFactor float64
	phase   complex128 // of the steady part

	knot        float64 // u/knotRadians at which the cached line starts; NaN at first
	left, right complex128
}

func newFader(seed key, l *Link, path int, firstPair bool) fader {
	f := fader{seed: seed, fading: l.Fading, phase: seed.at(-1).phasor(), knot: math.NaN()}
	if l.Fading == Fixed && firstPair {
		f.phase = cmplx.Rect(1, l.Paths[path].PhaseDeg*math.Pi/180)
	}
	if l.Fading == Rician && path == 0 {
		f.kFactor = l.KFactor
	}
	return f
}

// at returns the gain at Doppler phase u.
func (f *fader) at(u float64) complex128 {
	position := u / knotRadians
	if knot := math.Floor(position); knot != f.knot {
		if knot == f.knot+1 {
			f.left = f.right
		} else {
			f.left = f.exact(knot * knotRadians)
		}
		f.knot, f.right = knot, f.exact((knot+1)*knotRadians)
	}
	return f.left + (f.right-f.left)*complex(position-f.knot, 0)
}

// exact sums rays that arrive from evenly spaced angles α, each with Doppler phase u·cos α and a
// random phase of its own. A random turn of the whole ring gives each fader its own frequencies.
func (f *fader) exact(u float64) complex128 {
	if f.fading == Fixed || f.fading == RandomPhase {
		return f.phase * cmplx.Rect(1, u)
	}
	turn := f.seed.at(-2).uniform()
	var sum complex128
	for n := range int64(rays) {
		alpha := math.Pi * (float64(n) + turn) / rays
		sum += cmplx.Rect(1, u*math.Cos(alpha)+2*math.Pi*f.seed.at(n).uniform())
	}
	return f.withSteadyPart(sum * complex(1/math.Sqrt(rays), 0))
}

// drawn returns the gain of one burst under block fading.
func (f *fader) drawn(burst int64) complex128 {
	draw := f.seed.at(-3).at(burst)
	switch f.fading {
	case Fixed:
		return f.phase
	case RandomPhase:
		return draw.phasor()
	default:
		return f.withSteadyPart(draw.gaussian())
	}
}

// withSteadyPart returns (√K·phase + scattered)/√(K+1).
func (f *fader) withSteadyPart(scattered complex128) complex128 {
	return (f.phase*complex(math.Sqrt(f.kFactor), 0) + scattered) * complex(1/math.Sqrt(f.kFactor+1), 0)
}
