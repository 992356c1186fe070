package sync

import (
	"math"
	"math/cmplx"

	"tandem/dsp"
	"tandem/frame"
)

// Pattern is what one transmitter multiplies the known signs by in the four symbols of a segment.
// Its values have unit size, and transmitters that send together have orthogonal patterns.
type Pattern [frame.SegmentSymbols]complex64

// Tracker follows one transmitter's channel through a Grid. In segment s, on carrier k, it is
//
//	e^(j2π·s·(drift·k + spin)) · gain[s]·base[k]
//
// where base comes from the training, drift is the sample clocks' difference, spin is the carrier
// offset left over, and gain follows fading. When the paths fade apart, paths replace gain·base.
// The whole body is at hand, so each estimate draws on later pilots as well as earlier ones.
type Tracker struct {
	base   [frame.Carriers]complex64
	drift  float64
	spin   float64 // the steady part of gain's turn, in cycles per segment
	points []point
	paths  [][frame.Carriers]complex64 // by segment; empty while gain serves
	doubt  float64                     // the share of base that a pulse may have spoilt

	smoother     Smoother
	slope, model [frame.Carriers]complex64
	slopeStep    [frame.Carriers]complex64
	nextSegment  int // the one that slope·slopeStep serves, or 0
}

// The training has gain 1 by definition, and counts as this many segments of pilots. Its full
// weight would drag on a fading channel.
const trainingWeight = 4

// point is what one segment's pilots say.
type point struct {
	pilots [frame.Pilots]pilot
	sum    complex128 // Σ weight·seen·conj(base): gain times its weight
	weight float64    // the inverse of the variance of sum/weight
	gain   complex128
	misfit float64

	before, after             complex128 // the neighbours' sums, for smoothing
	weightBefore, weightAfter float64
}

type pilot struct {
	seen, base complex128
	weight     float64
	frequency  float64
}

// Fit estimates the channel of the transmitter with a pattern, given the noise on each carrier.
func (t *Tracker) Fit(g *Grid, pattern *Pattern, noise *[frame.Carriers]float32) {
	t.points, t.paths = resize(t.points, len(g.Segments)), resize(t.paths, len(g.Segments))[:0]
	t.drift, t.spin, t.nextSegment = 0, 0, 0
	if !t.train(g, pattern, noise) {
		clear(t.base[:])
		clear(t.points)
		return
	}
	t.collect(g, pattern, noise)
	t.fitDrift(g.symbolSamples * frame.SegmentSymbols)
	t.fitSpin()
	t.fitGain()
	// A misfit 27 dB below the signal costs no modulation anything.
	const harmless = 0.002
	misfit, snr := t.measureMisfit(), t.points[0].weight/(trainingWeight*frame.Pilots)
	if misfit > max(1.6, harmless*snr) {
		t.fitPaths(&g.wiener, misfit)
	}
}

// Channel fills dst with the channel on the data carriers of a segment, from 1 up.
func (t *Tracker) Channel(dst *[frame.DataCarriers]complex64, segment int) {
	t.slopeTo(segment)
	spin := turn(t.spin * float64(segment))
	if gain := t.points[segment].gain; len(t.paths) == 0 {
		dsp.MulScale(t.model[:], t.base[:], t.slope[:], complex64(gain*spin))
	} else {
		dsp.MulScale(t.model[:], t.paths[segment][:], t.slope[:], complex64(spin))
	}
	dsp.Gather(dst[:], t.model[:], frame.SegmentOrder(segment).Index[:frame.DataCarriers])
}

// slopeTo sets slope to the drift's turn in a segment. Segments are mostly asked for in order, and
// then one product takes the place of a ramp.
func (t *Tracker) slopeTo(segment int) {
	switch {
	case segment == 1:
		frame.Slope(&t.slopeStep, t.drift)
		t.slope, t.nextSegment = t.slopeStep, 2
	case segment > 1 && segment == t.nextSegment:
		dsp.Mul(t.slope[:], t.slope[:], t.slopeStep[:])
		t.nextSegment++
	default:
		frame.Slope(&t.slope, t.drift*float64(segment))
		t.nextSegment = 0
	}
}

// Trained returns the channel during the training, by carrier index. It is not to be changed.
func (t *Tracker) Trained() *[frame.Carriers]complex64 { return &t.base }

// Misfit returns the power by which a segment's pilots miss the channel, over that of the noise.
// It is about 1, unless interference or lost samples have struck the segment.
func (t *Tracker) Misfit(segment int) float64 { return t.points[segment].misfit }

// train sets base, and reports whether the transmitter is there at all.
func (t *Tracker) train(g *Grid, pattern *Pattern, noise *[frame.Carriers]float32) bool {
	const present = 10 // noise alone leaves this much energy once in some hundreds of bursts
	clear(t.base[:])
	weights, raised := g.knownWeights(0)
	for i, w := range pattern {
		dsp.AddScaled(t.base[:], g.Segments[0][i][:], times(complex(real(w), -imag(w)), weights[i]))
	}
	dsp.Mul(t.base[:], t.base[:], frame.KnownSigns(0))
	var variance float32
	for _, n := range noise {
		variance += n / (frame.Carriers * frame.SegmentSymbols)
	}
	variance *= raised
	const struckDoubt = 0.05
	t.doubt = 0
	if raised > frame.SegmentSymbols {
		t.doubt = struckDoubt
	}
	return t.smoother.Smooth(&t.base, variance) > present*variance
}

func (t *Tracker) collect(g *Grid, pattern *Pattern, noise *[frame.Carriers]float32) {
	for s := 1; s < len(t.points); s++ {
		index, signs := frame.SegmentOrder(s).Index[frame.DataCarriers:], frame.KnownSigns(s)
		weights, raised := g.knownWeights(s)
		var weighted Pattern
		for i, w := range pattern {
			weighted[i] = times(w, weights[i])
		}
		for j := range t.points[s].pilots {
			var re, im float32
			for i, w := range &weighted {
				y := g.Segments[s][i][frame.DataCarriers+j]
				re += real(y)*real(w) + imag(y)*imag(w)
				im += imag(y)*real(w) - real(y)*imag(w)
			}
			k := index[j]
			t.points[s].pilots[j] = pilot{
				seen:      scale(complex128(complex(re, im)), float64(real(signs[j]))),
				base:      complex128(t.base[k]),
				weight:    float64(frame.SegmentSymbols / (raised * noise[k])),
				frequency: float64(frame.Frequency(int(k))),
			}
		}
	}
}

// fitDrift finds the slope across the pilots, whatever their common phase, and takes it out of
// them. It goes segment by segment, so that the slope not yet explained stays small.
func (t *Tracker) fitDrift(segmentSamples int) {
	const crystalSpread = 60e-6 // both hops' sample clocks together
	prior := crystalSpread * float64(segmentSamples) / frame.FFTSize
	information := 1 / (prior * prior)
	for s := 1; s < len(t.points); s++ {
		var sum, moment complex128
		var weight, first, second, power float64
		for j := range t.points[s].pilots {
			p := &t.points[s].pilots[j]
			u := scale(p.seen*cmplx.Conj(p.base)*turn(-t.drift*float64(s)*p.frequency), p.weight)
			w := p.weight * norm(p.base)
			sum, moment = sum+u, moment+scale(u, p.frequency)
			weight, first, second = weight+w, first+w*p.frequency, second+w*p.frequency*p.frequency
			power += p.weight * norm(p.seen)
		}
		if weight == 0 {
			continue
		}
		// Trust the segment less if it does not look like the channel at all.
		trust := 1 / max(1, (power-norm(sum)/weight)/(3*frame.Pilots))
		lever := 2 * math.Pi * float64(s)
		information += trust * 2 * lever * lever * (second - first*first/weight) * norm(sum) / (weight * weight)
		t.drift += trust * 2 * lever * imag(moment*cmplx.Conj(sum)) / weight / information
	}

	var typical float64
	for s := 1; s < len(t.points); s++ {
		pt := &t.points[s]
		pt.sum, pt.weight = 0, 0
		for j := range pt.pilots {
			p := &pt.pilots[j]
			p.seen *= turn(-t.drift * float64(s) * p.frequency)
			pt.sum += scale(p.seen*cmplx.Conj(p.base), p.weight)
			pt.weight += p.weight * norm(p.base)
		}
		typical += pt.weight / float64(len(t.points)-1)
	}
	t.points[0].sum, t.points[0].weight = complex(trainingWeight*typical, 0), trainingWeight*typical
}

// fitSpin finds the carrier offset that is left, and takes it out of the pilots.
func (t *Tracker) fitSpin() {
	n := len(t.points)
	if n < frame.PilotCycle+4 {
		for lag := 1; lag == 1 || 3*lag <= 2*n; lag *= 3 {
			t.spin += cycles(t.correlateSums(lag)*turn(-t.spin*float64(lag))) / float64(lag)
		}
	} else {
		// A cycle apart, the pilots are on the same carriers, so a change in the channel's shape
		// cannot pass for a turn. Only a steady turn from each segment to the next adds whole ones.
		if next := t.correlateSums(1); cmplx.Abs(next) > 0.9*real(t.correlateSums(0)) {
			t.spin = cycles(next)
		}
		var sum complex128
		for s := 1 + frame.PilotCycle; s < n; s++ {
			for j := range frame.Pilots {
				p := &t.points[s].pilots[j]
				sum += scale(p.seen*cmplx.Conj(t.points[s-frame.PilotCycle].pilots[j].seen), p.weight)
			}
		}
		t.spin += cycles(sum*turn(-t.spin*frame.PilotCycle)) / frame.PilotCycle
	}
	// In a short, weak body most of that is noise, and the beacon's offset is the better guess.
	const usualSpin = 0.003
	variance := 6 / (t.points[0].weight / trainingWeight * float64(n*n*n) * 4 * math.Pi * math.Pi)
	expected := usualSpin*usualSpin + t.spin*t.spin/2
	t.spin *= expected / (expected + variance)
	for s := range t.points {
		pt, back := &t.points[s], turn(-t.spin*float64(s))
		pt.sum *= back
		for j := range pt.pilots {
			pt.pilots[j].seen *= back
		}
	}
}

// correlateSums correlates the pilots' sums with those lag segments before.
func (t *Tracker) correlateSums(lag int) (sum complex128) {
	for s := max(lag, 1); s < len(t.points); s++ {
		earlier := t.points[s-lag].sum
		if s == lag {
			earlier /= trainingWeight
		}
		sum += t.points[s].sum * cmplx.Conj(earlier)
	}
	return sum
}

// fitGain averages each segment with its neighbours, over the span that best predicts every
// segment from the others: long for a still channel in noise, short for a moving one.
func (t *Tracker) fitGain() {
	best, least := 1.0, math.Inf(1)
	for _, memory := range [...]float64{1, 0.85, 0.65, 0.4, 0.1} {
		miss := t.gatherNeighbours(memory)
		if miss >= least {
			t.gatherNeighbours(best)
			break
		}
		best, least = memory, miss
		if miss < 1.15*float64(len(t.points)-1) {
			break // no more than the noise
		}
	}
	for s := range t.points {
		p := &t.points[s]
		p.gain = scale(p.before+p.sum+p.after, 1/(p.weightBefore+p.weight+p.weightAfter+1e-300))
	}
}

// gatherNeighbours sums each point's neighbours, fading by memory a segment, and returns how
// badly they predict the points.
func (t *Tracker) gatherNeighbours(memory float64) (miss float64) {
	var sum complex128
	var weight float64
	for s := range t.points {
		p := &t.points[s]
		p.before, p.weightBefore = sum, weight
		sum, weight = scale(sum+p.sum, memory), memory*(weight+p.weight)
	}
	sum, weight = 0, 0
	for s := len(t.points) - 1; s >= 0; s-- {
		p := &t.points[s]
		p.after, p.weightAfter = sum, weight
		sum, weight = scale(sum+p.sum, memory), memory*(weight+p.weight)
		if s > 0 && p.weight > 0 {
			miss += norm(p.sum-scale(p.before+p.after, p.weight/(p.weightBefore+p.weightAfter))) / p.weight
		}
	}
	return miss
}

// measureMisfit sets each segment's misfit to gain·base, and returns their mean.
func (t *Tracker) measureMisfit() (mean float64) {
	for s := 1; s < len(t.points); s++ {
		pt := &t.points[s]
		pt.misfit = 0
		for j := range pt.pilots {
			p := &pt.pilots[j]
			pt.misfit += p.weight * norm(p.seen-pt.gain*p.base) / frame.Pilots
		}
		mean += pt.misfit / float64(len(t.points)-1)
	}
	return mean
}
