package replay

import "tandem/dsp"

// activity notes where a recording's power first changes, as its samples go by. A search that
// follows then need not read all of them again.
type activity struct {
	read        int
	least, most float32
	changedBy   int // a number of samples, or 0 while the power is steady
}

func (a *activity) add(x []complex64) {
	const (
		probeSamples, stepSamples = 1024, 4096
		noiseRatio                = 1.6 // probes of steady noise stay within this of each other
	)
	for at := 0; at+probeSamples <= len(x) && a.changedBy == 0 && a.read < searchedSamples; at += stepSamples {
		sum, energy := dsp.Moments(x[at:][:probeSamples])
		energy -= (real(sum)*real(sum) + imag(sum)*imag(sum)) / probeSamples
		if a.read+at == 0 {
			a.least = energy
		}
		a.least, a.most = min(a.least, energy), max(a.most, energy)
		if !(a.most <= noiseRatio*a.least) {
			a.changedBy = a.read + at + probeSamples
		}
	}
	a.read += len(x)
}

// worthSearching returns how many of the first samples to search. A steady recording is alike all through.
func (a *activity) worthSearching() int {
	const afterChangeSamples = 1 << 22
	if a.changedBy == 0 {
		return stretchSamples
	}
	return min(a.changedBy+afterChangeSamples, searchedSamples)
}
