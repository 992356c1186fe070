package sync

import "tandem/dsp"

// MaxAntennas is the most antennas that a Stream takes.
const MaxAntennas = 4

// leadSamples of silence stand before a stream, so that a burst at its very start has a past.
const leadSamples = 64

// Stream is a window on the received samples, addressed by time, with DC, tones and invalid
// values removed.
type Stream struct {
	buffers    [][]complex64
	space      [][]complex64
	dc         []dcTracker
	cancellers []*canceller
	origin     int64 // time of buffers[a][0]
	clean      int   // samples that are ready; the rest wait for their block to fill
	filled     int
	keep       int64
	sinceNote  int        // samples
	notes      []toneNote // in order of time
	blanker    blanker
	padded     []complex64

	Levels Levels
}

// NewStream returns an empty stream that starts at time 0.
func NewStream(antennas int) *Stream {
	s := &Stream{
		buffers:    make([][]complex64, antennas),
		space:      make([][]complex64, antennas),
		dc:         make([]dcTracker, antennas),
		cancellers: make([]*canceller, antennas),
	}
	for a := range s.buffers {
		s.buffers[a] = make([]complex64, 1<<16)
		s.cancellers[a] = newCanceller()
	}
	s.Restart(0)
	return s
}

// Restart forgets all samples. The next one written has the given time.
func (s *Stream) Restart(at int64) {
	for _, b := range s.buffers {
		clear(b[:leadSamples])
	}
	s.origin, s.keep = at-leadSamples, at-leadSamples
	s.clean, s.filled = leadSamples, leadSamples
	s.notes = s.notes[:0]
}

// Antennas returns the number of antennas.
func (s *Stream) Antennas() int { return len(s.buffers) }

// Next returns the time of the next sample to be written.
func (s *Stream) Next() int64 { return s.origin + int64(s.filled) }

// end returns the time up to which samples can be read.
func (s *Stream) end() int64 { return s.origin + int64(s.clean) }

// Release lets the stream forget the samples before a time.
func (s *Stream) Release(before int64) { s.keep = min(max(s.keep, before), s.end()) }

// Space returns room for n samples on each antenna, to be filled and then passed to Commit.
func (s *Stream) Space(n int) [][]complex64 {
	if size := len(s.buffers[0]); s.filled+n > size {
		from := max(min(int(s.keep-s.origin), s.clean-lookSamples), 0) // the search for tones looks back
		for a, old := range s.buffers {
			// Half as much again as is needed keeps the cost of moving samples down.
			if need := s.filled - from + n; need+need/2 > size {
				s.buffers[a] = make([]complex64, 2*need)
			}
			copy(s.buffers[a], old[from:s.filled])
		}
		s.origin, s.clean, s.filled = s.origin+int64(from), s.clean-from, s.filled-from
	}
	for a, b := range s.buffers {
		s.space[a] = b[s.filled : s.filled+n]
	}
	return s.space
}

// Commit takes in the first n samples of the last Space.
func (s *Stream) Commit(n int) {
	s.filled += n
	for ; s.clean+dcBlockSamples <= s.filled; s.clean += dcBlockSamples {
		for a, b := range s.buffers {
			block := b[s.clean:][:dcBlockSamples]
			sum, energy := dsp.Moments(block)
			if !(energy < maxAmplitude*maxAmplitude) {
				s.Levels.InvalidSamples += zeroInvalid(block)
				sum, energy = dsp.Moments(block)
			}
			clipped := s.Levels.Watch && energy > clipAmplitude*clipAmplitude && !dsp.Within(block, clipAmplitude)
			c := s.cancellers[a]
			if energy == 0 {
				c.skip()
			} else if len(c.tones) > 0 {
				c.remove(block, sum, energy, &s.dc[a].dc)
				sum, energy = dsp.Moments(block)
			}
			s.Levels.add(s.dc[a].remove(block, sum, energy), clipped)
			c.search.wait--
			if c.search.wait <= 0 {
				c.watch(b[:s.clean+dcBlockSamples])
			}
		}
		s.sinceNote += dcBlockSamples
		if s.sinceNote == noteSamples {
			s.sinceNote = 0
			s.noteTones(s.end() + dcBlockSamples)
		}
	}
}

// Pad writes n samples of silence.
func (s *Stream) Pad(n int) {
	for _, x := range s.Space(n) {
		clear(x)
	}
	s.Commit(n)
}

// span returns n samples from a time on, with zeros where the stream has none. The caller must
// not change them, and they last until the stream's next call.
func (s *Stream) span(antenna int, at int64, n int) []complex64 {
	have := s.buffers[antenna][:s.clean]
	from := at - s.origin
	if from >= 0 && from+int64(n) <= int64(len(have)) {
		return have[from:][:n]
	}
	if cap(s.padded) < n {
		s.padded = make([]complex64, n)
	}
	out := s.padded[:n]
	clear(out)
	if from < int64(len(have)) && from > -int64(n) {
		copy(out[max(0, -from):], have[max(0, from):])
	}
	return out
}

// maxAmplitude keeps the square of any sum of samples within a float32.
const maxAmplitude = 1e12

func zeroInvalid(block []complex64) (count int64) {
	for i, v := range block {
		if re, im := real(v), imag(v); !(max(re, -re) < maxAmplitude && max(im, -im) < maxAmplitude) {
			block[i] = 0
			count++
		}
	}
	return count
}

const clipAmplitude = 0.98

// Levels sums up a stream's power in blocks of samples, to explain why nothing decodes.
type Levels struct {
	Watch                 bool // count clipped blocks, which costs a pass over the loud ones
	Blocks, ClippedBlocks int64
	InvalidSamples        int64
	MeanPower, PeakPower  float64 // of the blocks, without DC or tones
}

func (l *Levels) add(power float64, clipped bool) {
	l.Blocks++
	l.MeanPower += (power - l.MeanPower) / float64(l.Blocks)
	l.PeakPower = max(l.PeakPower, power)
	if clipped {
		l.ClippedBlocks++
	}
}
