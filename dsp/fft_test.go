package dsp

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"
)

func noise(seed uint64, n int) []complex64 {
	rng := rand.New(rand.NewPCG(seed, 1))
	x := make([]complex64, n)
	for i := range x {
		x[i] = complex(float32(rng.NormFloat64()), float32(rng.NormFloat64()))
	}
	return x
}

func widen(x []complex64) []complex128 {
	wide := make([]complex128, len(x))
	for i, v := range x {
		wide[i] = complex128(v)
	}
	return wide
}

func turn(cycles float64) complex128 { return cmplx.Rect(1, 2*math.Pi*math.Mod(cycles, 1)) }

func checkClose(t *testing.T, name string, got []complex64, tolerance float64, want func(i int) complex128) {
	t.Helper()
	for i, v := range got {
		if w := want(i); !(cmplx.Abs(complex128(v)-w) <= tolerance) {
			t.Fatalf("%s, length %d: value %d is %v, want %v", name, len(got), i, v, w)
		}
	}
}

func TestFFTAgainstGonumAndTheDefiningSum(t *testing.T) {
	const tolerance = 3e-6
	for n := 1; n <= maxFFTSize; n *= 2 {
		f, x, got := NewFFT(n), noise(1, n), make([]complex64, n)
		root := complex(math.Sqrt(float64(f.Len())), 0)
		for _, c := range []struct {
			name  string
			sign  float64
			ours  func(dst, src []complex64)
			gonum func(dst, src []complex128) []complex128
		}{
			{"Forward", -1, f.Forward, fourier.NewCmplxFFT(n).Coefficients},
			{"Inverse", +1, f.Inverse, fourier.NewCmplxFFT(n).Sequence},
		} {
			c.ours(got, x)
			want := c.gonum(nil, widen(x))
			checkClose(t, c.name, got, tolerance, func(k int) complex128 { return want[k] / root })
			checkClose(t, c.name, got[:min(n, 1<<16/n)], tolerance, func(k int) (sum complex128) {
				for i, v := range x {
					sum += complex128(v) * turn(c.sign*float64(i*k)/float64(n))
				}
				return sum / root
			})
			inPlace := slices.Clone(x)
			if c.ours(inPlace, inPlace); !slices.Equal(inPlace, got) {
				t.Fatalf("%s of %d points differs in place", c.name, n)
			}
		}
	}
}

func BenchmarkFFT(b *testing.B) {
	for _, n := range []int{64, 128, 256, 512, 1024, 4096} {
		f, x, dst := NewFFT(n), noise(1, n), make([]complex64, n)
		b.Run(strconv.Itoa(n), func(b *testing.B) {
			for b.Loop() {
				f.Forward(dst, x)
			}
		})
		b.Run(strconv.Itoa(n)+"-in-place", func(b *testing.B) {
			for b.Loop() {
				f.Inverse(x, x)
			}
		})
	}
}
