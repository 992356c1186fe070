package scheme

import (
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
	if w.decode(payload, e, h, first.segments, second) {
		return true
	}
	w.guess = resize(w.guess, len(payload))
	if len(first.segments) == 0 || len(second.segments) == 0 || !w.decode(w.guess, e, h, nil, second) {
		return false
	}
	copy(payload, w.guess)
	return true
}

func (w *twoAntennaWorker) decode(payload []byte, e *Evidence, h *frame.Header, first []observedSegment, second *observed) bool {
	const n = frame.DataCarriers
	d, bits := w.detector(h), segmentData*h.Mod.Bits()
	w.sum = resize(w.sum, (plainSegments(h)-1)*bits)
	e.Symbols = e.Symbols[:0]
	for s := range plainSegments(h) - 1 {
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
	return w.codec.Decode(payload, w.sum[:frame.CodedBits(h.PayloadBytes, h.FEC)], h.FEC)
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
