package sync

import (
	"math"
	"math/cmplx"
)

func norm(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }

func scale(z complex128, k float64) complex128 { return complex(real(z)*k, imag(z)*k) }

// cycles returns the phase of z, from -1/2 to 1/2.
func cycles(z complex128) float64 { return math.Atan2(imag(z), real(z)) / (2 * math.Pi) }

var turns = func() (table [256]complex128) {
	for i := range table {
		table[i] = cmplx.Rect(1, 2*math.Pi*float64(i)/float64(len(table)))
	}
	return table
}()

// turn returns e^(j2π·cycles) to within 1e-6, several times faster than math.Sincos.
func turn(cycles float64) complex128 {
	const rounder = 0x1.8p52 // adding it leaves the nearest integer in the low bits
	steps := cycles * float64(len(turns))
	whole := steps + rounder
	rest := (steps - (whole - rounder)) * (2 * math.Pi / float64(len(turns)))
	return turns[uint8(math.Float64bits(whole))] * complex(1-rest*rest/2, rest)
}

// refineFrequency improves a frequency f, in cycles per unit of time, of phasors x taken at the
// given times, by fitting a line to their phases. f must hold the phases within a third of a turn.
func refineFrequency(x []complex128, times []float64, f float64) float64 {
	var sum, moment complex128
	var centre, spread float64
	for _, t := range times {
		centre += t / float64(len(times))
	}
	for i, v := range x {
		t := times[i] - centre
		v *= turn(-f * t)
		sum += v
		moment += scale(v, t)
		spread += t * t / float64(len(x))
	}
	if sum == 0 {
		return f
	}
	return f + imag(moment*cmplx.Conj(sum))/(norm(sum)*spread*2*math.Pi)
}

// resize returns s with length n, on new memory only if it must. The contents are not kept.
func resize[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n, n+n/4)
	}
	return s[:n]
}
