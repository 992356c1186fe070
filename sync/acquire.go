package sync

import (
	"math"
	"math/cmplx"

	"tandem/dsp"
	"tandem/frame"
)

// MaxCFO is the largest carrier offset that is acquired, in cycles per sample.
const MaxCFO = 0.075

const (
	// maxPathLag is how far from its expected time a path is looked for, in samples.
	maxPathLag = 15
	// soundingEarly opens the sounding's window in the middle of its prefix.
	soundingEarly = frame.SoundingPrefix / 2

	// A match is the share of a preamble's energy that its strongest path explains. Above tryMatch
	// the header is tried; above sureMatch a failed header is reported.
	tryMatch  = 0.06
	sureMatch = 0.15
)

// acquirer confirms a peak of the score against the known preamble, and finds time and carrier.
type acquirer struct {
	fft      *dsp.FFT
	chip     [frame.ChipSamples]complex64
	sounding [frame.FFTSize]complex64 // by bin
	wave     [frame.FFTSize]complex64 // the same in time, at unit power

	heard [MaxAntennas][2 * frame.FFTSize]complex64 // the sounding symbols, without pulses
	x     [frame.HeaderAt]complex64
}

type acquisition struct {
	start int64
	cfo   float64
	match float64
}

func newAcquirer() acquirer {
	q := acquirer{fft: dsp.NewFFT(frame.FFTSize), chip: frame.Chip()}
	for i, v := range frame.Sounding() {
		q.sounding[frame.SegmentOrder(0).Bin[i]] = v
	}
	q.fft.Inverse(q.wave[:], q.sounding[:])
	dsp.Scale(q.wave[:], q.wave[:], complex(float32(math.Sqrt(frame.FFTSize/float64(frame.Carriers))), 0))
	return q
}

// acquire examines chips thought to start at a time. The score's phase gives the carrier offset
// only modulo one cycle per chip; the sounding symbols settle that, and the time.
func (q *acquirer) acquire(s *Stream, chipsAt int64, score complex128, mirrored bool) acquisition {
	var best acquisition
	antenna := 0
	for a := range s.Antennas() {
		copy(q.heard[a][:], s.blanker.blank(s.span(a, chipsAt-frame.ChipsAt, frame.HeaderAt))[frame.SoundingAt-soundingEarly:])
	}
	for whole := -2.0; whole <= 2; whole++ {
		cfo := (cycles(score) + whole) / frame.ChipSamples
		if math.Abs(cfo) > MaxCFO {
			continue
		}
		if lag, a, match := q.strongestPath(s.Antennas(), cfo, mirrored); match > best.match {
			best, antenna = acquisition{chipsAt - frame.ChipsAt + int64(lag), cfo, match}, a
		}
	}
	if best.match < 2*tryMatch {
		return acquisition{}
	}
	if mirrored {
		return best
	}
	var match float64
	best.cfo, match = q.fitPreamble(s.span(antenna, best.start, frame.HeaderAt), best.cfo)
	best.match = min(best.match, match)
	return best
}

// strongestPath correlates the sounding symbols that were heard, on every antenna.
func (q *acquirer) strongestPath(antennas int, cfo float64, mirrored bool) (lag, antenna int, match float64) {
	const n, early = frame.FFTSize, soundingEarly
	var most, total float32
	for a := range antennas {
		x, y := q.x[:2*n], q.x[:n]
		dsp.Mix(x, q.heard[a][:], 0, -cfo)
		dsp.AddScaled(y, x[n:], 1)
		if mirrored {
			dsp.ConjScale(y, y, 1)
		}
		energy := dsp.Energy(y)
		q.fft.Forward(y, y)
		dsp.MulConj(y, y, q.sounding[:])
		q.fft.Inverse(y, y)
		paths := y[early-maxPathLag : early+maxPathLag+1]
		i := strongest(paths)
		if power := float32(norm(complex128(paths[i]))); power > most {
			lag, antenna, most, total = i-maxPathLag, a, power, energy
		}
	}
	if total == 0 {
		return 0, 0, 0
	}
	return lag, antenna, float64(most/total) * n / frame.Carriers
}

// Each chip, and each half of a sounding symbol, gives one phasor; these are their times.
const preamblePhasors = frame.Chips + 4

var phasorTimes = func() (times [preamblePhasors]float64) {
	for i := range times {
		times[i] = frame.ChipsAt + (float64(i)+0.5)*frame.ChipSamples
		if i >= frame.Chips {
			times[i] = frame.SoundingAt + (float64(i-frame.Chips)+0.5)*frame.FFTSize/2
		}
	}
	return times
}()

// fitPreamble refines the carrier offset over the whole preamble x.
func (q *acquirer) fitPreamble(x []complex64, cfo float64) (refined, match float64) {
	const half = frame.FFTSize / 2
	dsp.Mix(q.x[:], x, 0, -cfo)
	var phasors [preamblePhasors]complex128
	// Each piece is weighed by its own energy, so that an impulse spoils only that piece.
	correlate := func(at int, known []complex64) complex128 {
		piece := q.x[at:][:len(known)]
		return scale(complex128(dsp.Dot(piece, known)), math.Sqrt(float64(len(known))/(float64(dsp.Energy(piece))+1e-300)))
	}
	for i, sign := range frame.ChipSigns() {
		phasors[i] = scale(correlate(frame.ChipsAt+i*frame.ChipSamples, q.chip[:]), float64(sign))
	}
	for i := range 4 {
		phasors[frame.Chips+i] = correlate(frame.SoundingAt+i*half, q.wave[i%2*half:][:half])
	}
	sum := func(from, to int, f float64) (total complex128) {
		for i := from; i < to; i++ {
			total += phasors[i] * turn(-f*phasorTimes[i])
		}
		return total
	}
	// The turn between the two halves of the chips brings the offset within reach of a line fit.
	f := cycles(sum(6, 12, 0)*cmplx.Conj(sum(0, 6, 0))) / (6 * frame.ChipSamples)
	f = refineFrequency(phasors[:], phasorTimes[:], f)
	f = refineFrequency(phasors[:], phasorTimes[:], f)
	match = norm(sum(0, preamblePhasors, f)) / ((chipsSpan + 4*half) * (chipsSpan + 4*half))
	return cfo + f, match
}
