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
// If clean is true, the relay sends what it decoded in place of what it heard.
//
// A relay cannot know how loud it arrives, and an SNR tells a frame that will decode from one that
// will not only to within a decibel or two. So near T it tries the frame. If that fails, it all but
// leaves the air to the other relay. If it succeeds below T, the relay's noise could still cost the
// frame at the destination, but a clean copy does no harm at any power. From T up it amplifies, as
// its scheme says.
func (s *Scheme) TriedRelayShare(h *frame.Header, snr float64, decodes func() bool) (share float64, clean bool) {
	const (
		deafShare      = 0.0005
		hopeless, safe = 0.25, 1.4 // times T
	)
	needed := s.neededSNR(h)
	switch {
	case h.Relays == 1 || snr > safe*needed:
		return 1, false
	case snr < hopeless*needed || !decodes():
		return deafShare, false
	}
	return 1, snr < needed
}

// Forwarder writes a real relay's bodies, at the power that each frame deserves. Its zero value
// is ready to use.
type Forwarder struct {
	evidence Evidence
	payload  []byte
}

// cleanForwarder is the worker of relays that amplify and can drown each other.
type cleanForwarder interface {
	// forwardClean writes what Forward would, at full power, after a first hop with no noise or echo.
	forwardClean(body [][]complex64, id int, h *frame.Header, payload []byte)
}

// Forward writes relay id's body from a source's burst that has arrived, with that burst's worker.
// It returns the NoiseDB of the relay's header, and false if the relay must stay silent.
func (f *Forwarder) Forward(w Worker, body [][]complex64, id int, heard *sync.Burst) (noiseDB int, ok bool) {
	h, snr := &heard.Header, heard.Power/heard.NoisePower
	s := table[h.Scheme]
	share := s.RelayShare(h, snr)
	if cleaner, ok := w.(cleanForwarder); ok {
		var clean bool
		share, clean = s.TriedRelayShare(h, snr, func() bool { return f.decode(w, heard) })
		if clean {
			cleaner.forwardClean(body, id, h, f.payload)
			return frame.MaxNoiseDB, true
		}
	}
	heardPower := heard.Power + heard.NoisePower
	if !w.Forward(body, id, heard, float32(frame.Level*math.Sqrt(share/heardPower))) {
		return 0, false
	}
	if sounder, ok := w.(NoiseSounder); ok {
		return sounder.ForwardedNoiseDB(), true
	}
	return int(math.Round(10 * math.Log10(heardPower/heard.NoisePower/share))), true
}

// decode fills payload from the source's burst, and reports whether it passes its CRC.
func (f *Forwarder) decode(w Worker, heard *sync.Burst) bool {
	f.evidence.Reset()
	f.payload = resize(f.payload, heard.Header.PayloadBytes)
	w.Direct(&f.evidence, heard)
	return w.Decode(f.payload, &f.evidence, &heard.Header)
}
