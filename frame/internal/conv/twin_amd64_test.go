//go:build !noasm

package conv

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// checkTwins requires the same n values with assembly and without, and untouched guards.
func checkTwins[T byte | int16 | uint64](t *testing.T, name string, n, offset int, run func(dst []T)) {
	t.Helper()
	if !useAVX2 {
		t.Skip("this CPU lacks AVX2")
	}
	defer func() { useAVX2 = true }()
	var results [2][]T
	for i := range results {
		results[i] = slices.Repeat([]T{0x55}, n+offset+64)
		useAVX2 = i == 0
		run(results[i][32+offset:][:n])
	}
	if !slices.Equal(results[0], results[1]) {
		t.Fatalf("%s differs at length %d, offset %d", name, n, offset)
	}
}

func TestAssemblySoftBitsMatchGo(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	awkward := []float64{0, math.Copysign(0, -1), math.NaN(), -math.NaN(), math.Inf(1), math.Inf(-1), -1e-42, 3e38, 1.0 / 128}
	for n := range 80 {
		for offset := range 8 {
			llr := make([]float32, 8*n+offset)[offset:]
			for i := range llr {
				if llr[i] = float32(rng.NormFloat64()); rng.IntN(5) == 0 {
					llr[i] = float32(awkward[rng.IntN(len(awkward))])
				}
			}
			checkTwins(t, "Slice", n, offset, func(dst []byte) { Slice(dst, llr) })
			checkTwins(t, "Quantise", n, offset, func(dst []int16) { Quantise(dst, llr[:n]) })
		}
	}
}

func TestAssemblyTrellisMatchesGo(t *testing.T) {
	eachHardInput(func(name string, data []byte, soft []int16) {
		checkTwins(t, "signs of "+name, len(soft)/64, len(data)%4, func(dst []uint64) { packSigns(dst, soft) })
		checkTwins(t, name, len(soft)/2, len(data)%4, func(decisions []uint64) { viterbi(data, soft, decisions) })
	})
}
