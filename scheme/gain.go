package scheme

import (
	"math"

	"tandem/dsp"
	"tandem/frame"
	"tandem/sync"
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
	return min(max(math.Pow(snr/s.neededSNR(h), 4), leastShare), 1)
}

// neededSNR returns T, which is about where a frame is lost once in a hundred.
func (s *Scheme) neededSNR(h *frame.Header) float64 {
	modDB := [...]float64{dsp.BPSK: 0.5, dsp.QPSK: 3.5, dsp.QAM16: 9}
	fecDB := [...]float64{frame.FEC12: 0, frame.FEC23: 2, frame.FEC34: 3, frame.FECNone: 9}
	return math.Pow(10, (modDB[h.Mod]+fecDB[h.FEC]+s.penaltyDB)/10)
}

// TriedRelayShare is RelayShare for a relay that can try the frame. decodes is called only near T.
//
// A relay cannot know how loud it arrives, and an SNR tells a frame that will decode from one that
// will not only to within a decibel or two. So near T it tries the frame, and if that fails it
// all but leaves the air to the other relay.
func (s *Scheme) TriedRelayShare(h *frame.Header, snr float64, decodes func() bool) float64 {
	const (
		deafShare              = 0.0005
		hopeless, barely, safe = 0.25, 0.72, 1.4 // times T
	)
	share, needed := s.RelayShare(h, snr), s.neededSNR(h)
	if h.Relays == 1 || snr > safe*needed {
		return share
	}
	if snr < hopeless*needed || !decodes() {
		return deafShare
	}
	// A frame that has only just decoded here may yet fail there, if this relay's noise is all
	// that the destination hears.
	return max(share*min(math.Pow(snr/(barely*needed), 12), 1), deafShare)
}

// RelayGain sets a real relay's power. Its zero value is ready to use.
type RelayGain struct {
	evidence Evidence
	payload  []byte
}

// Share returns the share of full power for a source's burst that has arrived. w is its worker.
func (g *RelayGain) Share(w Worker, heard *sync.Burst) float64 {
	h, snr := &heard.Header, heard.Power/heard.NoisePower
	s := table[h.Scheme]
	if _, ok := w.(sourceDecoder); ok {
		return s.RelayShare(h, snr)
	}
	return s.TriedRelayShare(h, snr, func() bool {
		g.evidence.Reset()
		g.payload = resize(g.payload, h.PayloadBytes)
		w.Direct(&g.evidence, heard)
		return w.Decode(g.payload, &g.evidence, h)
	})
}

// sourceDecoder is the worker of a relay that decodes every frame anyway.
type sourceDecoder interface{ decodeSource(heard *sync.Burst) bool }
