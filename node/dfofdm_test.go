package node

import (
	"fmt"
	"math"
	"testing"

	"tandem/channel"
	"tandem/dsp"
	"tandem/frame"
)

func TestDFWithEverySubsetOfFourRelaysAndEachFirst(t *testing.T) {
	f, sent := format("df-ofdm"), randomPayloads(13, 2, 200)
	f.Relays, f.Mod = 4, dsp.QAM16
	source := runSource(t, f, sent).out
	for subset := 1; subset < 1<<4; subset++ {
		for first := range 4 {
			if subset>>first&1 == 0 {
				continue
			}
			n := rough()
			n.sourcePPM, n.destinationPPM, n.relays, n.seed = 20, -20, nil, uint64(4*subset+first)
			for r, ppm := range []float64{-20, 20, 7, -13} {
				if subset>>r&1 == 1 {
					n.relays = append(n.relays, path{id: r + 1, ppm: ppm, delaySamples: 2.6 * float64((r-first+4)%4)})
				}
			}
			t.Run(fmt.Sprintf("%04b/%d", subset, first+1), func(t *testing.T) { receive(t, n.carry(t, source)...).wantAll(t, sent) })
		}
	}
}

// With no code, one carrier on which two equal relays cancelled would lose the frame. The delays
// include those that undo each pair's cyclic delay.
func TestNoTwoDFRelaysCancel(t *testing.T) {
	f, sent := format("df-ofdm"), randomPayloads(14, 1, 300)
	f.Relays, f.FEC, f.MaxDelaySamples = 4, frame.FECNone, 32
	source := runSource(t, f, sent).out
	for early := 1; early <= 4; early++ {
		for late := 1; late <= 4; late++ {
			for delay := 0.0; delay <= 28 && early != late; delay += 4 {
				n := network{snrDB: 22, antennas: 1, relays: []path{{id: early}, {id: late, delaySamples: delay}}}
				if got := receive(t, n.carry(t, source)...).arrived(t, sent); len(got) != 1 {
					t.Errorf("lost with relay %d %v samples after relay %d", late, delay, early)
				}
			}
		}
	}
}

// Over this body the crystals slip by three samples. Heard on the source's own crystal, the end
// of the relay's burst must be what a relay with that crystal sends.
func TestDFRelayKeepsTheSourcesCarrierAndSampleClock(t *testing.T) {
	f := format("df-ofdm")
	f.Mod = dsp.BPSK
	source := runSource(t, f, randomPayloads(15, 1, 3000)).out
	forward := func(ppm float64) (heard []complex64, burst [2]int) {
		n := network{freqHz: testFreqHz, link: channel.Link{}}
		in, out := silence(1, len(source[0])+3000), silence(1, len(source[0])+3000)
		n.hop(t, in, source, 0, ppm, 0, 0, 0)
		relay := newTape(in, 1)
		runRelay(t, 2, relay)
		n.hop(t, out, relay.out, ppm, 0, 0, 0, 0)
		return out[0], relay.bursts[0]
	}
	want, burst := forward(0)
	for _, ppm := range []float64{-40, 40} {
		got, _ := forward(ppm)
		// The burst starts on a whole sample of the relay's clock, so the lag is judged against the start's.
		lag := func(at int) float64 {
			const span = 4000
			fit := func(by int) complex128 { return complex128(dsp.Dot(got[at+by:][:span], want[at:][:span])) }
			var moment, sum float64
			for by := -6; by <= 6; by++ {
				power := real(fit(by))*real(fit(by)) + imag(fit(by))*imag(fit(by))
				moment, sum = moment+float64(by)*power, sum+power
			}
			if energy := float64(dsp.Energy(want[at:][:span])); sum < 0.9*energy*energy {
				t.Errorf("%v ppm: at sample %d the relay is off the source's carrier", ppm, at)
			}
			return moment / sum
		}
		if slip := lag(burst[1]-5000) - lag(burst[0]+2000); math.Abs(slip) > 0.1 {
			t.Errorf("%v ppm: the relay slips by %.2f samples", ppm, slip)
		}
	}
}

func TestDFAtTheEndsOfItsSettings(t *testing.T) {
	for name, c := range map[string]struct {
		frameBytes int
		set        func(*Format, *network)
	}{
		"one byte":          {1, func(*Format, *network) {}},
		"the largest frame": {4096, func(f *Format, _ *network) { f.Mod = dsp.BPSK }},
		"a batch":           {200, func(f *Format, _ *network) { f.Batch = 2 }},
		"no frequency":      {1000, func(_ *Format, n *network) { n.freqHz = 0 }},
		"the longest delay": {200, func(f *Format, n *network) { f.MaxDelaySamples, n.relays[0].delaySamples = 100, 100 }},
	} {
		t.Run(name, func(t *testing.T) {
			f, n, sent := format("df-ofdm"), rough(), randomPayloads(17, 3, c.frameBytes)
			f.Relays, n.relays[0].id, n.relays[1].id = 4, 3, 4
			c.set(&f, &n)
			n.run(t, f, sent).wantAll(t, sent)
		})
	}
}
