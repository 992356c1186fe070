package node

import (
	"math"

	"tandem/dsp"
	"tandem/frame"
	"tandem/sync"
)

// gainLaw sets the gain of a relay that amplifies. Scaling every burst to full power would let a
// relay in a fade shout its noise over the good one. So the power falls in step with the SNR at
// which the source was heard, once that is below both its long-term mean and what is ample for
// the frame. Above either, the power stays at full.
type gainLaw struct {
	meanSNR float64
	bursts  int
}

// next returns the amplitude gain for a burst, and how far below full power its noise will be.
func (g *gainLaw) next(b *sync.Burst) (gain float32, noiseDB int) {
	const memoryBursts = 64
	snr, ample := b.Power/b.NoisePower, ampleSNR(&b.Header)
	g.bursts = min(g.bursts+1, memoryBursts)
	g.meanSNR += (min(snr, 10*ample) - g.meanSNR) / float64(g.bursts)
	share := min(1, snr/min(g.meanSNR, ample))
	return float32(frame.Level * math.Sqrt(share/(b.Power+b.NoisePower))), int(math.Round(10 * math.Log10((1+snr)/share)))
}

// ampleSNR is about 10 dB above what a frame needs.
func ampleSNR(h *frame.Header) float64 {
	modDB := [...]float64{dsp.BPSK: 10, dsp.QPSK: 13, dsp.QAM16: 19}
	fecDB := [...]float64{frame.FEC12: 0, frame.FEC23: 2, frame.FEC34: 3, frame.FECNone: 8}
	return math.Pow(10, (modDB[h.Mod]+fecDB[h.FEC])/10)
}
