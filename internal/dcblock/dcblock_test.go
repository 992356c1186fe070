package dcblock

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"tandem/dsp"
)

func TestDCGoesAndBurstsStay(t *testing.T) {
	const samples, stepAt, settled = 1 << 16, 36000, 3 * 1024
	rng := rand.New(rand.NewPCG(1, 1))
	clean, x := make([]complex64, samples), make([]complex64, samples)
	for i := range clean {
		level := []float64{0.003, 0.1}[i/8192%2]
		clean[i] = complex64(complex(level*rng.NormFloat64(), level*rng.NormFloat64()))
	}
	dsp.AddConst(x[:stepAt], clean[:stepAt], 0.06+0.08i)
	dsp.AddConst(x[stepAt:], clean[stepAt:], -0.1)
	x[100] = complex(float32(math.Inf(1)), 0)

	pieces := slices.Clone(x)
	newBlocker(4).Remove(x)
	b := newBlocker(4)
	for piece := range slices.Chunk(pieces, 37) {
		b.Remove(piece)
	}
	if !slices.Equal(x, pieces) {
		t.Error("the result depends on the size of the calls")
	}
	dsp.AddScaled(x, clean, -1)
	for _, left := range [][]complex64{x[settled:stepAt], x[stepAt+settled:]} {
		if db := 10 * math.Log10(float64(dsp.Energy(left))/float64(len(left))/0.01); !(db < -45) {
			t.Errorf("%.0f dB of the DC is left, want under -45", db)
		}
	}
}
