//go:build !noasm

package dsp

import (
	"math"
	"slices"
	"testing"
)

// checkTwins runs a call with assembly and without, on copies of dst that have guard values on
// both sides, and requires the same bits from both.
func checkTwins(t *testing.T, name string, o *operands, offset int, run func(*operands)) {
	t.Helper()
	if !useAVX2 {
		t.Skip("this CPU lacks AVX2")
	}
	defer func() { useAVX2 = true }()
	const guardValue = 123 - 456i
	guard := slices.Repeat([]complex64{guardValue}, 8+offset)
	var results [2][]complex64
	for i := range results {
		results[i] = slices.Concat(guard, o.dst, guard)
		call := *o
		call.dst = results[i][len(guard):][:len(o.dst)]
		useAVX2 = i == 0
		run(&call)
	}
	for i, got := range Floats(results[0]) {
		want := Floats(results[1])[i]
		bothNaN := math.IsNaN(float64(got)) && math.IsNaN(float64(want))
		if math.Float32bits(got) != math.Float32bits(want) && !bothNaN {
			t.Fatalf("%s, length %d, offset %d: float %d is %v in assembly and %v in Go",
				name, o.n, offset, i-2*len(guard), got, want)
		}
	}
}

func TestAssemblyMatchesGoBitForBit(t *testing.T) {
	awkward := []float32{
		0, float32(math.Copysign(0, -1)), float32(math.NaN()), float32(math.Inf(1)), float32(math.Inf(-1)),
		1e-40, -1e-22, 3e38, 0.005, 40,
	}
	for n := range 100 {
		for offset := range 4 {
			o := newOperands(n, offset)
			for _, k := range kernels {
				checkTwins(t, k.name, o, offset, k.run)
			}
			for i := offset; i < 2*len(o.a); i += 1 + (n+i)%23 {
				Floats(o.a)[i] = awkward[(i+n)%len(awkward)]
			}
			for _, k := range kernels {
				checkTwins(t, k.name+" of awkward values", o, offset, k.run)
			}
		}
	}
}

func TestAssemblyFFTMatchesGoBitForBit(t *testing.T) {
	for n := 1; n <= maxFFTSize; n *= 2 {
		f, o := NewFFT(n), &operands{n: n, dst: noise(1, n), a: noise(2, n+4)}
		for offset := range 4 {
			checkTwins(t, "Forward", o, offset, func(o *operands) { f.Forward(o.dst, o.a[offset:][:n]) })
			checkTwins(t, "Inverse", o, offset, func(o *operands) { f.Inverse(o.dst, o.dst) })
		}
	}
}
