package scheme

import (
	"math"

	"tandem/dsp"
	"tandem/frame"
	"tandem/sync"
)

// spanSymbols is about how many data symbols lie between two soundings.
const spanSymbols = 1536

// carrierWorker is the first hop of a single-carrier scheme.
type carrierWorker struct {
	coder
	carrier   singleCarrier
	stream    streamEqualiser
	out, more matched
}

func newCarrierWorker() carrierWorker {
	return carrierWorker{carrier: newSingleCarrier(), stream: newStreamEqualiser()}
}

func (w *carrierWorker) send(body []complex64, s spans, h *frame.Header, payload []byte) {
	w.carrier.write(body, s, 0, w.encode(h, payload, s.symbols()))
}

// hearSource fills out from all antennas.
func (w *carrierWorker) hearSource(heard *sync.Burst, s spans) {
	w.stream.equalise(&w.out, &w.carrier, heard, 0, s)
	for a := 1; a < heard.Antennas(); a++ {
		w.stream.equalise(&w.more, &w.carrier, heard, a, s)
		w.out.add(&w.more)
	}
}

// estimateSource returns the source's symbols at unit size, equalised but not decided.
func (w *carrierWorker) estimateSource(heard *sync.Burst, s spans) []complex64 {
	w.hearSource(heard, s)
	for i, g := range w.out.gain {
		// A stretch that was lost altogether must not be amplified without bound.
		w.out.gain[i] = 1 / max(g, 0.1)
	}
	dsp.MulReal(w.out.z, w.out.z, w.out.gain)
	return w.out.z
}

// amplifyEstimates scales a body that was written from the estimates y. They have unit size, so
// the gain applies to the level at which they were heard.
func amplifyEstimates(body, y []complex64, heard *sync.Burst, gain float32) {
	symbolPower := max(float64(dsp.Energy(y))/float64(len(y)), 1)
	dsp.Scale(body, body, complex(gain*float32(math.Sqrt((heard.Power+heard.NoisePower)/symbolPower))/frame.Level, 0))
}

// forwardedNoiseShare returns the noise in a relay's symbols over their power.
func forwardedNoiseShare(h *frame.Header) float32 {
	if h.NoiseDB == frame.MaxNoiseDB {
		return 0 // a clean copy, however badly the relay heard
	}
	// A symbol gathers the energy of two samples.
	return float32(math.Pow(10, -float64(h.HeardSNRdB)/10) / 2)
}
