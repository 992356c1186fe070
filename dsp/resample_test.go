package dsp

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

var testRates = [][2]float64{
	{2e6, 8e6}, {8e6, 2e6}, {2e6, 2e6}, {2e6, 6e6}, {2.4e6, 2e6}, {1.05e6, 2e6}, {2e6, 2e6 * (1 + 2e-5)},
	{math.Pi * 1e6, 1e6}, {64e6, 1e6}, {61.44e6, 1e6 / 3}, {1e6, 64e6}, {1024, 1}, {1, 1000.5},
	{4e6, 2e6}, {10e6, 2e6}, {20e6, 2e6}, {8e6 * (1 + 2e-5), 2e6},
}

type constructor func(inRateHz, outRateHz float64) (*Resampler, error)

func forBothKinds(t *testing.T, test func(*testing.T, constructor)) {
	t.Run("plain", func(t *testing.T) { test(t, NewResampler) })
	t.Run("staged", func(t *testing.T) { test(t, NewStagedResampler) })
}

func newTestResampler(t testing.TB, build constructor, rates [2]float64) *Resampler {
	t.Helper()
	r, err := build(rates[0], rates[1])
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// A tone must come out as the same tone at the same instants, which bounds ripple, delay and
// images at once; one that would fold into the band must not come out.
func TestResamplerGivesTheSameWaveform(t *testing.T) { forBothKinds(t, checkWaveform) }

func checkWaveform(t *testing.T, build constructor) {
	const sixtyDB, lowRateSamples = 1e-3, 100
	for _, rates := range testRates {
		r, in, out := newTestResampler(t, build, rates), rates[0], rates[1]
		low := min(in, out)
		for _, share := range []float64{0, 0.11, -0.3, 0.42, 0.58, -0.7, 1, 1.9, -30.2} {
			if math.Abs(share*low) > in/2 {
				continue
			}
			x := make([]complex64, int(lowRateSamples*in/low))
			Ramp(x, 0, share*low/in)
			y, edge := r.Flush(r.Process(nil, x)), int(17*out/low)
			if want := float64(len(x)) * out / in; float64(len(y)) < want-1e-6 || float64(len(y)) >= want+1+1e-6 {
				t.Errorf("%v: %d samples gave %d, want %v rounded up", rates, len(x), len(y), want)
			}
			checkClose(t, fmt.Sprint(rates, " at ", share), y[edge:len(y)-edge], sixtyDB, func(i int) complex128 {
				if math.Abs(share) > 0.5 {
					return 0
				}
				return turn(share * low / out * float64(i+edge))
			})
		}
	}
}

func TestResamplerIgnoresChunking(t *testing.T) { forBothKinds(t, checkChunking) }

func checkChunking(t *testing.T, build constructor) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, rates := range testRates {
		r, x := newTestResampler(t, build, rates), noise(1, int(min(5000, 1e5*rates[0]/rates[1])))
		whole := r.Flush(r.Process(nil, x))
		for _, most := range []int{1, 7, 3000} {
			r.Process(nil, x[:50])
			r.Reset()
			var got []complex64
			for rest := x; len(rest) > 0; {
				n := min(len(rest), rng.IntN(most+1))
				got, rest = r.Process(got, rest[:n]), rest[n:]
			}
			if !slices.Equal(r.Flush(got), whole) {
				t.Errorf("%v: chunks of up to %d change the output", rates, most)
			}
		}
		if n := testing.AllocsPerRun(1, func() { r.Flush(r.Process(whole[:0], x)) }); n != 0 {
			t.Errorf("%v: %v allocations", rates, n)
		}
	}
}

func TestStagedResamplerKeepsTheResponseTheLengthAndItsLag(t *testing.T) {
	for _, rates := range [][2]float64{{4e6, 2e6}, {8e6, 2e6}, {10e6, 2e6}, {64e6, 2e6}, {61.44e6, 2e6}, {9e6, 2e6}} {
		plain, staged := newTestResampler(t, NewResampler, rates), newTestResampler(t, NewStagedResampler, rates)
		ratio := rates[0] / rates[1]
		x := make([]complex64, int(60*ratio))
		for n := range 200 {
			if got, want := len(staged.Flush(staged.Process(nil, x[:n%len(x)]))), len(plain.Flush(plain.Process(nil, x[:n%len(x)]))); got != want {
				t.Fatalf("%v: %d samples gave %d, want %d", rates, n, got, want)
			}
		}
		for cycles := 0.0; cycles < 0.5; cycles += 0.037 / ratio {
			Ramp(x, 0, cycles)
			want, got := plain.Flush(plain.Process(nil, x)), staged.Process(nil, x)
			if lag := len(want) - len(got); lag > 23 {
				t.Fatalf("%v: the output trails by %d samples", rates, lag)
			}
			checkClose(t, fmt.Sprint(rates, " at ", cycles), staged.Flush(got)[23:37], 5e-4, func(i int) complex128 { return complex128(want[23+i]) })
		}
	}
}

func TestResamplerGivesItsFilterForAnImpulseNearAChunksEnd(t *testing.T) {
	r := newTestResampler(t, NewResampler, [2]float64{2e6, 8e6})
	for at := resampleChunk - 40; at < resampleChunk+40; at++ {
		x := make([]complex64, 3*resampleChunk)
		x[at] = 1
		checkClose(t, fmt.Sprint("an impulse at ", at), r.Flush(r.Process(nil, x)), 1e-6, func(i int) complex128 {
			return complex(kaiserSinc(float64(i)/4-float64(at), resampleSpan, resampleBeta), 0)
		})
	}
}

func TestResamplerRefusesImpossibleRates(t *testing.T) {
	for _, rates := range [][2]float64{{0, 1}, {1, 0}, {-1, -1}, {math.NaN(), 1}, {math.Inf(1), math.Inf(1)}, {1, 1025}, {1025, 1}} {
		if _, err := NewResampler(rates[0], rates[1]); err == nil {
			t.Errorf("%v was accepted", rates)
		}
		if _, err := NewStagedResampler(rates[0], rates[1]); err == nil {
			t.Errorf("%v was accepted in stages", rates)
		}
	}
}

func BenchmarkResampler(b *testing.B) {
	for _, rates := range [][2]float64{{8e6, 2e6}, {2e6, 8e6}, {2.4e6, 2e6}, {2e6, 2.00004e6}, {10e6, 2e6}, {8.00016e6, 2e6}, {2e6, 8.00016e6}} {
		b.Run(fmt.Sprintf("%.0f-to-%.0f", rates[0], rates[1]), func(b *testing.B) {
			r, x := newTestResampler(b, NewStagedResampler, rates), noise(1, 4096)
			var y []complex64
			for b.Loop() {
				y = r.Process(y[:0], x)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(x)), "ns/input")
		})
	}
}
