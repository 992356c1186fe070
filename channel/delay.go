package channel

import (
	"math"
	"sync"

	"tandem/dsp"
)

// A fractional delay is a Kaiser-windowed sinc, good to -55 dB within ±0.41 of the sample rate.
const (
	delayTaps   = 24
	delayPhases = 1024
	kaiserBeta  = 6.5
)

// delayFilters[p][k] weighs sample k of delayTaps to give the value at delayTaps/2 - 1 + p/delayPhases.
var delayFilters = sync.OnceValue(func() *[delayPhases][delayTaps]float32 {
	var filters [delayPhases][delayTaps]float32
	const half = delayTaps / 2
	for p := 1; p < delayPhases; p++ {
		for k := range delayTaps {
			t := float64(k-half+1) - float64(p)/delayPhases
			window := besselI0(kaiserBeta*math.Sqrt(1-t*t/(half*half))) / besselI0(kaiserBeta)
			filters[p][k] = float32(window * math.Sin(math.Pi*t) / (math.Pi * t))
		}
	}
	return &filters
})

func besselI0(x float64) float64 {
	sum := 1.0
	for k, term := 1.0, 1.0; term > 1e-10; k++ {
		term *= x * x / (4 * k * k)
		sum += term
	}
	return sum
}

// splitShift rounds a shift in samples to whole samples and a filter's phase.
func splitShift(shift float64) (whole int64, phase int) {
	steps := int64(math.Round(shift * delayPhases))
	phase = int(steps & (delayPhases - 1))
	return (steps - int64(phase)) / delayPhases, phase
}

// interpolate returns len(src)-delayTaps+1 samples, in scratch or in src.
func interpolate(scratch, src []complex64, phase int) []complex64 {
	n := len(src) - delayTaps + 1
	if phase == 0 {
		return src[delayTaps/2-1:][:n]
	}
	dsp.FIR(scratch[:n], src, delayFilters()[phase][:])
	return scratch[:n]
}
