package scheme

import (
	"math"

	"tandem/frame"
	"tandem/sync"
)

// Forwarder writes a real relay's bodies, at the power that each frame deserves. Its zero value
// is ready to use.
type Forwarder struct{ gain RelayGain }

// Forward writes relay id's body from a source's burst that has arrived, with that burst's worker.
// It returns the NoiseDB of the relay's header, and false if the relay must stay silent.
func (f *Forwarder) Forward(w Worker, body [][]complex64, id int, heard *sync.Burst) (noiseDB int, ok bool) {
	share, heardPower := f.gain.Share(w, heard), heard.Power+heard.NoisePower
	if !w.Forward(body, id, heard, float32(frame.Level*math.Sqrt(share/heardPower))) {
		return 0, false
	}
	if sounder, ok := w.(NoiseSounder); ok {
		return sounder.ForwardedNoiseDB(), true
	}
	return int(math.Round(10 * math.Log10(heardPower/heard.NoisePower/share))), true
}
