package replay

import (
	"math"

	"tandem/dsp"
	"tandem/frame"
	"tandem/internal/recording/sample"
	"tandem/sync"
)

// place is where the chips may begin.
type place struct {
	x     []complex64
	at    int
	ratio float64
	match float64
}

// standsOut reports whether noise could not have matched so well. For noise of power N, a match is
// exponential with a mean of (Chips−1)·N²/L, and the best of a million tries is 14 times that.
func (p place) standsOut() bool {
	chipSamples := frame.ChipSamples * p.ratio
	chips := p.x[p.at:][:int(frame.Chips*chipSamples)]
	power := float64(dsp.Energy(chips)) / float64(len(chips))
	return p.match > 20*(frame.Chips-1)*power*power/chipSamples
}

// chipSteps is how many places are tried within each chip.
const chipSteps = 4

// chipMatcher finds the peak of |Σ s[c]·s[c+1]·P[c]| / L,
// where s is the chips' signs and P[c] the sum of x[n+L]·x*[n] over chip c, of L samples.
// An offset turns every P alike, so one pass serves the whole band.
type chipMatcher struct {
	turns       [frame.Chips - 1]float32 // s[c]·s[c+1]
	sums, spare []complex64
	powers      []float32
}

func newChipMatcher() *chipMatcher {
	const mostSteps = stretchSamples / 4
	m := &chipMatcher{sums: make([]complex64, mostSteps), spare: make([]complex64, mostSteps), powers: make([]float32, mostSteps)}
	signs := frame.ChipSigns()
	for c := range m.turns {
		m.turns[c] = float32(signs[c] * signs[c+1])
	}
	return m
}

func (m *chipMatcher) bestPlace(x []complex64, ratio float64) place {
	chipSamples := frame.ChipSamples * ratio
	lag := int(math.Round(chipSamples))
	edge := func(step int) int { return int(float64(step) * chipSamples / chipSteps) }
	places := int(float64(len(x)-int(frame.BeaconSamples*ratio)) * chipSteps / chipSamples)
	best := place{x: x, ratio: ratio}
	if places <= 0 {
		return best
	}
	bySteps := m.sums[:places+chipSteps*len(m.turns)-1]
	for i, from := 0, 0; i < len(bySteps); i++ {
		to := edge(i + 1)
		bySteps[i] = dsp.Dot(x[from+lag:to+lag], x[from:to])
		from = to
	}
	byChips, matches, powers := m.spare[:len(bySteps)-chipSteps+1], m.sums[:places], m.powers[:places]
	dsp.FIR(byChips, bySteps, []float32{1, 1, 1, 1})
	dsp.SpacedFIR(matches, byChips, m.turns[:], chipSteps)
	dsp.Power(powers, matches)
	var most float32
	for i, power := range powers {
		if power > most && m.explains(power, byChips[i:]) {
			best.at, most = edge(i), power
		}
	}
	best.match = float64(most) / (chipSamples * chipSamples)
	return best
}

// explains reports whether the signs account for half of the way in which P varies from chip to chip.
// The edge of another system's burst matches a few chips strongly, and the rest not at all.
func (m *chipMatcher) explains(match float32, byChips []complex64) bool {
	var p [len(m.turns)]complex64
	for c := range p {
		p[c] = byChips[c*chipSteps]
	}
	sum, energy := dsp.Moments(p[:])
	steady := real(sum)*real(sum) + imag(sum)*imag(sum) // a tone's part
	return match > (float32(len(p))*energy-steady)/2
}

// beaconReader is a receiver for short excerpts.
type beaconReader struct {
	stream          *sync.Stream
	finder          *sync.Finder
	burst           sync.Burst
	shifted, narrow []complex64
}

func newBeaconReader() *beaconReader {
	stream := sync.NewStream(1)
	return &beaconReader{stream: stream, finder: sync.NewFinder(stream)}
}

// read tries offsets across the band, close enough together for the receiver to acquire one.
func (r *beaconReader) read(p place) (best sighting, ok bool) {
	const marginSamples = 512 // of the waveform
	from, to := p.at-int(marginSamples*p.ratio), p.at+int((frame.BeaconSamples+marginSamples)*p.ratio)
	excerpt := p.x[max(from, 0):min(to, len(p.x))]
	resampler, err := dsp.NewStagedResampler(p.ratio, 1)
	if err != nil {
		return sighting{}, false
	}
	r.shifted = append(r.shifted[:0], excerpt...)
	stepCycles := 1.3 * sync.MaxCFO / p.ratio
	steps := int(0.5 / stepCycles)
	for step := -steps; step <= steps; step++ {
		offsetCycles := float64(step) * stepCycles
		dsp.Mix(r.shifted, excerpt, 0, -offsetCycles)
		r.narrow = resampler.Flush(resampler.Process(r.narrow[:0], r.shifted))
		for _, mirrored := range []bool{false, true} {
			if !r.findBurst(mirrored) || ok && r.burst.SNRdB() <= best.snrDB {
				continue
			}
			best, ok = sighting{p.ratio, offsetCycles + r.burst.CFO/p.ratio, mirrored, r.burst.SNRdB()}, true
			if mirrored {
				best.offsetCycles = -offsetCycles + r.burst.CFO/p.ratio
			}
		}
	}
	return best, ok
}

func (r *beaconReader) findBurst(mirrored bool) bool {
	n := len(r.narrow)
	r.stream.Restart(0)
	r.finder.Restart()
	space := r.stream.Space(n)[0]
	copy(space, r.narrow)
	if mirrored {
		sample.SwapIQ(space)
	}
	r.stream.Commit(n)
	r.stream.Pad(2 * frame.BeaconSamples)
	result := sync.BadHeader
	for result == sync.BadHeader {
		result = r.finder.Next(&r.burst, int64(n))
	}
	return result == sync.Found
}
