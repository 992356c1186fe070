package sync

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"tandem/dsp"
)

// leftOf passes noise that is loud half of the time, with an interferer added, through a stream.
// It returns the power of what the stream has changed or failed to remove in x[from:], in dB below
// the loud noise.
func leftOf(interferer func(n int) complex128, from, samples int) (db float64, s *Stream) {
	rng, wanted := rand.New(rand.NewPCG(6, 6)), make([]complex64, samples)
	s = NewStream(1)
	x := s.Space(samples)[0]
	for n := range x {
		wanted[n] = gaussian(rng, []float64{0.003, 1}[n/5000%2])
		x[n] = wanted[n] + complex64(interferer(n))
	}
	s.Commit(samples)
	dsp.AddScaled(wanted, s.span(0, 0, samples), -1)
	return 10 * math.Log10(float64(dsp.Energy(wanted[from:]))/float64(samples-from)), s
}

func carrier(db, frequency float64, n int) complex128 {
	return cmplx.Rect(math.Pow(10, db/20), 2*math.Pi*frequency*float64(n))
}

func TestSteadyTonesAreRemovedAndMeasured(t *testing.T) {
	const samples = 1 << 15
	rng := rand.New(rand.NewPCG(7, 7))
	for range 40 {
		db, frequency := -15+45*rng.Float64(), math.Copysign(0.02+0.45*rng.Float64(), rng.Float64()-0.5)
		left, s := leftOf(func(n int) complex128 { return carrier(db, frequency, n) + carrier(0, -frequency, n) }, 5000, samples)
		found := 0
		for _, tone := range s.Tones(samples) {
			if math.Abs(tone.Frequency-frequency) < 1e-5 && math.Abs(10*math.Log10(tone.Power)-db) < 0.5 {
				found++
			}
		}
		if left > -25 || found != 1 {
			t.Errorf("%.1f dB at %.4f, with its mirror at 0 dB: %.1f dB is left, and the tones are %v", db, frequency, left, s.Tones(samples))
		}
	}
}

func TestAToneThatComesDriftsOrGoesIsFollowed(t *testing.T) {
	const samples = 1 << 18
	during := func(on func(n int) bool) func(int) complex128 {
		return func(n int) complex128 {
			if on(n) {
				return carrier(10, 0.123, n)
			}
			return 0
		}
	}
	for name, c := range map[string]struct {
		interferer func(n int) complex128
		mostDB     float64
		remains    bool
	}{
		"comes":  {during(func(n int) bool { return n > 30_000 }), -30, true},
		"goes":   {during(func(n int) bool { return n < 37_000 }), -40, false},
		"keyed":  {during(func(n int) bool { return n/7001%2 == 0 }), -17, true},
		"drifts": {func(n int) complex128 { return carrier(10, 0.1+1e-9*float64(n), n) }, -22, true},
	} {
		left, s := leftOf(c.interferer, 52_000, samples)
		if remains := s.Tones(samples)[0].Power > 0; left > c.mostDB || remains != c.remains {
			t.Errorf("a tone that %s: %.1f dB is left, want %v; the tones are %v", name, left, c.mostDB, s.Tones(samples))
		}
	}
}

// One notch that is wide enough for both tones would take a carrier out of every burst.
func TestCloseTonesGetANotchEach(t *testing.T) {
	const samples = 1 << 16
	rng := rand.New(rand.NewPCG(8, 8))
	for _, bins := range []float64{-4, 5.5, -7, 10} {
		for _, db := range []float64{-8, 0, 8} {
			frequency := 0.05 + 0.3*rng.Float64()
			both := func(n int) complex128 {
				return carrier(5, frequency, n) + carrier(db, frequency+bins/lookSamples, n)
			}
			if left, s := leftOf(both, samples/2, samples); left > -40 {
				t.Errorf("%v dB, %v bins away: %.1f dB is left, and the tones are %v", db, bins, left, s.Tones(samples))
			}
		}
	}
}
