// Package dcblock removes a receiver's own DC before its samples are shifted in frequency. After
// the shift it would be a tone in the band.
package dcblock

import (
	"math"

	"tandem/dsp"
)

// Blocker is a Kalman filter on the means of blocks, so it learns DC mostly from the quiet between
// bursts. It subtracts what earlier blocks have shown, and so adds no delay. Its result does not
// depend on how the samples are cut into calls.
type Blocker struct {
	block []complex64 // the samples so far of the block that is being measured
	taper []float32   // sums to 1, and keeps a strong signal elsewhere in the band out of the mean

	dc       complex128
	variance float64
	started  bool
}

// ForShift returns a Blocker for each channel of a stream that is shifted and then resampled. It
// returns none if DC stays where the receiver looks for it, or lands where the resampler removes it.
func ForShift(channels int, fromHz, toHz, shiftHz float64) []*Blocker {
	const stopBand = 0.62 // of the output's rate
	if shiftHz == 0 || math.Abs(shiftHz) >= stopBand*toHz {
		return nil
	}
	blockers := make([]*Blocker, channels)
	for i := range blockers {
		blockers[i] = newBlocker(fromHz / toHz)
	}
	return blockers
}

func newBlocker(oversampling float64) *Blocker {
	const waveformSamples, mostOversampling = 256, 256
	n := int(waveformSamples * min(max(oversampling, 1), mostOversampling))
	b := &Blocker{block: make([]complex64, 0, n), taper: make([]float32, n)}
	for i := range b.taper {
		b.taper[i] = float32((1 - math.Cos(2*math.Pi*float64(i)/float64(n))) / float64(n))
	}
	return b
}

// Remove subtracts DC from x, in place.
func (b *Blocker) Remove(x []complex64) {
	for len(x) > 0 {
		part := x[:min(len(x), cap(b.block)-len(b.block))]
		x = x[len(part):]
		b.block = append(b.block, part...)
		dsp.AddConst(part, part, complex64(-b.dc))
		if len(b.block) == cap(b.block) {
			b.learn()
			b.block = b.block[:0]
		}
	}
}

func (b *Blocker) learn() {
	const (
		independent = 256 / 1.5 // samples under the taper, if its power is all in the waveform's band
		steadyGain  = 1.0 / 64
		stepRatio   = 40 // no carrier of a burst moves a mean by this many variances
	)
	energy := dsp.Energy(b.block)
	if !(energy < 1e30) {
		return // invalid samples say nothing
	}
	mean, total := complex128(dsp.DotReal(b.block, b.taper)), float64(energy)/float64(len(b.block))
	noise := max(total-norm(mean), 1e-7*total, 1e-100) / independent
	surprise := mean - b.dc
	switch {
	case norm(surprise) > stepRatio*noise:
		b.dc, b.variance, b.started = mean, noise, true
		return
	case !b.started:
		b.variance, b.started = noise/64, true // a burst at the very start must not pass for DC
	}
	b.variance += noise * steadyGain * steadyGain
	gain := b.variance / (b.variance + noise)
	b.dc += surprise * complex(gain, 0)
	b.variance = gain * noise
}

func norm(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }
