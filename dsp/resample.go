package dsp

import (
	"fmt"
	"math"
	"math/big"
	"slices"
)

const (
	maxResampleRatio = 1024
	resampleSpan     = 32  // the filter's length, in samples at the lower rate
	resampleBeta     = 7.5 // Kaiser window: about 75 dB down from 0.58 of the lower rate
	resamplePhases   = 256 // table rows for each sample at the lower rate
	resampleChunk    = 2048
)

// Resampler changes the rate of a stream by any ratio up to 1024 either way, with a polyphase
// windowed sinc. It is flat to 0.42 of the lower rate, and whatever would fold into that band,
// or is an image of it, is at least 60 dB down.
//
// Output m is the input at time m·inRate/outRate, with no delay, so it appears only once 16
// later samples at the lower rate have arrived. The output does not depend on how the input is
// cut into calls.
type Resampler struct {
	step, den int64 // each output advances step/den input samples
	width     int   // taps in a row
	phases    int64 // row p serves a fraction of p/phases; exact when phases == den
	table     []float32

	held    []complex64 // input, from the first tap of the next output
	frac    int64       // the next output's time past a whole input sample, over den
	scratch []complex64
}

// NewResampler returns a resampler between two sample rates.
func NewResampler(inRateHz, outRateHz float64) (*Resampler, error) {
	ratio := inRateHz / outRateHz
	if !(inRateHz > 0 && ratio >= 1.0/maxResampleRatio && ratio <= maxResampleRatio) {
		return nil, fmt.Errorf("dsp: cannot resample from %g to %g samples/s: the rates must be positive and within a factor of %d",
			inRateHz, outRateHz, maxResampleRatio)
	}
	const finest = 1 << 48
	r := &Resampler{step: int64(math.Round(ratio * finest)), den: finest}
	exact := new(big.Rat).Quo(new(big.Rat).SetFloat64(inRateHz), new(big.Rat).SetFloat64(outRateHz))
	if exact.Denom().Cmp(big.NewInt(finest)) < 0 {
		r.step, r.den = exact.Num().Int64(), exact.Denom().Int64()
	}
	stretch := max(ratio, 1)
	r.width = 4 * int(math.Ceil(resampleSpan*stretch/4))
	r.phases = min(r.den, int64(math.Ceil(resamplePhases/stretch)))
	r.table = make([]float32, 0, int(r.phases+1)*r.width)
	for p := range r.phases + 1 {
		centre := float64(r.width/2-1) + float64(p)/float64(r.phases)
		for k := range r.width {
			r.table = append(r.table, float32(windowedSinc((float64(k)-centre)/stretch)/stretch))
		}
	}
	r.held = make([]complex64, 0, r.width+resampleChunk)
	r.scratch = make([]complex64, resampleChunk)
	r.Reset()
	return r, nil
}

// windowedSinc is the filter's response t samples from its centre, at the lower rate.
func windowedSinc(t float64) float64 {
	edge := t / (resampleSpan / 2)
	switch {
	case t == 0:
		return 1
	case math.Abs(edge) >= 1 || t == math.Round(t):
		return 0
	}
	window := besselI0(resampleBeta*math.Sqrt(1-edge*edge)) / besselI0(resampleBeta)
	return window * math.Sin(math.Pi*t) / (math.Pi * t)
}

func besselI0(x float64) float64 {
	sum, term := 1.0, 1.0
	for k := 1.0; term > 1e-12; k++ {
		term *= x * x / (4 * k * k)
		sum += term
	}
	return sum
}

// Reset forgets the stream, as if silence had come before the next sample.
func (r *Resampler) Reset() {
	r.held = r.held[:r.width/2-1]
	clear(r.held)
	r.frac = 0
}

// Process takes more input, and appends to dst every output that is now known.
// It allocates only if dst lacks the room. dst must not overlap src.
func (r *Resampler) Process(dst, src []complex64) []complex64 {
	for len(src) > 0 {
		n := min(len(src), resampleChunk)
		r.held = append(r.held, src[:n]...)
		dst, src = r.drain(dst), src[n:]
	}
	return dst
}

// Flush ends the stream: it appends the remaining outputs, as if silence followed, and resets.
// N inputs give ⌈N·outRate/inRate⌉ outputs in all.
func (r *Resampler) Flush(dst []complex64) []complex64 {
	for left := r.width / 2; left > 0; left -= resampleChunk {
		have := len(r.held)
		r.held = r.held[:have+min(left, resampleChunk)]
		clear(r.held[have:])
		dst = r.drain(dst)
	}
	r.Reset()
	return dst
}

func (r *Resampler) row(p int64) []float32 { return r.table[int(p)*r.width:][:r.width] }

// drain appends each output whose taps lie within held, and drops the input that is done with.
func (r *Resampler) drain(dst []complex64) []complex64 {
	starts := len(r.held) - r.width + 1
	if starts <= 0 {
		return dst
	}
	at := 0
	if r.step == 1 && r.phases == r.den {
		dst, at = r.interpolateWhole(dst, starts), starts
	}
	whole, part := int(r.step/r.den), r.step%r.den
	for at < starts {
		dst = append(dst, r.sample(r.held[at:at+r.width]))
		at += whole
		if r.frac += part; r.frac >= r.den {
			r.frac -= r.den
			at++
		}
	}
	r.held = r.held[:copy(r.held, r.held[at:])]
	return dst
}

func (r *Resampler) sample(x []complex64) complex64 {
	if r.phases == r.den {
		return DotReal(x, r.row(r.frac))
	}
	place := r.frac * r.phases
	p := place / r.den
	before, after := DotReal(x, r.row(p)), DotReal(x, r.row(p+1))
	return before + mulReal(after-before, float32(place-p*r.den)/float32(r.den))
}

// interpolateWhole raises the rate by a whole factor, where each phase is a plain FIR filter.
func (r *Resampler) interpolateWhole(dst []complex64, starts int) []complex64 {
	factor, have := int(r.den), len(dst)
	dst = slices.Grow(dst, starts*factor)[:have+starts*factor]
	for p := range factor {
		phase := r.held[r.width/2-1:][:starts] // phase 0 is the input itself
		if p > 0 {
			phase = r.scratch[:starts]
			FIR(phase, r.held, r.row(int64(p)))
		}
		out := dst[have+p:]
		for i, v := range phase {
			out[i*factor] = v
		}
	}
	return dst
}
