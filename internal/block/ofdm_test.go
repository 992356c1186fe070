package block

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"tandem/dsp"
)

func TestRelayOperations(t *testing.T) {
	r1, r2 := []complex64{1 + 1i, 2, 3i}, []complex64{4, 5i, 6 - 1i}
	for _, c := range []struct {
		name         string
		relay        func(id int, out1, out2, r1, r2 []complex64)
		id           int
		want1, want2 []complex64
	}{
		{"tr 1", TRRelay, 1, []complex64{1 + 1i, 3i, 2}, []complex64{4, 6 - 1i, 5i}},
		{"tr 2", TRRelay, 2, []complex64{-4, 5i, -6 - 1i}, []complex64{1 - 1i, 2, -3i}},
		{"diff 1", DiffRelay, 1, r1, r2},
		{"diff 2", DiffRelay, 2, []complex64{-4, -6 - 1i, 5i}, []complex64{1 - 1i, -3i, 2}},
		{"combined 1", CombinedRelay, 1, r1, []complex64{1 - 1i, -2i, 3}},
		{"combined 2", CombinedRelay, 2, r2, []complex64{4i, -5, 1 + 6i}},
	} {
		out1, out2 := make([]complex64, 3), make([]complex64, 3)
		c.relay(c.id, out1, out2, r1, r2)
		checkClose(t, c.name, out1, c.want1)
		checkClose(t, c.name, out2, c.want2)
	}
}

func TestDiffDetectUndoesEncode(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	const n = 19
	prev1, prev2 := gaussians(r, n), gaussians(r, n)
	v1, v2 := randomSymbols(r, dsp.QPSK, n), randomSymbols(r, dsp.QPSK, n)
	s1, s2 := slices.Clone(prev1), slices.Clone(prev2)
	DiffEncode(s1, s2, v1, v2)
	got1, got2 := make([]complex64, n), make([]complex64, n)
	DiffDetect(got1, got2, prev1, prev2, s1, s2)
	for k := range n {
		gain := complex64(complex((energy(complex128(prev1[k]))+energy(complex128(prev2[k])))/math.Sqrt2, 0))
		checkClose(t, "symbols", []complex64{got1[k], got2[k]}, []complex64{gain * v1[k], gain * v2[k]})
	}
}

func TestCombinedChainHasTheStatedGain(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 1))
	const n = 19
	buffer := func() []complex64 { return make([]complex64, n) }
	x1, x2, h := gaussians(r, n), gaussians(r, n), [2][]complex64{gaussians(r, n), gaussians(r, n)}
	c := [4][]complex64{buffer(), buffer(), buffer(), buffer()}
	CombinedEncode(c[0], c[1], c[2], c[3], x1, x2)
	for half := 0; half < 4; half += 2 {
		y1, y2, out1, out2 := buffer(), buffer(), buffer(), buffer()
		for i := range h {
			CombinedRelay(i+1, out1, out2, c[half], c[half+1])
			for k := range n {
				y1[k] += h[i][k] * out1[k]
				y2[k] += h[i][k] * out2[k]
			}
		}
		CombinedHalf(c[half], c[half+1], y1, y2, h[0], h[1])
	}
	got1, got2 := buffer(), buffer()
	CombinedDecode(got1, got2, c[0], c[1], c[2], c[3])
	for k := range n {
		gain := complex64(complex(2*math.Sqrt2*(energy(complex128(h[0][k]))+energy(complex128(h[1][k]))), 0))
		checkClose(t, "symbols", []complex64{got1[k] / gain, got2[k] / gain}, []complex64{x1[k], x2[k]})
	}
}
