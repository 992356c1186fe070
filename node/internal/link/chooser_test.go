package link

import (
	"math"
	"math/rand/v2"
	"testing"

	"tandem/dsp"
	"tandem/frame"
)

// rayleigh gives frames the fate of two decoding relays and a direct path 10 dB weaker. Every path
// fades within a turn, and starts afresh in the next.
func rayleigh(snrDB float64, seed uint64) fate {
	rng := rand.New(rand.NewPCG(seed, 0))
	var gains [5]complex128
	var last frame.Direction
	return func(h *frame.Header) (r Reading, heard, whole bool) {
		kept := 0.9 * float64(valueIf(h.Direction == last, 1))
		last = h.Direction
		var snr [len(gains)]float64
		for i, g := range gains {
			g = g*complex(kept, 0) + complex(rng.NormFloat64(), rng.NormFloat64())*complex(math.Sqrt((1-kept*kept)/2), 0)
			gains[i], snr[i] = g, (real(g)*real(g)+imag(g)*imag(g))*math.Pow(10, snrDB/10)
		}
		const header = 0.6
		needed, sum := math.Pow(10, (neededDB(modeOf(h))+float64(h.PayloadBytes)/1000)/10), 0.0
		if snr[4]/10 > header {
			r.Direct, sum = snr[4]/10, snr[4]/10
		}
		for i := range h.Relays * min(h.OffsetSamples, 1) {
			if snr[i] > needed && snr[2+i] > header {
				r.FirstHop[i], r.SecondHop[i], sum = snr[i], snr[2+i], sum+snr[2+i]
			}
		}
		return r, sum > 0, sum > needed
	}
}

func TestTheChoiceInFadingIsNearTheBestFixedOne(t *testing.T) {
	for snrDB, best := range map[float64]Mode{
		5:  {Scheme: 10, Mod: dsp.QPSK, FEC: frame.FEC12},
		10: {Scheme: 10, Mod: dsp.QPSK, FEC: frame.FEC34},
		15: {Scheme: 10, Mod: dsp.QAM16, FEC: frame.FEC12},
		20: {Scheme: 10, Mod: dsp.QAM16, FEC: frame.FEC34},
		25: {Mod: dsp.QAM16, FEC: frame.FEC12},
		30: {Mod: dsp.QAM16, FEC: frame.FEC34},
	} {
		carried := func(terms Terms) (bytes float64) {
			for seed := range uint64(3) {
				p := newPair(t, terms)
				p.fate = rayleigh(snrDB, seed)
				p.runFor(40, func() { p.fill(0) })
				bytes += float64(p.sides[0].delivered)
			}
			return bytes
		}
		fixed := timedTerms
		fixed.Mode, fixed.FixScheme, fixed.FixMod, fixed.FixFEC = best, true, true, true
		own, other := carried(timedTerms), carried(fixed)
		if own < 0.85*other {
			t.Errorf("%v dB: the link's own choice carries %.2f of a fixed one", snrDB, own/other)
		}
	}
}
