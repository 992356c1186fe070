package scheme

import (
	"tandem/frame"
	"tandem/sync"
)

// direct is the baseline: OFDM from source to destination, with no relay.
var direct = &Scheme{
	Name: "direct", Antennas: 1,
	bodies: func(h *frame.Header) (source, relay int) {
		return bodySamples(plainSegments(h), frame.Prefix), 0
	},
	newWorker: func() Worker { return &directWorker{newOFDM()} },
}

// plainSegments counts the training segment and those that the data symbols fill.
func plainSegments(h *frame.Header) int { return 1 + ceilDiv(dataSymbols(h), segmentData) }

type directWorker struct{ ofdm }

func (w *directWorker) Send(body [][]complex64, h *frame.Header, payload []byte) {
	w.writePlain(body[0], w.encode(h, payload, (plainSegments(h)-1)*segmentData), false)
}

func (w *directWorker) Forward([][]complex64, int, *sync.Burst, float32) bool { return false }

func (w *directWorker) Direct(e *Evidence, heard *sync.Burst) {
	w.matchPlain(&w.out, heard, plainSegments(&heard.Header), &trainingPattern, false)
	e.direct = w.out.demap(e.direct, heard.Header.Mod, e)
}

func (w *directWorker) Relayed(*Evidence, []*sync.Burst) {}
