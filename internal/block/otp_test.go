package block

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"tandem/dsp"
)

func mustOTP(t testing.TB, relays int, mod dsp.Modulation, repaired bool) *OTP {
	t.Helper()
	o, err := NewOTP(relays, mod, repaired)
	if err != nil {
		t.Fatal(err)
	}
	return o
}

func TestOTPEqualsExhaustiveSearch(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 1))
	const sigma = 0.4
	for _, mod := range modulations {
		for relays := 1; relays <= 4; relays++ {
			for trial := range 8 {
				o, h := mustOTP(t, relays, mod, trial%2 == 0), gaussians(r, relays)
				if trial < relays {
					h[trial] = 0
				}
				l := link{relays, relays, func(x, noise []complex64) []complex64 {
					y := make([]complex64, relays)
					for i := range y {
						o.Precode(y[i:i+1], i, x)
						y[i] = h[i]*y[i] + sigma*noise[i]
					}
					return y
				}}
				y := l.run(randomSymbols(r, mod, relays), gaussians(r, relays))
				z, gain := make([][]complex64, relays), make([][]float32, relays)
				for i, hi := range h {
					if hi != 0 {
						z[i] = []complex64{complex64(conj(complex128(hi))) * y[i] / (sigma * sigma)}
						gain[i] = []float32{float32(energy(complex128(hi))) / (sigma * sigma)}
					}
				}
				llr := make([]float32, relays*mod.Bits())
				o.Detect(llr, z, gain)
				checkSoftBits(t, fmt.Sprint(mod, " with ", relays, " relays"), llr, l.exhaustive(t, mod, y))
				if trial == 0 {
					checkNoAllocs(t, func() { o.Detect(llr, z, gain) })
				}
			}
		}
	}
}

// The diversity order is the fewest relays on which two words can differ.
func TestOTPDiversityOrder(t *testing.T) {
	for _, c := range []struct {
		relays     int
		repaired   bool
		bpsk, qpsk int
	}{{2, false, 2, 2}, {3, false, 2, 1}, {3, true, 3, 3}, {4, false, 4, 4}} {
		o := mustOTP(t, c.relays, dsp.QPSK, c.repaired)
		for steps, want := range map[int]int{3: c.bpsk, 9: c.qpsk} {
			differences := []complex64{0, 1, -1, 1i, -1i, 1 + 1i, 1 - 1i, -1 + 1i, -1 - 1i}[:steps]
			order, words := c.relays, 1
			for range c.relays {
				words *= steps
			}
			for word := 1; word < words; word++ {
				x := make([]complex64, c.relays)
				for s, rest := 0, word; rest > 0; s, rest = s+1, rest/steps {
					x[s] = differences[rest%steps]
				}
				differing, sent := 0, make([]complex64, 1)
				for relay := range c.relays {
					if o.Precode(sent, relay, x); dsp.Energy(sent) > 1e-8 {
						differing++
					}
				}
				order = min(order, differing)
			}
			if order != want {
				t.Errorf("%+v, %d differences: order %d, want %d", c, steps, order, want)
			}
		}
	}
}

func TestOTPRefusesBadSettings(t *testing.T) {
	for _, c := range []struct {
		relays int
		mod    dsp.Modulation
	}{{0, dsp.QPSK}, {5, dsp.QPSK}, {2, 9}} {
		if _, err := NewOTP(c.relays, c.mod, true); err == nil {
			t.Errorf("%+v was accepted", c)
		}
	}
}

func BenchmarkOTPDetect(b *testing.B) {
	const groups = 48
	for _, mod := range modulations {
		for relays := 2; relays <= 4; relays++ {
			b.Run(fmt.Sprintf("%v/%d", mod, relays), func(b *testing.B) {
				r, o := rand.New(rand.NewPCG(1, 1)), mustOTP(b, relays, mod, true)
				z, gain := make([][]complex64, relays), make([][]float32, relays)
				for i := range z {
					z[i], gain[i] = gaussians(r, groups), make([]float32, groups)
					dsp.Power(gain[i], gaussians(r, groups))
				}
				llr := make([]float32, groups*relays*mod.Bits())
				for b.Loop() {
					o.Detect(llr, z, gain)
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*groups), "ns/group")
			})
		}
	}
}
