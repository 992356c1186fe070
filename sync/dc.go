package sync

import "tandem/dsp"

const dcBlockSamples = 256

// dcTracker is a Kalman filter on the means of blocks. A quiet block says far more about DC than
// one inside a burst, so the estimate is made between bursts and hardly notches the carrier that
// a frequency offset has moved onto DC.
type dcTracker struct {
	dcEstimate
	beforeStep dcEstimate // in case the step was a burst's doing; its variance is zero if there was none
	power      float64    // of the last block
	started    bool
}

type dcEstimate struct {
	dc       complex128
	variance float64
}

// No carrier of ours moves a mean by stepRatio times its variance.
const stepRatio = 40

// remove subtracts DC from a block with the given moments, and returns its power without DC.
func (t *dcTracker) remove(block []complex64, sum complex64, energy float32) float64 {
	const steadyGain = 1.0 / 64
	if energy == 0 {
		return 0 // exact zeros are a gap in the data, and say nothing of the receiver's DC
	}
	mean, power := meanAndPower(sum, energy, len(block))
	noise, surprise := power/dcBlockSamples, mean-t.dc
	if !t.started {
		t.started, t.variance, t.power = true, max(noise/8, norm(surprise)-2*noise), power
	}
	if old := t.beforeStep; old.variance > 0 {
		if t.beforeStep.variance = 0; old.variance < t.variance && norm(mean-old.dc) < min(9*noise, norm(surprise)) {
			t.dcEstimate, surprise = old, mean-old.dc
		}
	}
	// A step inside the block inflates its power, so the last block's is consulted too.
	if norm(surprise) > stepRatio*min(power, t.power)/dcBlockSamples && t.followStep(block) {
		return t.power
	}
	t.power = power
	t.variance += noise * steadyGain * steadyGain
	gain := t.variance / (t.variance + noise)
	t.dc += scale(surprise, gain)
	t.variance = gain * noise
	dsp.AddConst(block, block, complex64(-t.dc))
	return power
}

// followStep looks for the sample at which DC changed, as it does when a gain is switched. If
// there is one, it removes the old DC before it and the new one from it on.
func (t *dcTracker) followStep(block []complex64) bool {
	const leastSamples = 24 // a chip, which is too wide in frequency to pass for DC
	var sum complex128
	var best float64
	at := 0
	for i := len(block) - 1; i >= 0; i-- {
		sum += complex128(block[i]) - t.dc
		if n := float64(len(block) - i); n >= leastSamples && norm(sum) > best*n {
			at, best = i, norm(sum)/n
		}
	}
	after := block[at:]
	total, energy := dsp.Moments(after)
	mean, power := meanAndPower(total, energy, len(after))
	if best <= stepRatio*power {
		return false
	}
	dsp.AddConst(block[:at], block[:at], complex64(-t.dc))
	dsp.AddConst(after, after, complex64(-mean))
	t.beforeStep = t.dcEstimate
	t.dc, t.variance, t.power = mean, power/float64(len(after)), power
	return true
}

// meanAndPower returns the power about the mean no lower than float32 sums can tell it.
func meanAndPower(sum complex64, energy float32, n int) (mean complex128, power float64) {
	mean, total := scale(complex128(sum), 1/float64(n)), float64(energy)/float64(n)
	return mean, max(total-norm(mean), 1e-7*total, 1e-100)
}
