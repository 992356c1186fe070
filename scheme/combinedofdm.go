package scheme

import (
	"math"

	"tandem/dsp"
	"tandem/frame"
	"tandem/internal/block"
	"tandem/sync"
)

// combinedOFDM is the scheme of Lee and others (2011). The source spreads two blocks X1, X2 over
// four, C1 to C4; relay 1 sends C1 and C3 twice each, and relay 2 C2 and C4. The relays neither
// conjugate nor reverse. One segment holds the four blocks.
var combinedOFDM = &Scheme{
	Name: "combined-ofdm", Antennas: 1, DefaultRelays: 2, MaxRelays: 2, penaltyDB: -3,
	bodies: func(h *frame.Header) (source, relay int) { return amplifiedBodies(h, combinedSegments(h)) },
	check:  checkPrefix,
	newWorker: func() Worker {
		w := &combinedWorker{ofdm: newOFDM()}
		p, ones := &w.source, []complex64{1}
		block.CombinedEncode(p[0:1], p[1:2], p[2:3], p[3:4], ones, ones)
		w.relays = relayPatterns(w.source, block.CombinedRelay)
		return w
	},
}

const combinedData = segmentData / 2

func combinedSegments(h *frame.Header) int { return 1 + ceilDiv(dataSymbols(h), combinedData) }

type combinedWorker struct {
	ofdm
	source sync.Pattern
	relays [2]sync.Pattern
	blocks matched // C1 to C4 of the direct copy
}

func (w *combinedWorker) Send(body [][]complex64, h *frame.Header, payload []byte) {
	const n = frame.DataCarriers
	symbols := w.encode(h, payload, (combinedSegments(h)-1)*combinedData)
	w.writeSegments(body[0], &w.source, false, func(c *sync.Segment, s int) {
		x := symbols[(s-1)*combinedData:]
		block.CombinedEncode(c[0][:n], c[1][:n], c[2][:n], c[3][:n], x[:n], x[n:2*n])
	})
}

func (w *combinedWorker) Forward(body [][]complex64, id int, heard *sync.Burst, gain float32) bool {
	w.amplify(body[0], id, heard, gain, combinedSegments(&heard.Header), block.CombinedRelay)
	return true
}

func (w *combinedWorker) forwardClean(body [][]complex64, id int, h *frame.Header, payload []byte) {
	w.amplifyClean(body[0], id, h, payload, w, block.CombinedRelay)
}

func (w *combinedWorker) Direct(e *Evidence, heard *sync.Burst) {
	const n = frame.DataCarriers
	segments := combinedSegments(&heard.Header)
	w.matchPlain(&w.blocks, heard, segments, &w.source, false)
	w.out.reset((segments - 1) * combinedData)
	for s := 1; s < segments; s++ {
		c := w.blocks.z[(s-1)*segmentData:]
		uncombine(&w.out, s, c[:n], c[n:2*n], c[2*n:3*n], c[3*n:4*n], w.blocks.gain[(s-1)*segmentData:][:n])
	}
	e.direct = w.out.demap(e.direct, heard.Header.Mod, e)
}

func (w *combinedWorker) Relayed(e *Evidence, heard []*sync.Burst) {
	const n = frame.DataCarriers
	h := &heard[0].Header
	segments := combinedSegments(h)
	body := locate(heard, relayPrefix(h, segments), segments)
	body.PatternSymbols = 2
	w.overAntennas(&w.out, heard[0], body, (segments-1)*combinedData, func(dst *matched, antenna int) {
		for r := range w.branches {
			// A relay repeats its noise with its block, so that noise stays in its own branch.
			br := &w.branches[r]
			ownNoise(&br.noise, heard, antenna)
			for _, b := range heard {
				if b.Header.Sender == r+1 {
					addForwardedNoise(&br.noise, b, antenna, 2)
				}
			}
			br.fit(w.grid, &w.relays[r])
		}
		for s := 1; s < segments; s++ {
			a, b := w.seekBoth(s)
			y, c := &w.grid.Segments[s], &w.segment
			block.CombinedHalf(c[0][:n], c[1][:n], y[0][:n], y[1][:n], a.weighted[:], b.weighted[:])
			block.CombinedHalf(c[2][:n], c[3][:n], y[2][:n], y[3][:n], a.weighted[:], b.weighted[:])
			uncombine(dst, s, c[0][:n], c[1][:n], c[2][:n], c[3][:n], a.gain[:])
		}
	})
	w.out.discountCarriers(h.Mod, body)
	e.relayed = w.out.demap(e.relayed, h.Mod, e)
}

// uncombine turns a segment's four matched blocks into its two. Unequal halves would leak X2 into
// X1; here both have one channel estimate, and so the same gain.
func uncombine(dst *matched, segment int, c1, c2, c3, c4 []complex64, gain []float32) {
	const n = frame.DataCarriers
	x, gains := dst.z[(segment-1)*combinedData:][:2*n], dst.gain[(segment-1)*combinedData:][:2*n]
	block.CombinedDecode(x[:n], x[n:], c1, c2, c3, c4)
	dsp.Scale(x, x, 1/math.Sqrt2)
	for i, g := range gain {
		gains[i], gains[n+i] = 2*g, 2*g
	}
}
