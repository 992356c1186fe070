package scheme

import (
	"tandem/dsp"
	"tandem/frame"
	"tandem/internal/block"
	"tandem/sync"
)

func (w *twoAntennaWorker) Direct(e *Evidence, heard *sync.Burst) {
	w.observer.observeFirst(&e.phases[0], heard)
}

func (w *twoAntennaWorker) Relayed(e *Evidence, heard []*sync.Burst) {
	w.observer.observeSecond(&e.phases[1], heard, w.forwarding, w.nt)
}

// Decode detects both phases jointly. Interference can make the first confidently wrong, so the
// second is also tried alone.
func (w *twoAntennaWorker) Decode(payload []byte, e *Evidence, h *frame.Header) bool {
	first, second := &e.phases[0], &e.phases[1]
	if len(first.segments) == 0 && len(second.segments) == 0 {
		clear(payload)
		return false
	}
	finished := w.detect(e, h, first.segments, second)
	if !finished {
		w.detect(e, h, first.segments, &observed{}) // the first phase alone needs no search
		return w.decodeSum(payload, h)
	}
	if w.decodeSum(payload, h) {
		return true
	}
	if len(first.segments) == 0 || len(second.segments) == 0 {
		return false
	}
	w.guess = resize(w.guess, len(payload))
	finished = w.detect(e, h, nil, second)
	if !finished || !w.decodeSum(w.guess, h) {
		return false
	}
	copy(payload, w.guess)
	return true
}

func (w *twoAntennaWorker) decodeSum(payload []byte, h *frame.Header) bool {
	return w.codec.Decode(payload, w.sum[:frame.CodedBits(h.PayloadBytes, h.FEC)], h.FEC)
}

// detect fills sum with soft bits. It returns false if it gave up, which only the search over
// pairs of 16-QAM symbols is slow enough to do.
func (w *twoAntennaWorker) detect(e *Evidence, h *frame.Header, first []observedSegment, second *observed) bool {
	const segmentsPerAsk = 16 // about a millisecond
	mayGiveUp := e.GiveUp != nil && w.nt && h.Mod == dsp.QAM16 && len(second.segments) > 0
	const n = frame.DataCarriers
	d, bits := w.detector(h), segmentData*h.Mod.Bits()
	w.sum = resize(w.sum, (plainSegments(h)-1)*bits)
	e.Symbols = e.Symbols[:0]
	for s := range plainSegments(h) - 1 {
		if mayGiveUp && s%segmentsPerAsk == 0 && e.GiveUp() {
			return false
		}
		p, q := w.segmentOf(first, s), w.segmentOf(second.segments, s)
		for i, k := range frame.SegmentOrder(s + 1).Index[:n] {
			ch := block.TwoAntennaChannel{Direct: p.paths[fromSource].at(i), Noise: 1}
			if q != &w.silence {
				ch.Again, ch.Relayed = q.paths[fromSource].at(i), q.paths[throughRelay].at(i)
				ch.RelayNoise = w.relayNoise(&second.relayNoise[k], &ch.Relayed)
			}
			d.Prepare(i, ch)
		}
		if llr := w.sum[s*bits:][:bits]; w.nt && q != &w.silence {
			d.DetectNT(llr, p.y.codeword(0, n), p.y.codeword(1, n), q.y.codeword(0, n), q.y.codeword(1, n))
			e.Symbols = d.AppendNT(e.Symbols)
		} else {
			d.DetectOT(llr[:bits/2], p.y.codeword(0, n), q.y.codeword(0, n))
			d.DetectOT(llr[bits/2:], p.y.codeword(1, n), q.y.codeword(1, n))
			e.Symbols = d.AppendOT(e.Symbols)
		}
	}
	return true
}

// segmentOf returns a segment of a phase, or silence if the phase was not heard.
func (w *twoAntennaWorker) segmentOf(segments []observedSegment, s int) *observedSegment {
	if len(segments) == 0 {
		return &w.silence
	}
	return &segments[s]
}

// relayNoise returns the way that the relay's noise takes, given its sounding. The noise of a
// soft-decision relay is encoded with the symbols, so it follows their path as that turns.
func (w *twoAntennaWorker) relayNoise(sounded, relayed *block.Mat2) block.Mat2 {
	if w.forwarding == block.Amplify {
		return *sounded
	}
	k := sqrt32(matrixEnergy(sounded) / (matrixEnergy(relayed) + 1e-6))
	return block.Mat2{
		{times32(k, relayed[0][0]), times32(k, relayed[0][1])},
		{times32(k, relayed[1][0]), times32(k, relayed[1][1])},
	}
}

func (w *twoAntennaWorker) detector(h *frame.Header) *block.TwoAntennaDetector {
	d := &w.detectors[h.Mod]
	if *d == nil {
		var err error
		if *d, err = block.NewTwoAntennaDetector(w.forwarding, h.Mod, frame.DataCarriers); err != nil {
			panic("scheme: " + err.Error()) // a header cannot hold such a value
		}
	}
	return *d
}
