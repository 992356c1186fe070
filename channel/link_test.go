package channel

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"
)

const testRate = 2e6

func tone(n int, cyclesPerSample float64) []complex64 {
	x := make([]complex64, n)
	for i := range x {
		x[i] = complex64(cmplx.Rect(1, 2*math.Pi*cyclesPerSample*float64(i)))
	}
	return x
}

func randomSamples(rng *rand.Rand, n int) []complex64 {
	x := make([]complex64, n)
	for i := range x {
		x[i] = complex(float32(rng.NormFloat64()), float32(rng.NormFloat64())) * 0.1
	}
	return x
}

func power(v complex128) float64 { return real(v)*real(v) + imag(v)*imag(v) }

func pass(t testing.TB, h Hop, x []complex64) []complex64 {
	t.Helper()
	y := make([]complex64, len(x))
	if err := h.Add([][]complex64{y}, [][]complex64{x}); err != nil {
		t.Fatal(err)
	}
	return y
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.6g, want %.6g ± %.2g", what, got, want, tolerance)
	}
}

// A tone at f comes out at (f + carrier)·ratio − carrier + Doppler, times the paths' response at f.
func TestToneMatchesClosedForm(t *testing.T) {
	echoes := []Path{{PhaseDeg: 30}, {DelaySamples: 2.6, GainDB: -6, PhaseDeg: -100}}
	for name, h := range map[string]Hop{
		"whole delay":      {Link: Link{DelaySamples: 7, GainDB: -20}},
		"fractional delay": {Link: Link{DelaySamples: 4.4}},
		"echo":             {Link: Link{DelaySamples: 0.5, GainDB: 3, Paths: echoes}},
		"crystals":         {FreqHz: 2.4e9, TxPPM: 20, RxPPM: -20, Link: Link{DelaySamples: 1.25}},
		"worst crystals":   {FreqHz: 915e6, TxPPM: -200, RxPPM: 200},
		"shift":            {Link: Link{DopplerHz: -1500}},
	} {
		for _, f := range []float64{0, 0.11, -0.41} {
			h.RateHz = testRate
			y := pass(t, h, tone(60000, f))
			paths := h.Link.Paths
			if paths == nil {
				paths = []Path{{}}
			}
			var response complex128
			var total float64
			for _, p := range paths {
				a := math.Pow(10, p.GainDB/20)
				response += cmplx.Rect(a, p.PhaseDeg*math.Pi/180-2*math.Pi*f*(h.Link.DelaySamples+p.DelaySamples))
				total += a * a
			}
			gain := math.Pow(10, h.Link.GainDB/20)
			response *= complex(gain/math.Sqrt(total), 0)
			ratio, carrier := (1+h.TxPPM*1e-6)/(1+h.RxPPM*1e-6), h.FreqHz/testRate
			out := (f+carrier)*ratio - carrier + h.Link.DopplerHz/testRate
			var miss float64
			for n := 100; n < 59900; n++ {
				miss += power(complex128(y[n]) - response*cmplx.Rect(1, 2*math.Pi*out*float64(n)))
			}
			limit := -55.0
			if ratio != 1 {
				limit = -41 // the delay moves in steps of a hundredth of a sample
			}
			if dB := 10 * math.Log10(miss/59800/(gain*gain)); !(dB < limit) {
				t.Errorf("%s, tone at %v: error is %.1f dB, want under %v", name, f, dB, limit)
			}
		}
	}
}

func TestRayleighFollowsJakes(t *testing.T) {
	const dopplerHz, n, seeds = 2000, 100000, 12
	lags := []int{0, 100, 250, 383, 610, 1100}
	correlation := make([]complex128, len(lags))
	var deep, cross float64
	x := tone(n, 0)
	for seed := range uint64(seeds) {
		y := [][]complex64{make([]complex64, n), make([]complex64, n)}
		h := Hop{RateHz: testRate, Seed: seed, Link: Link{Fading: Rayleigh, DopplerHz: dopplerHz}}
		if err := h.Add(y, [][]complex64{x}); err != nil {
			t.Fatal(err)
		}
		const count = (n - 2000) / 10
		var between complex128
		for i := 0; i < n-2000; i += 10 {
			g := complex128(y[0][i])
			for k, lag := range lags {
				correlation[k] += complex128(y[0][i+lag]) * cmplx.Conj(g) / (count * seeds)
			}
			if power(g) < 0.1 {
				deep += 1.0 / (count * seeds)
			}
			between += complex128(y[1][i]) * cmplx.Conj(g) / count
		}
		cross += power(between) / seeds
	}
	for k, lag := range lags {
		near(t, "autocorrelation", real(correlation[k]), math.J0(2*math.Pi*dopplerHz*float64(lag)/testRate), 0.04)
		near(t, "its imaginary part", imag(correlation[k]), 0, 0.04)
	}
	near(t, "time spent 10 dB down", deep, 1-math.Exp(-0.1), 0.01)
	near(t, "squared correlation between antennas", cross, 0, 0.04)
}

// Under Rice's law E|g|⁴ = (2 + 4K + K²)/(1 + K)², which is 2 for Rayleigh.
func TestBlockFadingMoments(t *testing.T) {
	const blocks, length = 20000, 4
	var redraw []int
	for i := 1; i < blocks; i++ {
		redraw = append(redraw, i*length)
	}
	for _, l := range []Link{{Fading: Rayleigh}, {Fading: Rician, KFactor: 4}} {
		y := pass(t, Hop{RateHz: testRate, Link: l, RedrawAt: redraw}, tone(blocks*length, 0))
		var second, fourth, successive float64
		for i := 0; i < len(y); i += length {
			if y[i] != y[i+length-1] {
				t.Fatalf("the gain moved within the block at %d", i)
			}
			p := power(complex128(y[i]))
			second += p / blocks
			fourth += p * p / blocks
			successive += p * power(complex128(y[(i+length)%len(y)])) / blocks
		}
		k := l.KFactor
		near(t, "mean power", second, 1, 0.025)
		near(t, "fourth moment", fourth, (2+4*k+k*k)/((1+k)*(1+k)), 0.1)
		near(t, "product of successive powers", successive, 1, 0.06)
	}
}

func TestRedrawChangesAtSilence(t *testing.T) {
	x := tone(400, 0)
	clear(x[100 : 100+burstGap-1])
	clear(x[300 : 300+burstGap])
	y := pass(t, Hop{RateHz: testRate, Link: Link{Fading: Rayleigh, Redraw: true}}, x)
	if y[0] != y[299] || y[0] == y[399] || y[399] == 0 {
		t.Errorf("gains are %v, %v after a pause and %v after a gap", y[0], y[299], y[399])
	}
}

func TestNoiseIsWhiteAndGaussian(t *testing.T) {
	const n, rms = 2000000, 0.03
	x := make([]complex64, n)
	FrontEnd{NoiseRMS: rms}.Apply(x, 12345, 1)
	var total float64
	var next, square complex128
	var counts [9]float64 // of I and Q values, in half standard deviations
	for i, v := range x {
		z := complex128(v) / rms
		total += power(z) / n
		square += z * z / n
		next += z * cmplx.Conj(complex128(x[(i+1)%n])/rms) / n
		counts[min(int(math.Abs(real(z))*2*math.Sqrt2), 8)]++
		counts[min(int(math.Abs(imag(z))*2*math.Sqrt2), 8)]++
	}
	near(t, "power", total, 1, 0.003)
	near(t, "correlation of neighbours", cmplx.Abs(next), 0, 0.003)
	near(t, "impropriety", cmplx.Abs(square), 0, 0.004)
	for _, sigmas := range []float64{0.5, 2, 3, 4} {
		var got float64
		for _, c := range counts[int(2*sigmas):] {
			got += c
		}
		want := 2 * n * math.Erfc(sigmas/math.Sqrt2)
		near(t, "count in the tails", got, want, 4*math.Sqrt(want))
	}
}

func TestIQImbalanceAndDC(t *testing.T) {
	const n, f, gainDB, phaseDeg = 1000, 0.1, 1, 5
	x := tone(n, f)
	FrontEnd{IQGainDB: gainDB, IQPhaseDeg: phaseDeg, DC: 0.1 - 0.2i}.Apply(x, 0, 0)
	bin := func(f float64) (sum complex128) {
		for i, v := range x {
			sum += complex128(v) * cmplx.Rect(1.0/n, -2*math.Pi*f*float64(i))
		}
		return sum
	}
	g, cos := math.Pow(10, gainDB/20.0), math.Cos(phaseDeg*math.Pi/180)
	near(t, "image ratio", power(bin(-f))/power(bin(f)), (1-2*g*cos+g*g)/(1+2*g*cos+g*g), 1e-6)
	near(t, "error in DC", cmplx.Abs(bin(0)-(0.1-0.2i)), 0, 1e-6)
}

func TestConverter(t *testing.T) {
	x := []complex64{complex(0.3, -0.004), complex(1.5, -7)}
	FrontEnd{Bits: 8}.Apply(x, 0, 0)
	if x[0] != complex(38.0/128, -1.0/128) || x[1] != complex(127.0/128, -1) {
		t.Errorf("8 bits gave %v", x)
	}
	x = []complex64{complex(0.3, 2), complex(-2, -0.9)}
	FrontEnd{Clip: true}.Apply(x, 0, 0)
	if x[0] != complex(0.3, 1) || x[1] != complex(-1, -0.9) {
		t.Errorf("clipping gave %v", x)
	}
}

func TestHopRefusesImpossibleValues(t *testing.T) {
	x := [][]complex64{tone(10, 0)}
	for _, h := range []Hop{
		{},
		{RateHz: testRate, TxPPM: math.NaN()},
		{RateHz: testRate, Link: Link{DelaySamples: -1}},
		{RateHz: testRate, RedrawAt: []int{5, 2}},
	} {
		if h.Add(x, x) == nil {
			t.Errorf("%+v was accepted", h)
		}
	}
}
