package sync

import (
	"slices"

	"tandem/dsp"
	"tandem/frame"
)

// The bins beyond the carriers hold only noise. A pulse is wide, so it shows there even when it
// is far weaker than the burst, and a relay that amplifies passes those bins on.
const (
	firstGuardBin = frame.Carriers/2 + 1
	guardBins     = frame.FFTSize - frame.Carriers - 1
)

// GuardNoise returns the mean power of a symbol's bins beyond the carriers.
func GuardNoise(bins *[frame.FFTSize]complex64) float32 {
	return dsp.Energy(bins[firstGuardBin:][:guardBins]) / guardBins
}

// judgeSymbols sets trust from each symbol's guard noise. Less than floor is never a pulse.
func (g *Grid) judgeSymbols(floor float32) {
	const (
		struckRatio = 3.5 // noise reaches this once in 10⁷ symbols
		// What a blanked pulse took of the signal shows only in part.
		unseen = 2
	)
	g.trust = g.trust[:0]
	var sum, most float32
	for _, n := range g.guard {
		sum += n
		if n > most {
			most = n
		}
	}
	if most <= max(0.7*struckRatio*sum/float32(len(g.guard)), floor) {
		return
	}
	g.trust = append(g.trust, g.guard...)
	slices.Sort(g.trust)
	usual := max(g.trust[len(g.trust)/2], floor/struckRatio)
	if most <= struckRatio*usual {
		g.trust = g.trust[:0]
		return
	}
	for i, n := range g.guard {
		g.trust[i] = 1
		if n > struckRatio*usual {
			g.trust[i] = usual / (unseen * n)
		}
	}
}

// Struck reports whether a pulse has struck any symbol of the last Load.
func (g *Grid) Struck() bool { return len(g.trust) > 0 }

// Trust returns the usual noise over that of the worst of n symbols, counted from the body's
// start. It is 1 unless a pulse has struck one of them.
func (g *Grid) Trust(symbol, n int) float32 {
	if !g.Struck() {
		return 1
	}
	return slices.Min(g.trust[symbol:][:n])
}

// knownWeights returns the weight of each symbol of a segment in an estimate from its known
// values, and the factor by which pulses have raised that estimate's noise.
func (g *Grid) knownWeights(segment int) (weights [frame.SegmentSymbols]float32, noise float32) {
	const n = frame.SegmentSymbols
	if !g.Struck() {
		return [n]float32{1.0 / n, 1.0 / n, 1.0 / n, 1.0 / n}, 1
	}
	var sum float32
	for i := range weights {
		weights[i] = g.Trust(segment*n+i-i%g.patternSymbols, g.patternSymbols)
		sum += weights[i]
	}
	for i := range weights {
		weights[i] /= sum
		noise += n * weights[i] * weights[i] / g.trust[segment*n+i]
	}
	return weights, noise
}
