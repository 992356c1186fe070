package sync

import (
	"tandem/dsp"
	"tandem/frame"
)

// The idle search works in steps of 8 samples. At each it sums the coherence between samples one
// chip apart over the length of the chips, with the signs that the preamble gives. The result, the
// score, has a size of SNR/(1+SNR) on a preamble and a phase that tells the carrier offset.
const (
	stepSamples = 8
	scoreSteps  = (frame.Chips - 1) * frame.ChipSamples / stepSamples
	chipsSpan   = frame.Chips * frame.ChipSamples
	tileSteps   = 1024

	// Noise passes this once in about 200,000 samples, and a preamble does from -6 dB up.
	triggerScore = 0.18
	// A score that noise never reaches.
	clearScore = 0.5
)

// The sum goes over each chip's steps first, and then over the chips.
const chipSteps = frame.ChipSamples / stepSamples

var (
	chipTaps  = [chipSteps]float32{1, 1, 1}
	scoreTaps = func() (taps [frame.Chips - 1]float32) {
		signs := frame.ChipSigns()
		for chip := range taps {
			taps[chip] = signs[chip] * signs[chip+1] / scoreSteps
		}
		return taps
	}()
)

// Sighting is what a search came to.
type Sighting int

// The outcomes of Finder.Next.
const (
	NeedSamples Sighting = iota // the stream ran out
	Reached                     // every preamble that ends before the limit has been reported
	Found                       // a burst with a good header
	BadHeader                   // a preamble; of the Burst, only Start and CFO hold
)

// Clues counts things that were nearly bursts, to explain why nothing decodes.
type Clues struct {
	Mirrored     int64 // preambles with I and Q swapped
	Unconfirmed  int64 // clear chips with no sounding after them: too far off in carrier or rate
	OtherVersion int64
}

// Finder finds the bursts in a Stream, in order of time.
type Finder struct {
	stream *Stream
	at     int64 // where the chips would start, for the next step to be tried

	scores           []complex64
	scoresAt         int64
	coherence, spare []complex64

	acquirer acquirer
	reader   headerReader

	Clues Clues
}

// NewFinder returns a Finder at the start of a stream.
func NewFinder(s *Stream) *Finder {
	f := &Finder{
		stream:    s,
		scores:    make([]complex64, 0, tileSteps),
		coherence: make([]complex64, tileSteps+scoreSteps),
		spare:     make([]complex64, tileSteps+scoreSteps),
		acquirer:  newAcquirer(),
		reader:    newHeaderReader(),
	}
	f.Restart()
	return f
}

// Restart follows a Restart of the stream.
func (f *Finder) Restart() {
	f.at, f.scores = f.stream.Next()-leadSamples/2, f.scores[:0]
}

// Searched returns the time before which every preamble's chips have been seen whole.
func (f *Finder) Searched() int64 { return f.at + chipsSpan }

// Oldest returns a time before the start of any burst still to be found.
func (f *Finder) Oldest() int64 { return f.at - leadSamples }

// Next searches on, until Searched reaches limit, and fills b with what it finds.
func (f *Finder) Next(b *Burst, limit int64) Sighting {
	for f.Searched() < limit {
		scores := f.scoresFrom(1)
		if scores == nil {
			return NeedSamples
		}
		if left := limit - f.Searched(); left < int64(len(scores))*stepSamples {
			scores = scores[:(left+stepSamples-1)/stepSamples]
		}
		quiet := dsp.FirstAbove(scores, triggerScore*triggerScore)
		f.at += int64(quiet) * stepSamples
		if quiet == len(scores) {
			continue
		}

		// A sidelobe can trigger up to a preamble's length before the peak.
		if scores = f.scoresFrom(scoreSteps); scores == nil {
			return NeedSamples
		}
		if peak := strongest(scores[:scoreSteps]); peak > 0 {
			f.at += int64(peak) * stepSamples
			continue
		}
		if sighting, ok := f.examine(b, complex128(scores[0])); ok {
			return sighting
		}
		f.at += frame.ChipSamples
	}
	return Reached
}

// examine takes a peak of the score through acquisition and the header. It returns false if the
// peak was no preamble.
func (f *Finder) examine(b *Burst, score complex128) (Sighting, bool) {
	if f.at+frame.HeaderAt > f.stream.end() {
		return NeedSamples, true
	}
	fit := f.acquirer.acquire(f.stream, f.at, score, false)
	if fit.match < tryMatch {
		if norm(score) > clearScore*clearScore {
			if f.acquirer.acquire(f.stream, f.at, score, true).match > sureMatch {
				f.Clues.Mirrored++
			} else {
				f.Clues.Unconfirmed++
			}
		}
		return 0, false
	}
	if fit.start+frame.BeaconSamples+maxPathLag > f.stream.end() {
		return NeedSamples, true
	}
	b.stream, b.Start, b.CFO = f.stream, fit.start, fit.cfo
	switch err := f.reader.read(b); {
	case err == nil:
		f.at += frame.BeaconSamples - leadSamples
		return Found, true
	case err != frame.ErrHeader: //nolint:errorlint // the sentinel is never wrapped
		f.Clues.OtherVersion++
	case fit.match < sureMatch:
		return 0, false
	}
	// Samples may have been lost in the header, so the next preamble may come early.
	f.at += chipsSpan
	return BadHeader, true
}

// scoresFrom returns the scores from the present step on, or nil if there are fewer than n yet.
func (f *Finder) scoresFrom(n int) []complex64 {
	if skip := (f.at - f.scoresAt) / stepSamples; skip >= 0 && skip+int64(n) <= int64(len(f.scores)) {
		return f.scores[skip:]
	}
	ahead := f.stream.end() - f.Searched()
	steps := int(min(ahead/stepSamples+1, tileSteps))
	if ahead < 0 || steps < n {
		return nil
	}
	coherence := f.coherence[:steps+scoreSteps-1]
	for a := range f.stream.Antennas() {
		x := f.stream.span(a, f.at, len(coherence)*stepSamples+frame.ChipSamples)
		if a == 0 {
			dsp.LagCoherence(coherence, x, frame.ChipSamples)
			continue
		}
		// The sum over antennas is left as large as noise alone would make one antenna's.
		spare := f.spare[:len(coherence)]
		dsp.LagCoherence(spare, x, frame.ChipSamples)
		dsp.AddScaled(coherence, spare, 1)
	}
	if antennas := f.stream.Antennas(); antennas > 1 {
		dsp.Scale(coherence, coherence, complex(rootInverse[antennas], 0))
	}
	f.scores, f.scoresAt = f.scores[:steps], f.at
	byChip := f.spare[:len(coherence)-chipSteps+1]
	dsp.FIR(byChip, coherence, chipTaps[:])
	dsp.SpacedFIR(f.scores, byChip, scoreTaps[:], chipSteps)
	return f.scores
}

var rootInverse = [MaxAntennas + 1]float32{2: 0.70710678, 3: 0.57735027, 4: 0.5}

func strongest(x []complex64) (index int) {
	var best float32
	for i, v := range x {
		if power := real(v)*real(v) + imag(v)*imag(v); power > best {
			index, best = i, power
		}
	}
	return index
}
