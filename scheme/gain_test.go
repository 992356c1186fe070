package scheme

import (
	"math"
	"testing"

	"tandem/dsp"
	"tandem/frame"
)

// amplifyingPairs runs a test on each scheme whose two relays amplify, and gives it T in dB.
func amplifyingPairs(t *testing.T, test func(r *trial, neededDB float64)) {
	for _, name := range NamesWhere(func(s *Scheme) bool { return s.MaxRelays > 1 && !s.Decodes }) {
		t.Run(name, func(t *testing.T) {
			r := newTrial(t, name, frame.Header{Mod: dsp.QPSK, FEC: frame.FECNone, Relays: 2, PayloadBytes: 100})
			test(r, 10*math.Log10(r.scheme.neededSNR(&r.header)))
		})
	}
}

func TestARelaySendsACleanCopyOnlyOfAWeakFrameThatDecodes(t *testing.T) {
	amplifyingPairs(t, func(r *trial, neededDB float64) {
		for _, c := range []struct {
			overDB, powerDB float64
			clean           bool
		}{{-8, -33, false}, {-5.5, -33, false}, {-1, 0, true}, {1, 0, false}, {3, 0, false}} {
			heard, body := r.hear(neededDB+c.overDB, r.source(0))[0], r.silence(r.layout.RelayBodySamples)
			var f Forwarder
			var noiseDB int
			// The runtime caches a type assertion at a random call, so one run alone might count that.
			allocations := testing.AllocsPerRun(10, func() { noiseDB, _ = f.Forward(r.worker, body, 2, heard) })
			powerDB := 10 * math.Log10(float64(dsp.Energy(body[0]))/float64(len(body[0]))/(frame.Level*frame.Level))
			if math.Abs(powerDB-c.powerDB) > 1 || (noiseDB == frame.MaxNoiseDB) != c.clean || allocations > 0 {
				r.Errorf("%+v: sent at %.1f dB with noise %d dB down, after %g allocations", c, powerDB, noiseDB, allocations)
			}
		}
	})
}

// With no code, one symbol out of place in either relay's body would lose the frame.
func TestACleanCopyCombinesWithEitherKind(t *testing.T) {
	amplifyingPairs(t, func(r *trial, neededDB float64) {
		const strongDB = 35
		weakDB := neededDB - 1
		for _, heardDB := range [][2]float64{{weakDB, weakDB}, {weakDB, strongDB}, {strongDB, weakDB}} {
			var e Evidence
			r.worker.Relayed(&e, r.hear(strongDB, r.relay(1, heardDB[0]), r.relay(2, heardDB[1])))
			if !r.decodes(&e) {
				r.Errorf("lost with relays that hear %.1f dB", heardDB)
			}
		}
	})
}
