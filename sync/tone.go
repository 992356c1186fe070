package sync

import (
	"math"
	"math/cmplx"

	"tandem/dsp"
)

// A tone's envelope is followed in slices of a block.
const (
	sliceSamples = 16
	blockSlices  = dcBlockSamples / sliceSamples
)

// wanders are the variances, over a tone's power, by which its envelope may move in a slice: from
// a crystal's harmonic to a carrier with data on it.
var wanders = [...]float64{1e-8, 1e-6, 2e-5, 3e-4, 3e-3, 3e-2, 0.3}

// tone follows one narrow interferer and subtracts it. Its envelope is taken for a random walk,
// with everything else in the block as noise, and a Kalman smoother estimates it. So the notch is
// as narrow as the tone allows, and narrower still inside a burst: a steady tone is measured in
// the quiet, and costs a burst nothing.
type tone struct {
	frequency float64 // cycles per sample
	phase     float64 // cycles, at the start of the block
	power     float64 // the recent mean
	peakPower float64
	blocks    int

	filters [len(wanders)]envelopeFilter
	best    int        // the filter that has predicted best
	last    complex128 // the envelope in the last block's last slice

	wave      [dcBlockSamples]complex64
	predicted complex128 // the envelope that predict subtracted
}

type envelopeFilter struct {
	envelope complex128
	variance float64
	cost     float64 // the fading sum of the logarithms of its squared errors
}

// envelope holds a value for the middle of each slice.
type envelope = [blockSlices]complex128

func newTone(found foundTone) tone {
	t := tone{frequency: found.frequency, power: found.power, peakPower: found.power}
	for i := range t.filters {
		t.filters[i].envelope, t.filters[i].variance = found.envelope, found.power
	}
	return t
}

// predict subtracts the tone as it was at the end of the last block.
func (t *tone) predict(block []complex64) {
	dsp.Ramp(t.wave[:], t.phase, t.frequency)
	t.predicted = t.filters[t.best].envelope
	dsp.AddScaled(block, t.wave[:], complex64(-t.predicted))
}

// correct subtracts what predict left, and moves on to the next block. It returns the power of
// all else in the block.
func (t *tone) correct(block []complex64) float64 {
	var work [dcBlockSamples]complex64
	var seen envelope
	energy := float64(dsp.Energy(block))
	rest := energy
	for i := range seen {
		at := i * sliceSamples
		left := scale(complex128(dsp.Dot(block[at:][:sliceSamples], t.wave[at:][:sliceSamples])), 1.0/sliceSamples)
		rest -= sliceSamples * norm(left)
		seen[i] = t.predicted + left
	}
	rest = max(rest, 1e-6*energy, 1e-8*t.power) / (dcBlockSamples - blockSlices)

	smoothed, gain := t.follow(&seen, rest/sliceSamples)
	for i := range smoothed {
		// Each slice gets the line through its own value, with the slope between its neighbours.
		before, after := max(i-1, 0), min(i+1, blockSlices-1)
		step := complex64(scale(smoothed[after]-smoothed[before], 1/float64((after-before)*sliceSamples)))
		value := complex64(t.predicted-smoothed[i]) + step*((sliceSamples-1)/2.0)
		for n := range sliceSamples {
			work[i*sliceSamples+n] = value
			value -= step
		}
	}
	dsp.Mul(work[:], work[:], t.wave[:])
	dsp.AddScaled(block, work[:], 1)
	t.advance(&smoothed, gain)
	return rest
}

// follow runs every filter over a block whose slices have the given noise variance. It returns
// the best one's smoothed envelope, and the gain of that filter for a slice.
func (t *tone) follow(seen *envelope, noise float64) (smoothed envelope, gain float64) {
	const memory = 1 - 1.0/32
	var mean complex128
	for _, v := range seen {
		mean += scale(v, 1.0/blockSlices)
	}
	var power float64
	for _, v := range seen {
		power += norm(v) / blockSlices
	}
	if power < min(t.power/8, 3*noise) && norm(mean) < 9*noise/blockSlices {
		// It is keyed off, and there is nothing to subtract.
		for k := range t.filters {
			t.filters[k].envelope, t.filters[k].variance = 0, 0
		}
		return smoothed, 0
	}
	var filtered [len(wanders)]envelope
	var pull [len(wanders)][blockSlices]float64 // of each slice towards the next
	var gains, wander, errors [len(wanders)]float64
	for k := range t.filters {
		wander[k] = wanders[k] * t.power
	}
	// A tone that is keyed, or a gain that is switched, moves the envelope further than any walk.
	surprise, trusted := norm(mean-t.predicted), &t.filters[t.best]
	jumped := surprise > stepRatio*(noise/blockSlices+trusted.variance+blockSlices*wander[t.best])
	if jumped {
		for k := range wander {
			wander[k] = max(wander[k], surprise/blockSlices)
		}
	}
	for i, v := range seen {
		for k := range t.filters {
			f := &t.filters[k]
			prior, miss := f.variance+wander[k], v-f.envelope
			gains[k] = prior / (prior + noise)
			f.envelope += scale(miss, gains[k])
			f.variance = gains[k] * noise
			errors[k] += norm(miss)
			filtered[k][i], pull[k][i] = f.envelope, f.variance
		}
	}
	for k := range t.filters {
		t.filters[k].cost = memory*t.filters[k].cost + math.Log(errors[k]/noise+1e-9)
	}
	for k := range t.filters {
		if t.filters[k].cost < t.filters[t.best].cost {
			t.best = k
		}
	}
	smoothed = filtered[t.best]
	for i := blockSlices - 2; i >= 0; i-- {
		variance := pull[t.best][i]
		smoothed[i] += scale(smoothed[i+1]-smoothed[i], variance/(variance+wander[t.best]))
	}
	return smoothed, gains[t.best]
}

// advance steers the frequency by the envelope's turn over a block, no faster than a
// filter of the given gain can report it.
func (t *tone) advance(smoothed *envelope, gain float64) {
	const slowest = 1.0 / 64
	var change complex128
	var power float64
	for _, v := range smoothed {
		change, t.last = change+scale(v*cmplx.Conj(t.last), 1.0/blockSlices), v
		power += norm(v) / blockSlices
	}
	t.skip()
	t.blocks++
	recent := max(1/float64(t.blocks+1), slowest)
	t.power += recent * (power - t.power)
	t.peakPower = max(t.peakPower, t.power)
	if change != 0 {
		presence := min(cmplx.Abs(change)/t.power, 1) // while it is keyed off, the turn is noise
		t.frequency += min(recent, gain*blockSlices/2) * presence * cycles(change) / sliceSamples
		t.frequency -= math.Round(t.frequency)
	}
}

// A tone within dcReach of DC moves the means of blocks, and so the estimate of DC.
const dcReach = 3.0 / dcBlockSamples

func (t *tone) nearDC() bool { return math.Abs(t.frequency) < dcReach }

// wide reports whether the notch takes in more than the tone's own line.
func (t *tone) wide() bool { return wanders[t.best] > 1e-4 }

// skip lets a block's time pass.
func (t *tone) skip() { _, t.phase = math.Modf(t.phase + t.frequency*dcBlockSamples) }
