package scheme

import (
	"tandem/dsp"
	"tandem/frame"
	"tandem/internal/block"
	"tandem/sync"
)

// trOFDM is the time-reversal scheme of Li, Xia and Lee (2010). The source sends DFT(a), DFT(b).
// Relay 1 reverses both in time, and relay 2 sends their conjugates swapped, so on each carrier
// the destination hears an Alamouti pair:
//
//	z1 = A·a − B·conj(b),  z2 = A·b + B·conj(a)
var trOFDM = &Scheme{
	Name: "tr-ofdm", Antennas: 1, DefaultRelays: 2, MaxRelays: 2,
	bodies: func(h *frame.Header) (source, relay int) { return amplifiedBodies(h, plainSegments(h)) },
	check:  checkPrefix,
	newWorker: func() Worker {
		return &trWorker{ofdm: newOFDM(), patterns: relayPatterns(trainingPattern, block.TRRelay)}
	},
}

type trWorker struct {
	ofdm
	patterns [2]sync.Pattern
}

func (w *trWorker) Send(body [][]complex64, h *frame.Header, payload []byte) {
	w.writePlain(body[0], w.encode(h, payload, (plainSegments(h)-1)*segmentData), true)
}

func (w *trWorker) Forward(body [][]complex64, id int, heard *sync.Burst, gain float32) bool {
	w.amplify(body[0], id, heard, gain, plainSegments(&heard.Header), block.TRRelay)
	return true
}

func (w *trWorker) forwardClean(body [][]complex64, id int, h *frame.Header, payload []byte) {
	w.amplifyClean(body[0], id, h, payload, w, block.TRRelay)
}

func (w *trWorker) Direct(e *Evidence, heard *sync.Burst) {
	w.matchPlain(&w.out, heard, plainSegments(&heard.Header), &trainingPattern, true)
	e.direct = w.out.demap(e.direct, heard.Header.Mod, e)
}

func (w *trWorker) Relayed(e *Evidence, heard []*sync.Burst) {
	const n = frame.DataCarriers
	h := &heard[0].Header
	segments := plainSegments(h)
	body := locate(heard, relayPrefix(h, segments), segments)
	body.PatternSymbols = 2
	w.overAntennas(&w.out, heard[0], body, (segments-1)*segmentData, func(dst *matched, antenna int) {
		totalNoise(&w.branches[0].noise, heard, antenna)
		w.branches[1].noise = w.branches[0].noise
		// A relay whose beacon was lost may still be in the body, so both are always looked for.
		for r := range w.branches {
			w.branches[r].fit(w.grid, &w.patterns[r])
		}
		at := 0
		for s := 1; s < segments; s++ {
			a, b := w.seekBoth(s)
			for y, i := &w.grid.Segments[s], 0; i < frame.SegmentSymbols; i += 2 {
				dsp.Alamouti(dst.z[at:][:n], dst.z[at+n:][:n], y[i][:n], y[i+1][:n], a.weighted[:], b.weighted[:])
				at += copy(dst.gain[at:], a.gain[:])
				at += copy(dst.gain[at:], a.gain[:])
			}
		}
	})
	w.out.discountCarriers(h.Mod, body)
	e.relayed = w.out.demap(e.relayed, h.Mod, e)
}
