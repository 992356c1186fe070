package scheme

import (
	"errors"
	"math"

	"tandem/dsp"
	"tandem/frame"
	"tandem/internal/block"
	"tandem/sync"
)

// diffOFDM is the differential scheme of Avendi, Poorkasmaei and Jafarkhani (2014). Each pair of
// symbols is the last pair times a unitary matrix of data, so the destination compares neighbours
// and needs no channel estimate. The body has no training and no pilots, only a reference pair.
var diffOFDM = &Scheme{
	Name: "diff-ofdm", Antennas: 1, DefaultRelays: 2, MaxRelays: 2, penaltyDB: 3,
	bodies: func(h *frame.Header) (source, relay int) { return amplifiedBodies(h, diffSegments(h)) },
	check: func(h *frame.Header) error {
		if h.Mod == dsp.QAM16 {
			return errors.New("diff-ofdm carries data in phase alone, so it cannot send 16qam: use --mod bpsk or qpsk, or another scheme")
		}
		return checkPrefix(h)
	},
	newWorker: func() Worker { return &diffWorker{newOFDM()} },
}

const (
	diffPairData = 2 * frame.DataCarriers
	diffFirst    = frame.Pilots / 2 // the data ride on the inner 48 carriers
)

func diffSegments(h *frame.Header) int { return ceilDiv(diffPairData+dataSymbols(h), segmentData) }

func diffCarriers(symbol *[frame.Carriers]complex64) []complex64 {
	return symbol[diffFirst : diffFirst+frame.DataCarriers]
}

type diffWorker struct{ ofdm }

func (w *diffWorker) Send(body [][]complex64, h *frame.Header, payload []byte) {
	data := w.encode(h, payload, diffSegments(h)*segmentData-diffPairData)
	reference, state := frame.Reference(), w.segment[:2]
	clear(state)
	for i := range state {
		dsp.Scale(diffCarriers(&state[i]), diffCarriers(&reference[i]), complex(float32(math.Sqrt(frame.Carriers/float64(frame.DataCarriers))), 0))
	}
	for out := body[0]; ; data = data[diffPairData:] {
		for i := range state {
			w.modulator.Symbol(out[:frame.SymbolSamples], &state[i], frame.SegmentOrder(0), false)
			out = out[frame.SymbolSamples:]
		}
		if len(data) == 0 {
			return
		}
		block.DiffEncode(diffCarriers(&state[0]), diffCarriers(&state[1]), data[:frame.DataCarriers], data[frame.DataCarriers:diffPairData])
	}
}

func (w *diffWorker) Forward(body [][]complex64, id int, heard *sync.Burst, gain float32) bool {
	w.amplify(body[0], id, heard, gain, diffSegments(&heard.Header), block.DiffRelay)
	return true
}

func (w *diffWorker) forwardClean(body [][]complex64, id int, h *frame.Header, payload []byte) {
	w.amplifyClean(body[0], id, h, payload, w, block.DiffRelay)
}

func (w *diffWorker) Direct(e *Evidence, heard *sync.Burst) {
	w.compare([]*sync.Burst{heard}, frame.Prefix)
	e.direct = w.out.demap(e.direct, heard.Header.Mod, e)
}

func (w *diffWorker) Relayed(e *Evidence, heard []*sync.Burst) {
	h := &heard[0].Header
	w.compare(heard, relayPrefix(h, diffSegments(h)))
	w.out.discountCarriers(h.Mod, sync.Body{Pilotless: true})
	e.relayed = w.out.demap(e.relayed, h.Mod, e)
}

// compare detects each pair against the last. With E the last pair's energy on a carrier and N the
// noise, the detector gives E·v/√2 + CN(0, 2NE), which 1/(2√2·N) makes a matched output.
func (w *diffWorker) compare(heard []*sync.Burst, prefix int) {
	const n = frame.DataCarriers
	segments := diffSegments(&heard[0].Header)
	body := locate(heard, prefix, segments)
	body.Pilotless = true
	w.overAntennas(&w.out, heard[0], body, segments*segmentData-diffPairData, func(dst *matched, antenna int) {
		noise, weight, energy := &w.branches[0].noise, &w.branches[0].weight, &w.branches[0].gain
		totalNoise(noise, heard, antenna)
		for i := range weight {
			weight[i] = 1 / (2 * math.Sqrt2 * noise[diffFirst+i])
		}
		symbol := func(i int) []complex64 {
			return diffCarriers(&w.grid.Segments[i/frame.SegmentSymbols][i%frame.SegmentSymbols])
		}
		for i := 0; i*n < len(dst.z); i += 2 {
			v1, v2, gain := dst.z[i*n:][:n], dst.z[(i+1)*n:][:n], dst.gain[i*n:][:2*n]
			block.DiffDetect(v1, v2, symbol(i), symbol(i+1), symbol(i+2), symbol(i+3))
			dsp.MulReal(v1, v1, weight[:])
			dsp.MulReal(v2, v2, weight[:])
			dsp.Power(gain[:n], symbol(i))
			dsp.Power(energy[:], symbol(i+1))
			for k, e := range energy {
				gain[k] = (gain[k] + e) * weight[k] / math.Sqrt2
			}
			copy(gain[n:], gain[:n])
		}
	})
}
