package hwtest

import (
	"math"
	"math/cmplx"
	"math/rand/v2"

	"tandem/dsp"
)

const (
	probeSamples = 1024
	probeRMS     = 0.2 // as the daemons' bursts
	probeBand    = 0.8 // of the sample rate
	// minMatch is the share of a capture's power that the probe must explain to count as found.
	// Noise alone reaches about 0.01.
	minMatch = 0.04
)

// newProbe returns n samples, a power of two, of noise with the waveform's band and level.
func newProbe(n int) []complex64 {
	random := rand.New(rand.NewPCG(1, 2))
	x := make([]complex64, n)
	for k := 1; k < int(probeBand/2*float64(n)); k++ {
		for _, bin := range []int{k, n - k} {
			x[bin] = complex64(cmplx.Rect(probeRMS/math.Sqrt(probeBand), 2*math.Pi*random.Float64()))
		}
	}
	dsp.NewFFT(n).Inverse(x, x)
	return x
}

// echo is a probe as it came back.
type echo struct {
	found, clipped bool
	at             float64 // samples into the capture
	snrDB          float64
}

// findEcho locates the probe in a capture, to a fraction of a sample. It removes the capture's DC.
func findEcho(capture, probe []complex64) echo {
	e := echo{clipped: dsp.Peak(capture) >= clipLevel}
	sum, _ := dsp.Moments(capture)
	dsp.AddConst(capture, capture, -sum/complex(float32(len(capture)), 0))

	correlation := make([]complex128, len(capture)-len(probe)+1)
	best := 0
	for lag := range correlation {
		correlation[lag] = complex128(dsp.Dot(capture[lag:][:len(probe)], probe))
		if cmplx.Abs(correlation[lag]) > cmplx.Abs(correlation[best]) {
			best = lag
		}
	}
	// The correlation is band-limited, so sinc interpolation finds its peak between samples.
	const reach = 24
	var peak float64
	for fraction := -0.6; fraction <= 0.6; fraction += 0.01 {
		var value complex128
		for lag := max(best-reach, 0); lag <= min(best+reach, len(correlation)-1); lag++ {
			t := math.Pi * (float64(best-lag) + fraction + 1e-9)
			value += correlation[lag] * complex(math.Sin(t)/t, 0)
		}
		if size := cmplx.Abs(value); size > peak {
			peak, e.at = size, float64(best)+fraction
		}
	}
	match := min(peak*peak/(float64(dsp.Energy(probe))*float64(dsp.Energy(capture[best:][:len(probe)]))+1e-30), 0.9999)
	e.found, e.snrDB = match >= minMatch, decibels(match/(1-match))
	return e
}
