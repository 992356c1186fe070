package node

import (
	"testing"

	"tandem/channel"
	"tandem/dsp"
	"tandem/frame"
)

// framesLost sends QPSK or 16-QAM in 100-byte frames, through links that are drawn afresh for each.
func framesLost(t *testing.T, name string, mod dsp.Modulation, frames int, n network) int {
	t.Helper()
	f, sent := format(name), randomPayloads(21, frames, 100)
	f.Mod, f.Relays, n.antennas, n.link.Redraw, n.seed = mod, len(n.relays), 1, true, 3
	return frames - len(n.run(t, f, sent).arrived(t, sent))
}

// In fading, a frame survives a late relay if that relay or the other is much the stronger.
func TestAlamoutiCollapsesAtASymbolsDelayAndTROFDMDoesNot(t *testing.T) {
	const frames, fewLost, symbolSamples = 100, 2, 2
	for _, c := range []struct {
		fading    channel.Fading
		mod       dsp.Modulation
		snrDB     float64
		leastLost int
	}{
		{channel.RandomPhase, dsp.QPSK, 20, 95},
		{channel.Rayleigh, dsp.QPSK, 20, 5},
		{channel.Rayleigh, dsp.QAM16, 26, 45},
	} {
		for _, delaySamples := range []float64{0, 1, symbolSamples, 8} {
			n := network{snrDB: c.snrDB, link: channel.Link{Fading: c.fading}, relays: []path{{id: 1}, {id: 2, delaySamples: delaySamples}}}
			plain, reversed := framesLost(t, "alamouti-sc", c.mod, frames, n), framesLost(t, "tr-ofdm", c.mod, frames, n)
			t.Logf("%s, %v, %v samples late: alamouti-sc loses %d and tr-ofdm %d", c.fading, c.mod, delaySamples, plain, reversed)
			if reversed > fewLost || delaySamples == 0 && plain > fewLost || delaySamples >= symbolSamples && plain < c.leastLost {
				t.Errorf("want tr-ofdm to lose at most %d, and alamouti-sc as few if aligned and at least %d if a symbol late", fewLost, c.leastLost)
			}
		}
	}
}

// The baseline is fair: aligned, it gains as much from a second relay as infix-sc does.
func TestAlignedAlamoutiHasFullDiversity(t *testing.T) {
	const frames = 300
	two := network{snrDB: 8, link: channel.Link{Fading: channel.Rayleigh}, relays: []path{{id: 1}, {id: 2}}}
	one := two
	one.relays = two.relays[:1]
	lost := framesLost(t, "alamouti-sc", dsp.QPSK, frames, two)
	alone, infix := framesLost(t, "alamouti-sc", dsp.QPSK, frames, one), framesLost(t, "infix-sc", dsp.QPSK, frames, two)
	if 2*lost > alone || 10*lost > 12*infix {
		t.Errorf("two relays lose %d frames, one loses %d, and two with infix-sc lose %d", lost, alone, infix)
	}
}

// With no code, one wrong symbol loses the frame.
func TestAlamoutiCarriesUncoded16QAMWhenAligned(t *testing.T) {
	f, sent := format("alamouti-sc"), randomPayloads(22, 2, 1500)
	f.Mod, f.FEC = dsp.QAM16, frame.FECNone
	for _, relays := range [][]path{
		{{id: 1}, {id: 2}},
		{{id: 1, delaySamples: 2.5, secondDB: -4}, {id: 2, delaySamples: 2.5}},
		{{id: 1, delaySamples: 0.7}, {id: 2, delaySamples: 0.7, secondDB: -4}},
		{{id: 1}},
		{{id: 2}},
	} {
		for antennas := 1; antennas <= 2; antennas++ {
			n := network{snrDB: 30, link: channel.Link{Fading: channel.RandomPhase}, antennas: antennas, seed: 2, relays: relays}
			n.run(t, f, sent).wantAll(t, sent)
		}
	}
}
