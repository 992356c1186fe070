package scheme

import (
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
		return &infixWorker{carrierWorker: newCarrierWorker()}
	},
}

// infixShape holds the sizes of a frame. One block of its spans is a pair of the paper's.
type infixShape struct {
	m, mp         int
	source, relay spans
}

func infixShapeOf(h *frame.Header) infixShape {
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
	carrierWorker
	front     infixFront
	forwarded []complex64
}

func (w *infixWorker) Send(body [][]complex64, h *frame.Header, payload []byte) {
	w.send(body[0], infixShapeOf(h).source, h, payload)
}

func (w *infixWorker) Forward(body [][]complex64, id int, heard *sync.Burst, gain float32) bool {
	shape := infixShapeOf(&heard.Header)
	y := w.estimateSource(heard, shape.source)
	w.writeRelayed(body[0], id, shape, y)
	amplifyEstimates(body[0], y, heard, gain)
	return true
}

func (w *infixWorker) forwardClean(body [][]complex64, id int, h *frame.Header, payload []byte) {
	shape := infixShapeOf(h)
	w.writeRelayed(body[0], id, shape, w.encode(h, payload, shape.source.symbols()))
}

// writeRelayed writes a relay's body from the source's symbols y.
func (w *infixWorker) writeRelayed(body []complex64, id int, shape infixShape, y []complex64) {
	w.forwarded = resize(w.forwarded, shape.relay.symbols())
	for b := range shape.relay.blocks {
		block.InfixPair(id, w.forwarded[b*shape.relay.blockSymbols:][:shape.relay.blockSymbols], y[b*2*shape.m:][:2*shape.m])
	}
	w.carrier.write(body, shape.relay, id, w.forwarded)
}

func (w *infixWorker) Direct(e *Evidence, heard *sync.Burst) {
	w.hearSource(heard, infixShapeOf(&heard.Header).source)
	e.direct = w.out.demap(e.direct, heard.Header.Mod, e)
}

func (w *infixWorker) Relayed(e *Evidence, heard []*sync.Burst) {
	h := &heard[0].Header
	shape := infixShapeOf(h)
	w.front.configure(shape, h.Mod, e.Detector)
	e.relayed = resize(e.relayed, shape.source.symbols()*h.Mod.Bits())
	clear(e.relayed)
	for a := range heard[0].Antennas() {
		finished := w.front.receive(e, &w.carrier, heard, a)
		if !finished {
			e.relayed = e.relayed[:0]
			return
		}
	}
}
