package block

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"tandem/dsp"
)

// infixLink is one frame through two relays, cut to the samples that the
// detector is given. The three noises have different variances.
func infixLink(r *rand.Rand, m, mp, delay int) (link, InfixChannel) {
	h, g := gaussians(r, 2), gaussians(r, 2)
	sigma := [3]complex64{0.3, 0.5, 0.4}
	ch := InfixChannel{
		C1: g[0] * h[0], C2: g[1] * complex64(conj(complex128(h[1]))), DelaySamples: delay,
		RelayNoise1: float32(energy(complex128(g[0] * sigma[0]))),
		RelayNoise2: float32(energy(complex128(g[1] * sigma[1]))),
		Noise:       real(sigma[2] * sigma[2]),
	}
	frame := 2*m + mp
	return link{2 * m, 4*m + frame, func(x, noise []complex64) []complex64 {
		y := make([]complex64, frame)
		dsp.Scale(y, noise[4*m:], sigma[2])
		for i, start := range [2]int{max(-delay, 0), max(delay, 0)} {
			heard, sent := make([]complex64, 2*m), make([]complex64, frame)
			dsp.Scale(heard, x, h[i])
			dsp.AddScaled(heard, noise[2*m*i:][:2*m], sigma[i])
			InfixRelay(i+1, sent, heard[:m], heard[m:])
			dsp.AddScaled(y[start:], sent[:frame-start], g[i])
		}
		return y
	}}, ch
}

func infixSoftBits(t testing.TB, m, mp int, mod dsp.Modulation, detector InfixDetector, ch InfixChannel, y []complex64) []float32 {
	t.Helper()
	d, err := NewInfix(m, mp, mod, detector)
	if err != nil {
		t.Fatal(err)
	}
	llr := make([]float32, 2*m*mod.Bits())
	d.Prepare(ch)
	d.Detect(llr, y)
	return llr
}

func TestInfixRelay(t *testing.T) {
	ya, yb, out := []complex64{1, 2i, 3}, []complex64{10, 20, 30i}, make([]complex64, 8)
	InfixRelay(1, out, ya, yb)
	checkClose(t, "relay 1", out, []complex64{1, 2i, 3, 21, 32i, 10, 20, 30i})
	InfixRelay(2, out, ya, yb)
	checkClose(t, "relay 2", out, []complex64{-30i, 20, 10, -28i, 19, -3, 2i, -1})
}

func TestInfixEqualsExhaustiveSearch(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 1))
	for _, c := range []struct {
		mod   dsp.Modulation
		m, mp int
	}{
		{dsp.BPSK, 6, 3}, {dsp.BPSK, 6, 4}, {dsp.BPSK, 5, 2}, {dsp.BPSK, 3, 0},
		{dsp.QPSK, 4, 2}, {dsp.QPSK, 4, 3}, {dsp.QAM16, 2, 1}, {dsp.QAM16, 2, 2},
	} {
		limit := min(c.mp, c.m-c.mp)
		for delay := -limit; delay <= limit; delay++ {
			whole, ch := infixLink(r, c.m, c.mp, delay)
			y := whole.run(randomSymbols(r, c.mod, 2*c.m), gaussians(r, whole.noises))
			start := max(delay, -delay)
			for detector, keep := range map[InfixDetector]func([]complex64) []complex64{
				InfixML:           func(y []complex64) []complex64 { return slices.Concat(y[start:start+c.m], y[c.m+c.mp:]) },
				InfixMLAllSamples: func(y []complex64) []complex64 { return y[start:] },
			} {
				seen := whole
				seen.run = func(x, noise []complex64) []complex64 { return keep(whole.run(x, noise)) }
				checkSoftBits(t, fmt.Sprintf("%+v, delay %d, detector %d", c, delay, detector),
					infixSoftBits(t, c.m, c.mp, c.mod, detector, ch, y), seen.exhaustive(t, c.mod, keep(y)))
			}
		}
	}
}

func TestInfixIsExactWithoutNoise(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 1))
	for m := 1; m <= 9; m++ {
		for mp := range m + 1 {
			for delay := -min(mp, m-mp); delay <= min(mp, m-mp); delay++ {
				mod := modulations[r.IntN(len(modulations))]
				l, ch := infixLink(r, m, mp, delay)
				x := randomSymbols(r, mod, 2*m)
				y := l.run(x, make([]complex64, l.noises))
				for _, detector := range []InfixDetector{InfixFast, InfixML, InfixMLAllSamples} {
					bits := make([]byte, 2*m*mod.Bits())
					for b, soft := range infixSoftBits(t, m, mp, mod, detector, ch, y) {
						if !(soft > 0) {
							bits[b] = 1
						}
					}
					got := make([]complex64, 2*m)
					mod.Map(got, bits)
					checkClose(t, fmt.Sprintf("%v, M %d, Mp %d, delay %d, detector %d", mod, m, mp, delay, detector), got, x)
				}
			}
		}
	}
}

func TestInfixDoesNotAllocate(t *testing.T) {
	l, ch := infixLink(rand.New(rand.NewPCG(6, 1)), 16, 8, 3)
	y, llr := make([]complex64, l.noises), make([]float32, 64)
	for _, detector := range []InfixDetector{InfixFast, InfixMLAllSamples} {
		d, err := NewInfix(16, 8, dsp.QPSK, detector)
		if err != nil {
			t.Fatal(err)
		}
		checkNoAllocs(t, func() { d.Prepare(ch); d.Detect(llr, y) })
	}
}
