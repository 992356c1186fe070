package sync

import (
	"math"

	"tandem/dsp"
	"tandem/frame"
)

// polynomials are orthonormal over the used carriers, in rising degree. Once its mean delay is
// taken out, a channel whose paths lie within d samples of it needs about the first 2.6d + 3.
var polynomials = func() (basis [frame.Carriers][frame.Carriers]complex64) {
	var exact [frame.Carriers][frame.Carriers]float64
	for degree := range exact {
		p := &exact[degree]
		for i := range p {
			p[i] = 1
			if degree > 0 {
				p[i] = exact[degree-1][i] * float64(frame.Frequency(i))
			}
		}
		for lower := range degree + 1 {
			var dot float64
			for i := range p {
				dot += p[i] * exact[lower][i]
			}
			for i := range p {
				if lower < degree {
					p[i] -= dot * exact[lower][i]
				} else {
					p[i] /= math.Sqrt(dot)
					basis[degree][i] = complex(float32(p[i]), 0)
				}
			}
		}
	}
	return basis
}()

// Smoother removes noise from a channel estimate by keeping only as many polynomials as rise
// above the noise (Mallows' rule). It assumes nothing about the delay or its spread.
type Smoother struct {
	slope        [frame.Carriers]complex64 // of the mean delay of the last channel smoothed
	coefficients [frame.Carriers]complex64
}

// Smooth cleans h, whose values have the given noise variance, and returns the energy it kept.
func (s *Smoother) Smooth(h *[frame.Carriers]complex64, noise float32) (kept float32) {
	const penalty, patience = 2.2, 4
	frame.Slope(&s.slope, meanSlope(h))
	dsp.MulConj(h[:], h[:], s.slope[:])
	total := dsp.Energy(h[:])
	var energy, best float32
	order := 0
	for n := 1; n <= frame.Carriers; n++ {
		c := dsp.Dot(h[:], polynomials[n-1][:])
		s.coefficients[n-1] = c
		energy += real(c)*real(c) + imag(c)*imag(c)
		if merit := energy - penalty*noise*float32(n); merit > best {
			order, best, kept = n, merit, energy
		}
		if n >= order+patience && total-energy < 1.4*noise*float32(frame.Carriers-n) {
			break
		}
	}
	clear(h[:])
	for n, c := range s.coefficients[:order] {
		dsp.AddScaled(h[:], polynomials[n][:], c)
	}
	dsp.Mul(h[:], h[:], s.slope[:])
	return kept
}

// meanSlope returns the turn of h from one carrier to the next, in cycles.
func meanSlope(h *[frame.Carriers]complex64) float64 {
	const half, far = frame.Carriers / 2, 6
	across := func(lag int) complex128 {
		return complex128(dsp.Dot(h[lag:half], h[:half-lag]) + dsp.Dot(h[half+lag:], h[half:2*half-lag]))
	}
	near := across(1)
	slope := cycles(near)
	// A longer lag is less noisy, but only means the same if the paths are close together.
	if wide := across(far) * turn(-far*slope); norm(wide) > 0.25*norm(near) && real(wide) > 0 {
		slope += cycles(wide) / far
	}
	return slope
}
