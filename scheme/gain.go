package scheme

import (
	"math"

	"tandem/dsp"
	"tandem/frame"
)

// RelayShare returns the share of full power at which a relay amplifies a frame that it heard at
// an SNR per sample. If relay i hears the source at SNR s_i and its noise reaches the destination
// at a_i times the destination's own, a frame that needs SNR T arrives when
//
//	Σ a_i·s_i / (1 + Σ a_i) ≥ T,  that is  Σ a_i·(s_i − T) ≥ T.
//
// So a relay above T helps most at full power, and one below T can only shout its noise over the
// other. The power falls steeply from about T down. It never falls to nothing, since the
// destination may add the copy to a direct one.
func (s *Scheme) RelayShare(h *frame.Header, snr float64) float64 {
	const leastShare = 0.003
	if h.Relays == 1 {
		return 1
	}
	// T is about where a frame is lost once in a hundred.
	modDB := [...]float64{dsp.BPSK: 0.5, dsp.QPSK: 3.5, dsp.QAM16: 9}
	fecDB := [...]float64{frame.FEC12: 0, frame.FEC23: 2, frame.FEC34: 3, frame.FECNone: 9}
	needed := math.Pow(10, (modDB[h.Mod]+fecDB[h.FEC]+s.penaltyDB)/10)
	return min(max(math.Pow(snr/needed, 4), leastShare), 1)
}
