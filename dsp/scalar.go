package dsp

import (
	"math"
	"unsafe"
)

// Go multiplies complex64 through float64, and fuses a*b+c on some CPUs. These helpers do
// neither: a conversion forces each product to be rounded, as the assembly rounds it.

func mul(a, b complex64) complex64 {
	return complex(
		float32(real(a)*real(b))-float32(imag(a)*imag(b)),
		float32(imag(a)*real(b))+float32(real(a)*imag(b)))
}

// mulConj returns a·conj(b).
func mulConj(a, b complex64) complex64 {
	return complex(
		float32(real(a)*real(b))+float32(imag(a)*imag(b)),
		float32(imag(a)*real(b))-float32(real(a)*imag(b)))
}

func mul128(a, b complex128) complex128 {
	return complex(
		float64(real(a)*real(b))-float64(imag(a)*imag(b)),
		float64(imag(a)*real(b))+float64(real(a)*imag(b)))
}

func mulReal(a complex64, w float32) complex64 {
	return complex(float32(real(a)*w), float32(imag(a)*w))
}

// squares returns I² and Q² side by side.
func squares(a complex64) complex64 {
	return complex(float32(real(a)*real(a)), float32(imag(a)*imag(a)))
}

func power(a complex64) float32 {
	return float32(real(a)*real(a)) + float32(imag(a)*imag(a))
}

func conj(a complex64) complex64 { return complex(real(a), -imag(a)) }

func abs(v float32) float32 { return math.Float32frombits(math.Float32bits(v) &^ (1 << 31)) }

// clamp limits v to [lo, hi], and turns NaN into 0.
func clamp(v, lo, hi float32) float32 {
	switch {
	case v > hi:
		return hi
	case v >= lo:
		return v
	case v < lo:
		return lo
	}
	return 0
}

// Floats returns the memory of x as I, Q pairs.
func Floats(x []complex64) []float32 {
	return unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(x))), 2*len(x))
}

// words returns the memory of x a value at a time. Go would move a complex64 in two halves.
func words(x []complex64) []uint64 {
	return unsafe.Slice((*uint64)(unsafe.Pointer(unsafe.SliceData(x))), len(x))
}

func checkLengths(ok bool) {
	if !ok {
		panic("dsp: slice lengths do not match")
	}
}

// vectorPart returns how many of n elements the assembly takes, in steps of a power of two.
// The Go loop that follows it takes the rest, which is all of them without AVX2.
func vectorPart(n, step int) int {
	if useAVX2 {
		return n &^ (step - 1)
	}
	return 0
}
