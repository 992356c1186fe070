package node

import (
	"math"

	"tandem/dsp"
	"tandem/frame"
	"tandem/scheme"
	"tandem/sync"
)

// relayGain sets the gain of a relay that amplifies. If relay i hears the source at SNR s_i and its
// noise reaches the destination at a_i times the destination's own, a frame that needs SNR T
// arrives when
//
//	Σ a_i·s_i / (1 + Σ a_i) ≥ T,  that is  Σ a_i·(s_i − T) ≥ T.
//
// So a relay above T helps most at full power, and one below T can only shout its noise over the
// other. The power falls steeply from about T down. It never falls to nothing, since the
// destination may add the copy to a direct one.
//
// It returns the amplitude gain for a burst, and how far below full power its noise will be.
func relayGain(b *sync.Burst, s *scheme.Scheme) (gain float32, noiseDB int) {
	const leastShare = 0.003
	snr, knee := b.Power/b.NoisePower, neededSNR(&b.Header, s)
	share := 1.0
	if b.Header.Relays > 1 {
		share = min(max(math.Pow(snr/knee, 4), leastShare), 1)
	}
	return float32(frame.Level * math.Sqrt(share/(b.Power+b.NoisePower))), int(math.Round(10 * math.Log10((1+snr)/share)))
}

// neededSNR is about the SNR per sample at which a frame is lost once in a hundred.
func neededSNR(h *frame.Header, s *scheme.Scheme) float64 {
	modDB := [...]float64{dsp.BPSK: 0.5, dsp.QPSK: 3.5, dsp.QAM16: 9}
	fecDB := [...]float64{frame.FEC12: 0, frame.FEC23: 2, frame.FEC34: 3, frame.FECNone: 9}
	return math.Pow(10, (modDB[h.Mod]+fecDB[h.FEC]+s.PenaltyDB)/10)
}
