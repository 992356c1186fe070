package node

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"tandem/channel"
	"tandem/dsp"
	"tandem/frame"
	"tandem/scheme"
)

// relayedSchemes suit the network of rough: one antenna, two relays out of step and no direct path.
var relayedSchemes = scheme.NamesWhere(func(s *scheme.Scheme) bool {
	return s.DefaultRelays >= 2 && !s.NeedsDirectPath() && !s.NeedsAlignment
})

// alignedSchemes would suit it if its relays were in step.
var alignedSchemes = scheme.NamesWhere(func(s *scheme.Scheme) bool { return s.NeedsAlignment })

func lookUpScheme(t testing.TB, name string) *scheme.Scheme {
	t.Helper()
	s, _, err := scheme.Lookup(name)
	must(t, err)
	return s
}

// roughFor is rough with the antennas and the paths that a scheme needs, and so many relays.
func roughFor(s *scheme.Scheme, relays int) network {
	n := rough()
	n.antennas = s.Antennas
	n.relays = append(n.relays, path{id: 3, ppm: 3, delaySamples: 1.7}, path{id: 4, ppm: -6, delaySamples: 3.1})[:relays]
	if s.NeedsDirectPath() {
		n.directDB = new(0.0)
	}
	for i := 0; s.NeedsAlignment && i < relays; i++ {
		n.relays[i].delaySamples = 0
	}
	return n
}

func TestEverySchemeWithEveryNumberOfRelays(t *testing.T) {
	for _, name := range scheme.Names() {
		s := lookUpScheme(t, name)
		for relays := min(1, s.MaxRelays); relays <= s.MaxRelays; relays++ {
			t.Run(fmt.Sprint(name, "/", relays), func(t *testing.T) {
				f, sent := format(name), randomPayloads(12, 3, 200)
				f.Relays = relays
				receive(t, roughFor(s, relays).carry(t, sendOn(t, s.Antennas, f, sent).out)...).wantAll(t, sent)
			})
		}
	}
}

// With no code, one wrong symbol loses the frame.
func TestNoNoiseNoErrorAtAnyAllowedDelay(t *testing.T) {
	for _, name := range relayedSchemes {
		t.Run(name, func(t *testing.T) {
			rng := rand.New(rand.NewPCG(7, 7))
			for trial := range 24 {
				f := format(name)
				f.FEC, f.Mod, f.MaxDelaySamples = frame.FECNone, dsp.Modulation(trial%3), []int{8, 0, 31, 128}[trial%4]
				if f.Mod == dsp.QAM16 && CheckSource(SourceConfig{Format: f, FrameBytes: 300}, testRateHz, 1) != nil {
					f.Mod = dsp.BPSK // the scheme carries data in phase alone
				}
				delay := float64(f.MaxDelaySamples)
				if trial >= 8 {
					delay *= rng.Float64()
				}
				n := network{snrDB: 200, antennas: 1, link: channel.Link{Fading: channel.RandomPhase}, seed: rng.Uint64() >> 16}
				n.relays = []path{{id: 1}, {id: 2}}
				n.relays[trial/4%2].delaySamples = delay
				sent := randomPayloads(uint64(trial), 2, 1+rng.IntN(300))
				if got := n.run(t, f, sent).arrived(t, sent); len(got) != len(sent) {
					t.Errorf("%+v, relays %+v: only frames %v arrived", f, n.relays, got)
				}
			}
		})
	}
}

// An odd delay is half a symbol, and near the limit it leaves pulses cut by both windows' edges.
func TestInfixCarriesUncoded16QAMAtEveryDelay(t *testing.T) {
	f, sent := format("infix-sc"), randomPayloads(11, 2, 1500)
	f.Mod, f.FEC = dsp.QAM16, frame.FECNone
	for delay := -8.0; delay <= 8; delay++ {
		n := network{snrDB: 100, freqHz: testFreqHz, link: channel.Link{Fading: channel.RandomPhase}, antennas: 1, seed: 2}
		n.relays = []path{{id: 1, delaySamples: max(delay, 0)}, {id: 2, delaySamples: max(-delay, 0)}}
		if got := n.run(t, f, sent).arrived(t, sent); len(got) != len(sent) {
			t.Errorf("relay 1 late by %v: only frames %v arrived", delay, got)
		}
	}
}

func TestRoughChannel(t *testing.T) {
	changes := map[string]func(*network, *Format){
		"as it is":      func(*network, *Format) {},
		"relay 1 alone": func(n *network, _ *Format) { n.relays = n.relays[:1] },
		"relay 2 alone": func(n *network, _ *Format) { n.relays = n.relays[1:] },
		"relay 1 last":  func(n *network, _ *Format) { n.relays[0].delaySamples, n.relays[1].delaySamples = 8, 0 },
		"one relay asked for": func(n *network, f *Format) {
			n.relays, f.Relays, f.MaxDelaySamples = []path{{id: 1, delaySamples: 900}}, 1, 1000
		},
		"weak early relay, strong late one": func(n *network, _ *Format) {
			n.relays[0].secondDB, n.relays[1].secondDB, n.relays[1].delaySamples = -14, 6, 8
		},
		"one relay can barely hear": func(n *network, _ *Format) { n.relays[1].firstDB, n.relays[1].secondDB = -25, 8 },
		"carriers 5% of the rate apart": func(n *network, _ *Format) {
			n.freqHz, n.sourcePPM, n.destinationPPM, n.relays[0].ppm, n.relays[1].ppm = 2.5e9, 20, -20, -20, 20
		},
		"two antennas at the destination": func(n *network, _ *Format) { n.antennas = 2 },
		"turnaround":                      func(_ *network, f *Format) { f.Turnaround = 20 * time.Millisecond },
		"batches":                         func(_ *network, f *Format) { f.Turnaround, f.Batch = 3*time.Millisecond, 3 },
	}
	for _, name := range relayedSchemes {
		for label, change := range changes {
			t.Run(name+"/"+label, func(t *testing.T) {
				n, f, sent := rough(), format(name), randomPayloads(2, 4, 200)
				change(&n, &f)
				n.run(t, f, sent).wantAll(t, sent)
			})
		}
	}
}

// The sample clocks slip by several samples over these frames.
func TestLongestFramesWithCrystalsFarApart(t *testing.T) {
	for _, name := range relayedSchemes {
		t.Run(name, func(t *testing.T) {
			n, f, sent := rough(), format(name), randomPayloads(3, 1, frame.MaxPayloadBytes)
			n.snrDB, n.sourcePPM, n.destinationPPM, n.relays[0].ppm, n.relays[1].ppm = 15, 20, -20, -20, 20
			n.relays[1].delaySamples, f.Mod = 8, dsp.BPSK
			n.run(t, f, sent).wantAll(t, sent)
		})
	}
}

func TestEveryModulationAndCode(t *testing.T) {
	for mod := range dsp.QAM16 + 1 {
		for fec := range frame.FEC34 + 1 {
			n, f, sent := rough(), format("tr-ofdm"), randomPayloads(4, 2, 1500)
			n.snrDB, f.Mod, f.FEC = 32, mod, fec
			n.relays[1].delaySamples = 7.5
			t.Run(fmt.Sprint(mod, fec), func(t *testing.T) { n.run(t, f, sent).wantAll(t, sent) })
		}
	}
}

func TestPathsThatFadeApartWithinAFrame(t *testing.T) {
	n, sent := rough(), randomPayloads(5, 8, 1500)
	n.snrDB, n.link = 30, channel.Link{Fading: channel.Rayleigh, DopplerHz: 40, Paths: []channel.Path{{}, {DelaySamples: 2.5}}}
	n.run(t, format("tr-ofdm"), sent).wantAll(t, sent)
}

func TestOTPWithAnyOneRelayMissing(t *testing.T) {
	for relays := 2; relays <= frame.MaxRelays; relays++ {
		for missing := range relays {
			n, f, sent := rough(), format("otp-df"), randomPayloads(6, 2, 120)
			f.Relays, f.MaxDelaySamples, n.relays = relays, 5000, nil
			for id := 1; id <= relays; id++ {
				if id != missing+1 {
					n.relays = append(n.relays, path{id: id, ppm: float64(9*id - 20), delaySamples: float64(id*3571%5000) + 0.3})
				}
			}
			n.run(t, f, sent).wantAll(t, sent)
		}
	}
}

func TestOTPWithAGuardOf200ms(t *testing.T) {
	n, f, sent := rough(), format("otp-df"), randomPayloads(6, 3, 120)
	f.MaxDelaySamples, f.Batch, n.relays[0].delaySamples = 400_000, 3, 399_000
	o := n.run(t, f, sent)
	o.wantAll(t, sent)
	if heard := o.events[2].Heard; len(heard) != 2 || math.Abs(heard[0].DelaySamples-399_000) > 30 {
		t.Errorf("heard %+v, want both relays, the first 399000 samples late", heard)
	}
}

func TestOTPRelayForwardsOnlyWhatPassesItsCRC(t *testing.T) {
	source := runSource(t, format("otp-df"), randomPayloads(7, 3, 200))
	clear(source.out[0][source.bursts[1][0]+frame.BeaconSamples+400 : source.bursts[1][1]])
	r := newTape(source.out, 1)
	if o := runRelay(t, 1, r); len(r.bursts) != 2 || o.totals.FramesBadPayload != 1 {
		t.Errorf("%d bursts sent, totals %+v; want 2, and one bad payload", len(r.bursts), o.totals)
	}
}

func TestInfixDetectors(t *testing.T) {
	n, f, sent := rough(), format("infix-sc"), randomPayloads(8, 4, 300)
	f.MaxDelaySamples, f.FEC, n.link, n.snrDB = 128, frame.FECNone, channel.Link{Fading: channel.RandomPhase}, 16
	for _, delay := range []float64{0.5, 40, 91, 127.5} {
		n.relays[1].delaySamples = delay
		heard := n.carry(t, runSource(t, f, sent).out)
		for _, detector := range []string{"fast", "ml", "ml-all-samples"} {
			o := &outcome{}
			d, err := NewDestination(newTape(heard, 0), DestinationConfig{Out: o, Detector: detector})
			must(t, err)
			must(t, d.Run(context.Background()))
			if got := o.arrived(t, sent); len(got) != len(sent) {
				t.Errorf("%s at a delay of %v: only frames %v arrived", detector, delay, got)
			}
		}
	}
}

func TestDirectAndRelayedCopiesCombine(t *testing.T) {
	for name, snrDB := range map[string]float64{"tr-ofdm": 0.5, "diff-ofdm": 3.5, "combined-ofdm": 2.5, "infix-sc": 3.5, "otp-df": 0.5} {
		t.Run(name, func(t *testing.T) {
			f, sent := withTurnaround(format(name), 9*time.Millisecond), randomPayloads(9, 12, 300)
			if name == "combined-ofdm" || name == "infix-sc" {
				f.Mod = dsp.QAM16 // their QPSK outlasts the header
			}
			count := func(direct bool, relays []path) int {
				n := rough()
				n.snrDB, n.link, n.relays = snrDB, channel.Link{Fading: channel.RandomPhase}, relays
				if direct {
					n.directDB = new(0.0)
				}
				return len(n.run(t, f, sent).arrived(t, sent))
			}
			relays := []path{{id: 1, firstDB: 25, secondDB: -3}, {id: 2, firstDB: 25, secondDB: -3, delaySamples: 3}}
			if lookUpScheme(t, name).OwnSlots {
				relays[0].secondDB, relays[1].secondDB = 0, 0
			}
			if direct, relayed, both := count(true, nil), count(false, relays), count(true, relays); direct > 3 || relayed > 3 || both < 11 {
				t.Errorf("of 12 frames, %d arrived direct, %d relayed and %d with both; want few, few and nearly all", direct, relayed, both)
			}
		})
	}
}

func TestFormatAndSizeChangeFromFrameToFrame(t *testing.T) {
	names := append([]string{"direct"}, relayedSchemes...)
	for _, turnaround := range []time.Duration{0, 10 * time.Millisecond} {
		sent := randomPayloads(10, 4*len(names), 300)
		for i := range sent {
			sent[i] = sent[i][:20+i*97%280]
		}
		out, count := newTape(nil, 1), 0
		payloads := &payloadList{left: sent}
		s, err := NewSource(out, SourceConfig{Format: format("direct"), FrameBytes: 300, Payloads: payloads})
		must(t, err)
		payloads.before = func() {
			must(t, s.SetFormat(withTurnaround(format(names[count/2*(len(names)-1)%len(names)]), turnaround)))
			count++
		}
		must(t, s.Run(context.Background()))
		n := rough()
		n.directDB = new(-5.0)
		o := receive(t, n.carry(t, out.out)...)
		o.wantAll(t, sent)
		for _, e := range o.events {
			if want := 3; e.Scheme != "direct" && len(e.Heard) != want {
				t.Errorf("turnaround %v: frame %d heard %+v, want the source and both relays", turnaround, e.Seq, e.Heard)
			}
		}
	}
}

func TestEventsMeasureEachRelay(t *testing.T) {
	n, sent := rough(), randomPayloads(11, 3, 100)
	n.link, n.relays[1].secondDB, n.relays[0].firstDB = channel.Link{}, -6, -7
	wantCFO := (n.sourcePPM - n.destinationPPM) * 1e-6 * testFreqHz
	for _, e := range n.run(t, format("tr-ofdm"), sent).events {
		for i, want := range []Arrival{{SNRdB: 22, FirstHopSNRdB: 15}, {SNRdB: 16, FirstHopSNRdB: 22, DelaySamples: 4.4}} {
			got := e.Heard[i]
			if got.ID != i+1 || math.Abs(got.SNRdB-want.SNRdB) > 1 || math.Abs(got.FirstHopSNRdB-want.FirstHopSNRdB) > 1 ||
				math.Abs(got.DelaySamples-want.DelaySamples) > 1 || math.Abs(got.CFOHz-wantCFO) > 60 {
				t.Errorf("relay %d measured as %+v, want %+v at %.0f Hz", i+1, got, want, wantCFO)
			}
		}
	}
}

func TestImpossibleFormatsAreRefusedWithTheRemedy(t *testing.T) {
	for want, change := range map[string]func(*SourceConfig){
		"choose from direct, tr-ofdm": func(c *SourceConfig) { c.Format.Scheme = "morse" },
		"--mod bpsk or qpsk":          func(c *SourceConfig) { c.Format.Scheme, c.Format.Mod = "diff-ofdm", dsp.QAM16 },
		"use otp-df for up to 4":      func(c *SourceConfig) { c.Format.Relays = 3 },
		"--relays from 1 to 4":        func(c *SourceConfig) { c.Format.Relays = 5 },
		"--frame-bytes from 1 to":     func(c *SourceConfig) { c.FrameBytes = frame.MaxPayloadBytes + 1 },
		"at most 1024 samples":        func(c *SourceConfig) { c.Format.MaxDelaySamples = 2000 },
		"lower --frame-bytes":         func(c *SourceConfig) { c.Format.MaxDelaySamples, c.FrameBytes = 1000, 4000 },
		"lower --turnaround":          func(c *SourceConfig) { c.Format.Turnaround = 30 * time.Second },
		"--turnaround from 0":         func(c *SourceConfig) { c.Format.Turnaround = -1 },
	} {
		cfg := SourceConfig{Format: format("tr-ofdm"), FrameBytes: 100}
		change(&cfg)
		if err := CheckSource(cfg, testRateHz, 1); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestBurstsKeepTheirLevelAndTheirBand(t *testing.T) {
	for _, name := range slices.Concat(relayedSchemes, alignedSchemes) {
		f := format(name)
		f.FEC = frame.FECNone
		source := runSource(t, f, [][]byte{make([]byte, 3000), slices.Repeat([]byte{0xFF}, 3000)})
		relay := newTape(source.out, 1)
		runRelay(t, 2, relay)
		for role, r := range map[string]*tape{"source": source, "relay": relay} {
			x := r.out[0][r.bursts[1][0]:r.bursts[1][1]]
			if rms := math.Sqrt(float64(dsp.Energy(x)) / float64(len(x))); math.Abs(rms/frame.Level-1) > 0.05 || dsp.Peak(r.out[0]) >= frame.PeakLimit {
				t.Errorf("%s %s: RMS %.3f, peak %.3f; want %v, unclipped", name, role, rms, dsp.Peak(r.out[0]), frame.Level)
			}
			// Rectangular OFDM symbols leave about 0.2% there; a used edge carrier would add 2%.
			bins := make([]complex64, 8192)
			dsp.NewFFT(len(bins)).Forward(bins, x[:len(bins)])
			if edge := dsp.Energy(bins[3686:4506]) / dsp.Energy(bins); edge > 0.004 {
				t.Errorf("%s %s: %.2f%% of the power lies beyond 0.45 of the rate", name, role, 100*edge)
			}
		}
	}
}
