package scheme

import (
	"math"

	"tandem/dsp"
	"tandem/frame"
	"tandem/internal/block"
	"tandem/sync"
)

// infixSC is the single-carrier scheme of Rahmati and Duman (2014). The relays send two blocks of
// M symbols, relay 2 reversed and conjugated, with one infix of Mp symbols between them that
// serves as the first block's suffix and the second's prefix at once.
//
// The paper has flat channels and whole-symbol delays. Here a relay equalises the first hop before
// it amplifies, and the destination equalises the second into the paper's model (infixfront.go).
var infixSC = &Scheme{
	Name: "infix-sc", Antennas: 1, DefaultRelays: 2, MaxRelays: 2, penaltyDB: -2,
	detectors: []string{"fast", "ml", "ml-all-samples"},
	bodies: func(h *frame.Header) (source, relay int) {
		shape := infixShapeOf(h)
		return shape.source.samples(), shape.relay.samples()
	},
	check: checkPrefix,
	newWorker: func() Worker {
		return &infixWorker{carrier: newSingleCarrier(), stream: newStreamEqualiser()}
	},
}

// infixShape holds the sizes of a frame. One block of its spans is a pair of the paper's.
type infixShape struct {
	m, mp         int
	source, relay spans
}

func infixShapeOf(h *frame.Header) infixShape {
	const spanSymbols = 1536
	var s infixShape
	s.m, s.mp = block.InfixSizes(h.Relays, h.SpreadSamples)
	prefix := frame.Prefix
	if h.Relays > 1 {
		prefix += h.SpreadSamples
	}
	s.source = spans{
		blocks: ceilDiv(dataSymbols(h), 2*s.m), blocksPerSpan: max(1, spanSymbols/(2*s.m)),
		blockSymbols: 2 * s.m, prefix: frame.Prefix,
	}
	s.relay = s.source
	s.relay.blockSymbols, s.relay.prefix = block.InfixPairSymbols(s.m, s.mp), prefix
	return s
}

type infixWorker struct {
	coder
	carrier   singleCarrier
	stream    streamEqualiser
	front     infixFront
	out, more matched
	forwarded []complex64
}

func (w *infixWorker) Send(body [][]complex64, h *frame.Header, payload []byte) {
	s := infixShapeOf(h).source
	w.carrier.write(body[0], s, 0, w.encode(h, payload, s.blocks*s.blockSymbols))
}

// hearSource fills out from all antennas.
func (w *infixWorker) hearSource(heard *sync.Burst) {
	s := infixShapeOf(&heard.Header).source
	w.stream.equalise(&w.out, &w.carrier, heard, 0, s)
	for a := 1; a < heard.Antennas(); a++ {
		w.stream.equalise(&w.more, &w.carrier, heard, a, s)
		w.out.add(&w.more)
	}
}

func (w *infixWorker) Forward(body [][]complex64, id int, heard *sync.Burst, gain float32) bool {
	shape := infixShapeOf(&heard.Header)
	w.hearSource(heard)
	y := w.out.z
	for i, g := range w.out.gain {
		// A stretch that was lost altogether must not be amplified without bound.
		w.out.gain[i] = 1 / max(g, 0.1)
	}
	dsp.MulReal(y, y, w.out.gain)
	w.forwarded = resize(w.forwarded, shape.relay.blocks*shape.relay.blockSymbols)
	for b := range shape.relay.blocks {
		block.InfixPair(id, w.forwarded[b*shape.relay.blockSymbols:][:shape.relay.blockSymbols], y[b*2*shape.m:][:2*shape.m])
	}
	w.carrier.write(body[0], shape.relay, id, w.forwarded)
	// The symbols now have unit size, so the gain applies to the level at which they were heard.
	symbolPower := max(float64(dsp.Energy(y))/float64(len(y)), 1)
	dsp.Scale(body[0], body[0], complex(gain*float32(math.Sqrt((heard.Power+heard.NoisePower)/symbolPower))/frame.Level, 0))
	return true
}

func (w *infixWorker) Direct(e *Evidence, heard *sync.Burst) {
	w.hearSource(heard)
	e.direct = w.out.demap(e.direct, heard.Header.Mod, e)
}

func (w *infixWorker) Relayed(e *Evidence, heard []*sync.Burst) {
	h := &heard[0].Header
	shape := infixShapeOf(h)
	w.front.configure(shape, h.Mod, e.Detector)
	e.relayed = resize(e.relayed, shape.source.blocks*shape.source.blockSymbols*h.Mod.Bits())
	clear(e.relayed)
	for a := range heard[0].Antennas() {
		finished := w.front.receive(e, &w.carrier, heard, a)
		if !finished {
			e.relayed = e.relayed[:0]
			return
		}
	}
}
