package scheme

import (
	"math"

	"tandem/dsp"
	"tandem/frame"
	"tandem/sync"
)

// alamoutiSC is Alamouti's code (1998) as it stands, symbol by symbol on a single carrier, with a
// relay for each antenna. For two symbols that they hear as y1 and y2, relay 1 sends y1, y2 and
// relay 2 sends −conj(y2), conj(y1). It is the baseline: once a relay is a symbol late, its pairs
// no longer meet the other's, and each relay is interference to the other.
var alamoutiSC = &Scheme{
	Name: "alamouti-sc", Antennas: 1, DefaultRelays: 2, MaxRelays: 2, NeedsAlignment: true, penaltyDB: -2,
	bodies: func(h *frame.Header) (source, relay int) {
		return alamoutiSpans(h, 0).samples(), alamoutiSpans(h, 1).samples()
	},
	check: checkPrefix,
	newWorker: func() Worker {
		return &alamoutiWorker{carrierWorker: newCarrierWorker()}
	},
}

// alamoutiSpans lays out a sender's body. A block is one pair of symbols. The relays' soundings
// cover the spread, so a delay within it spoils the code and not the channel estimates.
func alamoutiSpans(h *frame.Header, sender int) spans {
	s := spans{blocks: ceilDiv(dataSymbols(h), 2), blocksPerSpan: spanSymbols / 2, blockSymbols: 2, prefix: frame.Prefix}
	if sender > 0 && h.Relays > 1 {
		s.prefix += h.SpreadSamples
	}
	return s
}

type alamoutiWorker struct {
	carrierWorker
	relays [2]carrierBranch
	other  [equaliserSamples]complex64 // the weaker relay's spectrum
}

func (w *alamoutiWorker) Send(body [][]complex64, h *frame.Header, payload []byte) {
	w.send(body[0], alamoutiSpans(h, 0), h, payload)
}

func (w *alamoutiWorker) Forward(body [][]complex64, id int, heard *sync.Burst, gain float32) bool {
	y := w.estimateSource(heard, alamoutiSpans(&heard.Header, 0))
	w.writeRelayed(body[0], id, &heard.Header, y)
	amplifyEstimates(body[0], y, heard, gain)
	return true
}

func (w *alamoutiWorker) forwardClean(body [][]complex64, id int, h *frame.Header, payload []byte) {
	w.writeRelayed(body[0], id, h, w.encode(h, payload, alamoutiSpans(h, 0).symbols()))
}

// writeRelayed writes a relay's body from the source's symbols y, which it overwrites.
func (w *alamoutiWorker) writeRelayed(body []complex64, id int, h *frame.Header, y []complex64) {
	for n := 0; id == 2 && n < len(y); n += 2 {
		y[n], y[n+1] = -conjugate(y[n+1]), conjugate(y[n])
	}
	w.carrier.write(body, alamoutiSpans(h, id), id, y)
}

func (w *alamoutiWorker) Direct(e *Evidence, heard *sync.Burst) {
	w.hearSource(heard, alamoutiSpans(&heard.Header, 0))
	e.direct = w.out.demap(e.direct, heard.Header.Mod, e)
}

func (w *alamoutiWorker) Relayed(e *Evidence, heard []*sync.Burst) {
	w.receive(&w.out, heard, 0)
	for a := 1; a < heard[0].Antennas(); a++ {
		w.receive(&w.more, heard, a)
		w.out.add(&w.more)
	}
	e.relayed = w.out.demap(e.relayed, heard[0].Header.Mod, e)
}

// receive fills dst with the symbols as one antenna hears them.
func (w *alamoutiWorker) receive(dst *matched, heard []*sync.Burst, antenna int) {
	c, s := &w.carrier, alamoutiSpans(&heard[0].Header, 1)
	bodyAt := w.align(heard, s.prefix)
	window, noise := relayWindow(heard, s, bodyAt), meanNoise(heard, antenna)
	c.load(heard, antenna, bodyAt, s, 2*s.prefix)
	dst.reset(2 * s.blocks)

	c.soundRelays(s, 0, window, noise, &w.relays[0], &w.relays[1])
	for span := range s.count() {
		c.soundRelays(s, span+1, window, noise, &w.relays[0], &w.relays[1])
		c.straighten(s, span, noise, &w.relays[0].soundings, &w.relays[1].soundings)
		at, end := s.blockAt(s.firstBlock(span)), 2*s.firstBlock(span+1)
		for n := 2 * s.firstBlock(span); n < end; n, at = n+pieceSymbols, at+2*pieceSymbols {
			kept := min(pieceSymbols, end-n)
			for i := range w.relays {
				w.relays[i].now.between(&w.relays[i].soundings, s.share(span, at+kept))
			}
			w.combine(dst.z[n:][:kept], dst.gain[n:][:kept], at, noise)
		}
	}
}

// align sets the relays' lags, up to a limit, and returns the start of the earlier one's body.
func (w *alamoutiWorker) align(heard []*sync.Burst, mostLagSymbols int) int64 {
	layout := layoutOf(&heard[0].Header)
	bodyAt := func(b *sync.Burst) int64 { return b.Start + int64(layout.BodyAt(b.Header.Sender)) }
	first := min(bodyAt(heard[0]), bodyAt(heard[len(heard)-1]))
	w.relays = [2]carrierBranch{}
	for _, b := range heard {
		r := &w.relays[b.Header.Sender-1]
		r.heard, r.lag = true, min(int(bodyAt(b)-first)/2, mostLagSymbols)
		r.noiseShare = forwardedNoiseShare(&b.Header)
	}
	return first
}

// combine is the conventional receiver, for one piece. It takes its timing and its equaliser from
// the stronger relay, and reads the other's gain at the same instants. Whatever of that relay
// falls on other symbols counts as noise, so that the soft bits stay true.
func (w *alamoutiWorker) combine(z []complex64, gain []float32, at int, noise float32) {
	strong := 0
	if dsp.Energy(w.relays[1].now[:]) > dsp.Energy(w.relays[0].now[:]) {
		strong = 1
	}
	lead, other, q := &w.relays[strong], &w.relays[1-strong], &w.stream
	y := q.piece(&w.carrier, &lead.now, at+2*lead.lag, noise)

	// The spectrum is cyclic, so a very long delay must not come round to none.
	const farSymbols = equaliserSamples / 4
	other.now.spectrum(w.other[:], q.sampleFFT, 2*min(max(other.lag-lead.lag, -farSymbols), farSymbols))
	dsp.MulConj(w.other[:], w.other[:], q.channel[:])
	taps := q.mmse.apply(w.other[:], q.symbolFFT)
	dsp.Scale(taps, taps, complex(float32(1/math.Sqrt(float64(len(taps)))), 0))

	var h [2]complex64
	h[strong], h[1-strong] = 1, taps[0]
	variance := q.mmse.errorVariance + dsp.Energy(taps[1:]) + lead.noiseShare + dsp.Energy(taps)*other.noiseShare
	weight := complex(1/variance, 0)
	for n := 0; n < len(z); n += 2 {
		z[n] = weight * (conjugate(h[0])*y[n] + h[1]*conjugate(y[n+1]))
		z[n+1] = weight * (conjugate(h[0])*y[n+1] - h[1]*conjugate(y[n]))
		gain[n] = (1 + energy32(taps[0])) / variance
		gain[n+1] = gain[n]
	}
}

func conjugate(v complex64) complex64 { return complex(real(v), -imag(v)) }
