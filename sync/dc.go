package sync

import "tandem/dsp"

const dcBlockSamples = 256

// dcTracker is a Kalman filter on the means of blocks. A quiet block says far more about DC than
// one inside a burst, so the estimate is made between bursts and hardly notches the carrier that
// a frequency offset has moved onto DC.
type dcTracker struct {
	dc       complex128
	variance float64
	started  bool
}

// remove subtracts DC from a block with the given moments, and returns its power without DC.
func (t *dcTracker) remove(block []complex64, sum complex64, energy float32) float64 {
	const (
		steadyGain = 1.0 / 64
		stepRatio  = 40 // no carrier of ours moves a block's mean this far
	)
	if energy == 0 {
		return 0 // exact zeros are a gap in the data, and say nothing of the receiver's DC
	}
	mean, total := scale(complex128(sum), 1.0/dcBlockSamples), float64(energy)/dcBlockSamples
	power := max(total-norm(mean), 0)
	noise := max(power, 1e-7*total) / dcBlockSamples
	if !t.started {
		t.started, t.variance = true, noise/8
	}
	surprise := mean - t.dc
	t.variance += noise * steadyGain * steadyGain
	if norm(surprise) > stepRatio*noise {
		t.variance += norm(surprise)
	}
	gain := t.variance / (t.variance + noise)
	t.dc += scale(surprise, gain)
	t.variance = gain * noise
	dsp.AddConst(block, block, complex64(-t.dc))
	return power
}
