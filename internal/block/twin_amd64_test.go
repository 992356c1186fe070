//go:build !noasm

package block

import (
	"math/rand/v2"
	"slices"
	"testing"

	"tandem/dsp"
)

func TestAssemblySweepMatchesGo(t *testing.T) {
	if !useAVX2 {
		t.Skip("this CPU lacks AVX2")
	}
	defer func() { useAVX2 = true }()
	const groups = 100
	r := rand.New(rand.NewPCG(5, 5))
	for relays := 3; relays <= 4; relays++ {
		for heard := 1; heard <= relays; heard++ {
			o, z, gain := mustOTP(t, relays, dsp.QAM16, true), make([][]complex64, relays), make([][]float32, relays)
			for i := range heard {
				z[i], gain[i] = gaussians(r, groups), make([]float32, groups)
				for n := range groups {
					gain[i][n] = float32(int(1)<<r.IntN(17)) * r.Float32()
				}
				dsp.MulReal(z[i], z[i], gain[i])
			}
			var llr [2][]float32
			for i := range llr {
				llr[i], useAVX2 = make([]float32, groups*relays*4), i == 0
				o.Detect(llr[i], z, gain)
			}
			if !slices.Equal(llr[0], llr[1]) {
				t.Errorf("%d of %d relays: the soft bits differ", heard, relays)
			}
		}
	}
}
