// Package tuner moves samples between a file's rate and centre and those of the waveform.
package tuner

import (
	"errors"
	"fmt"
	"math"

	"tandem/dsp"
	"tandem/internal/dcblock"
	"tandem/internal/recording/container"
)

// SettleSamples of zeros empty the filter of a tuner that raises the rate.
const SettleSamples = 64

// Tuner shifts, resamples and shifts again. A reader shifts first and a writer last, so that the
// shift is always at the file's rate, where there is room for it. A reader's shift would move
// the receiver's DC into the band, so that is removed first.
type Tuner struct {
	Ratio                     float64 // output samples for each input sample
	beforeCycles, afterCycles float64 // per sample
	blockers                  []*dcblock.Blocker
	resamplers                []*dsp.Resampler
	out                       [][]complex64
	outAt                     int64
}

// New returns nil if there is nothing to do.
func New(channels int, inHz, outHz, beforeHz, afterHz float64) (*Tuner, error) {
	switch {
	case inHz == outHz && beforeHz == 0 && afterHz == 0:
		return nil, nil
	case inHz == 0:
		return nil, errors.New("resampling and shifting need the sample rate: give --rate")
	case !(math.Abs(beforeHz) < inHz/2 && math.Abs(afterHz) < outHz/2):
		return nil, fmt.Errorf("--lo-offset %s puts the carrier outside the file's band: it must be under half of --device-rate",
			container.Hertz(beforeHz+math.Copysign(afterHz, -afterHz)))
	}
	t := &Tuner{Ratio: outHz / inHz, beforeCycles: beforeHz / inHz, afterCycles: afterHz / outHz, out: make([][]complex64, channels)}
	t.blockers = dcblock.ForShift(channels, inHz, outHz, beforeHz)
	for inHz != outHz && len(t.resamplers) < channels {
		resampler, err := dsp.NewStagedResampler(inHz, outHz)
		if err != nil {
			return nil, fmt.Errorf("check --rate and --device-rate: %w", err)
		}
		t.resamplers = append(t.resamplers, resampler)
	}
	return t, nil
}

// InputsFor returns how many inputs to give Process, so that neither they nor its outputs number
// more than samples. It is at least 1.
func (t *Tuner) InputsFor(samples int) int { return max(1, int(float64(samples)/max(t.Ratio, 1))) }

// Process takes n samples that begin at input time at, and may change them. Its result is valid
// until the next call.
func (t *Tuner) Process(in [][]complex64, at int64, n int) [][]complex64 {
	for c, x := range in {
		x = x[:n]
		if t.blockers != nil {
			t.blockers[c].Remove(x)
		}
		shift(x, at, t.beforeCycles)
		if t.resamplers != nil {
			x = t.resamplers[c].Process(t.out[c][:0], x)
		}
		t.out[c] = x
	}
	return t.emit()
}

// SkipSilence takes n zeros without filtering them, and returns how many zeros they make. The last
// SettleSamples inputs must have been zeros too. It does nothing, and returns false, unless each
// input makes a whole number of outputs.
func (t *Tuner) SkipSilence(n int) (made int, ok bool) {
	if t.Ratio != math.Trunc(t.Ratio) {
		return 0, false
	}
	made = n * int(t.Ratio)
	t.outAt += int64(made)
	return made, true
}

// Flush ends a run of samples.
func (t *Tuner) Flush() [][]complex64 {
	for c := range t.out {
		if t.out[c] = t.out[c][:0]; t.resamplers != nil {
			t.out[c] = t.resamplers[c].Flush(t.out[c])
		}
	}
	return t.emit()
}

func (t *Tuner) emit() [][]complex64 {
	for _, x := range t.out {
		shift(x, t.outAt, t.afterCycles)
	}
	t.outAt += int64(len(t.out[0]))
	return t.out
}

// Scale turns a count of input samples into one of output samples.
func (t *Tuner) Scale(samples int64) int64 {
	return int64(min(math.Round(float64(samples)*t.Ratio), 1<<62))
}

// Move places an annotation of the input on the output.
func (t *Tuner) Move(a container.Annotation) container.Annotation {
	if a.Start = t.Scale(a.Start); a.Count != nil {
		a.Count = new(t.Scale(*a.Count))
	}
	return a
}

func shift(x []complex64, at int64, stepCycles float64) {
	if stepCycles != 0 {
		_, startCycles := math.Modf(float64(at) * stepCycles)
		dsp.Mix(x, x, startCycles, stepCycles)
	}
}
