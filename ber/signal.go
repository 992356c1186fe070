package ber

import "math"

func fromDB(dB float64) float64 { return math.Pow(10, dB/10) }

// amplitude is the factor that gives a signal of unit power the given power.
func amplitude(power float64) complex64 { return complex(float32(math.Sqrt(power)), 0) }

func conj(x complex64) complex64 { return complex(real(x), -imag(x)) }

func energy(x complex64) float32 { return real(x)*real(x) + imag(x)*imag(x) }

func samples(n int) []complex64 { return make([]complex64, n) }

func halves[T any](x []T) (first, second []T) { return x[:len(x)/2], x[len(x)/2:] }

func fill[T any](x []T, v T) {
	for i := range x {
		x[i] = v
	}
}

// addPrefix fills the start of a block with its last samples.
func addPrefix(block []complex64, prefix int) { copy(block[:prefix], block[len(block)-prefix:]) }

// raisedCosine is the pulse after matched filtering, t symbols from its peak.
func raisedCosine(t, rollOff float64) complex64 {
	if t == 0 {
		return 1
	}
	sinc, edge := math.Sin(math.Pi*t)/(math.Pi*t), 2*rollOff*t
	taper := math.Pi / 4 // the limit where the denominator vanishes
	if math.Abs(1-edge*edge) > 1e-9 {
		taper = math.Cos(math.Pi*rollOff*t) / (1 - edge*edge)
	}
	return complex(float32(sinc*taper), 0)
}
