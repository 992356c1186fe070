package node

import (
	"context"
	"fmt"
	"io"
	"maps"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"tandem/channel"
	"tandem/dsp"
	"tandem/frame"
	"tandem/radio"
	"tandem/scheme"
)

var twoAntennaSchemes = scheme.NamesWhere(func(s *scheme.Scheme) bool { return s.Antennas == 2 })

func forTwoAntennaSchemes(t *testing.T, test func(t *testing.T, f Format)) {
	for _, name := range twoAntennaSchemes {
		t.Run(name, func(t *testing.T) { test(t, format(name)) })
	}
}

func sendsAgain(f Format) bool {
	return slices.Contains(scheme.NamesWhere(func(s *scheme.Scheme) bool { return s.SourceAgain }), f.Scheme)
}

func sendOn(t testing.TB, antennas int, f Format, payloads [][]byte) *tape {
	t.Helper()
	out := newTape(nil, antennas)
	s, err := NewSource(out, SourceConfig{Format: f, FrameBytes: len(payloads[0]), Payloads: &payloadList{left: payloads}})
	must(t, err)
	must(t, s.Run(context.Background()))
	if totals := s.Totals(); totals.LateBursts > 0 || totals.FramesSent != int64(len(payloads)) {
		t.Fatalf("the source sent %+v", totals)
	}
	return out
}

// triangle is a source, a relay and a destination, the last two with two antennas.
type triangle struct {
	network
	relayPPM          float64
	relayLateSamples  float64 // after the source, at the destination
	firstDB, secondDB float64
	directGainDB      float64
	noDirect, noRelay bool
	cabled            bool // the first hop joins antenna to antenna, and so is as good for af as for sdf
}

func roughTriangle() triangle {
	n := triangle{network: rough(), relayPPM: -20, relayLateSamples: 4.4}
	n.sourcePPM, n.destinationPPM = 20, -12
	n.link.Fading = channel.Rayleigh
	return n
}

const firstHopDelay, triangleDelay = 300, 400

func (n triangle) atRelay(t testing.TB, sent [][]complex64) [][]complex64 {
	in := silence(2, len(sent[0])+len(sent[0])/5000+3000)
	if n.cabled {
		n.hop(t, in[:1], sent[:1], n.sourcePPM, n.relayPPM, n.firstDB, firstHopDelay, 0)
		n.hop(t, in[1:], sent[1:], n.sourcePPM, n.relayPPM, n.firstDB, firstHopDelay, 1)
	} else {
		n.hop(t, in, sent, n.sourcePPM, n.relayPPM, n.firstDB, firstHopDelay, 0)
	}
	n.addNoise(in, 0)
	return in
}

func (n triangle) atDestination(t testing.TB, sent [][]complex64) [][]complex64 {
	heard := silence(2, len(sent[0])+len(sent[0])/5000+3000)
	if !n.noRelay {
		r := newTape(n.atRelay(t, sent), 2)
		r.info.FreqHz = n.freqHz
		runRelay(t, 1, r)
		n.hop(t, heard, r.out, n.relayPPM, n.destinationPPM, n.secondDB, triangleDelay-firstHopDelay+n.relayLateSamples, 8)
	}
	if !n.noDirect {
		n.hop(t, heard, sent, n.sourcePPM, n.destinationPPM, n.directGainDB, triangleDelay, 16)
	}
	n.addNoise(heard, 16)
	return heard
}

// eraseFirstBursts silences the first phase of an nt scheme whose bursts alternate.
func eraseFirstBursts(heard [][]complex64, sent *tape) {
	for i := 0; i < len(sent.bursts); i += 2 {
		for _, x := range heard {
			clear(x[triangleDelay+sent.bursts[i][0] : triangleDelay+sent.bursts[i][1]+16])
		}
	}
}

func heardIDs(e Event) (ids []int) {
	for _, a := range e.Heard {
		ids = append(ids, a.ID)
	}
	return ids
}

func TestTwoAntennaEveryFormatWithoutNoise(t *testing.T) {
	forTwoAntennaSchemes(t, func(t *testing.T, f Format) {
		n := roughTriangle()
		n.snrDB, n.dc, n.noDirect = 300, 0, true
		for _, f.Mod = range []dsp.Modulation{dsp.BPSK, dsp.QPSK, dsp.QAM16} {
			for i, fec := range []frame.FEC{frame.FECNone, frame.FEC12, frame.FEC23, frame.FEC34} {
				f.FEC = fec
				n.seed++
				payloads := randomPayloads(n.seed, 2, []int{300, 1, 47, 200}[i])
				receive(t, n.atDestination(t, sendOn(t, 2, f, payloads).out)...).wantAll(t, payloads)
			}
		}
	})
}

// With the first phase erased, the frame rests on source and relay sharing one FFT window.
func TestTwoAntennaEveryDelayWithoutNoise(t *testing.T) {
	forTwoAntennaSchemes(t, func(t *testing.T, f Format) {
		f.FEC = frame.FECNone
		n := roughTriangle()
		n.snrDB, n.dc, n.noDirect = 300, 0, !sendsAgain(f)
		payloads := randomPayloads(1, 1, 100)
		for _, f.MaxDelaySamples = range []int{0, 8, 90} {
			sent, most := sendOn(t, 2, f, payloads), float64(f.MaxDelaySamples)
			for n.relayLateSamples = -most; n.relayLateSamples <= most; n.relayLateSamples += max(most*2/11, 1) - 1e-9 {
				n.seed++
				heard := n.atDestination(t, sent.out)
				if sendsAgain(f) {
					eraseFirstBursts(heard, sent)
				}
				if len(receive(t, heard...).arrived(t, payloads)) != 1 {
					t.Errorf("lost with --max-delay %v and the relay %v late", most, n.relayLateSamples)
				}
			}
		}
	})
}

func TestTwoAntennaRoughChannelOnEachPath(t *testing.T) {
	forTwoAntennaSchemes(t, func(t *testing.T, f Format) {
		payloads := randomPayloads(2, 3, 500)
		sent := sendOn(t, 2, f, payloads)
		for _, c := range []struct {
			name   string
			change func(n *triangle)
			heard  []int
		}{
			{"both", func(*triangle) {}, []int{0, 1}},
			{"no direct path", func(n *triangle) { n.noDirect = true }, []int{1}},
			{"no relay", func(n *triangle) { n.noRelay = true }, []int{0}},
			{"loud relay", func(n *triangle) { n.noDirect, n.firstDB, n.secondDB = true, -10, 25 }, []int{1}},
		} {
			for seed := range uint64(2) {
				n := roughTriangle()
				n.seed = seed
				c.change(&n)
				o := receive(t, n.atDestination(t, sent.out)...)
				o.wantAll(t, payloads)
				if ids := heardIDs(o.events[0]); !slices.Equal(ids, c.heard) || o.totals.FramesDuplicate+o.totals.FramesBadHeader > 0 {
					t.Errorf("%s: heard %v, want %v; %+v", c.name, ids, c.heard, o.totals)
				}
			}
		}
	})
}

func TestTwoAntennaLongestFrameWithFastCrystals(t *testing.T) {
	forTwoAntennaSchemes(t, func(t *testing.T, f Format) {
		f.Mod = dsp.BPSK
		n := roughTriangle()
		n.freqHz, n.destinationPPM, n.noDirect, n.relayLateSamples = 2.4e9, 20, !sendsAgain(f), 8
		payloads := randomPayloads(3, 1, frame.MaxPayloadBytes)
		sent := sendOn(t, 2, f, payloads)
		heard := n.atDestination(t, sent.out)
		if sendsAgain(f) {
			eraseFirstBursts(heard, sent)
		}
		receive(t, heard...).wantAll(t, payloads)
	})
}

func TestTwoAntennaCombinesPathsTooWeakAlone(t *testing.T) {
	forTwoAntennaSchemes(t, func(t *testing.T, f Format) {
		f.Mod, f.FEC = dsp.QAM16, frame.FEC34
		payloads := randomPayloads(4, 12, 500)
		sent := sendOn(t, 2, f, payloads)
		arrived := func(noDirect, noRelay bool) int {
			n := roughTriangle()
			n.link, n.snrDB, n.firstDB, n.cabled = channel.Link{Fading: channel.RandomPhase}, 6.8, 25, true
			if sendsAgain(f) { // the source's two bursts bring 1.5 times the energy, and the relay's half
				n.snrDB, n.secondDB = n.snrDB-1.8, 4.8
			}
			n.noDirect, n.noRelay = noDirect, noRelay
			return len(receive(t, n.atDestination(t, sent.out)...).arrived(t, payloads))
		}
		if both, direct, relayed := arrived(false, false), arrived(false, true), arrived(true, false); both < 10 || direct+relayed > both/2 {
			t.Errorf("of 12 frames %d arrive by both paths, %d directly and %d by the relay", both, direct, relayed)
		}
	})
}

// A loud relay that heard little sends mostly noise over the source's second burst. Whitening
// must keep that from costing frames that the source alone would deliver.
func TestTwoAntennaNoisyRelayDoesNoHarm(t *testing.T) {
	forTwoAntennaSchemes(t, func(t *testing.T, f Format) {
		f.Mod = dsp.QAM16
		payloads := randomPayloads(5, 20, 200)
		sent := sendOn(t, 2, f, payloads)
		n := roughTriangle()
		n.link, n.snrDB, n.firstDB, n.secondDB = channel.Link{Fading: channel.RandomPhase}, 6, -4, 25
		o := receive(t, n.atDestination(t, sent.out)...)
		n.noRelay = true
		alone := len(receive(t, n.atDestination(t, sent.out)...).arrived(t, payloads))
		if got := len(o.arrived(t, payloads)); got < alone || alone == 0 || !slices.Contains(heardIDs(o.events[0]), 1) {
			t.Errorf("%d frames arrive with the relay and %d without; heard %v", got, alone, heardIDs(o.events[0]))
		}
	})
}

func TestTwoAntennaSetsAsideAMisleadingFirstPhase(t *testing.T) {
	forTwoAntennaSchemes(t, func(t *testing.T, f Format) {
		payloads := randomPayloads(19, 1, 200)
		n, sent := roughTriangle(), sendOn(t, 2, f, payloads)
		n.noDirect, n.secondDB = true, -10
		heard := n.atDestination(t, sent.out)
		// The direct copy is the louder, and has good pilots, but half of its data are another frame's.
		half := (sent.bursts[0][0] + frame.BeaconSamples + sent.bursts[0][1]) / 2
		for a, other := range sendOn(t, 2, f, randomPayloads(20, 1, 200)).out {
			copy(sent.out[a][half:sent.bursts[0][1]], other[half:])
		}
		n.hop(t, heard, sent.out, n.sourcePPM, n.destinationPPM, 0, triangleDelay, 16)
		receive(t, heard...).wantAll(t, payloads)
	})
}

func TestTwoAntennaSurvivesLosingAnyAntenna(t *testing.T) {
	forTwoAntennaSchemes(t, func(t *testing.T, f Format) {
		payloads := randomPayloads(6, 2, 100)
		for lost := range 2 {
			n, sent := roughTriangle(), sendOn(t, 2, f, payloads).out
			n.link = echo
			clear(sent[lost])
			in := n.atRelay(t, sent)
			clear(in[lost])
			r := newTape(in, 2)
			runRelay(t, 1, r)
			heard := silence(2, len(r.out[0])+1000)
			n.hop(t, heard, r.out, n.relayPPM, n.destinationPPM, 0, triangleDelay, 8)
			n.addNoise(heard, 16)
			clear(heard[1-lost])
			receive(t, heard...).wantAll(t, payloads)
		}
	})
}

func TestTwoAntennaBeaconDoesNotCancelItself(t *testing.T) {
	payloads := randomPayloads(7, 2, 100)
	for _, phase := range []complex64{1, -1, 1i, -1i} {
		sent := sendOn(t, 2, format("ot-af"), payloads).out
		dsp.AddScaled(sent[0], sent[1], phase)
		copy(sent[1], sent[0])
		network{snrDB: 10}.addNoise(sent, 0)
		receive(t, sent...).wantAll(t, payloads)
	}
}

// powerOf returns each antenna's power over the last samples before end, as a share of a burst's.
func powerOf(x [][]complex64, end, samples int) (shares []float64) {
	for _, antenna := range x {
		shares = append(shares, float64(dsp.Energy(antenna[end-samples:end]))/float64(samples)/(frame.Level*frame.Level))
	}
	return shares
}

func wantPower(t *testing.T, what string, got []float64, want ...float64) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(g, w float64) bool { return math.Abs(g-w) <= 0.06*w }) {
		t.Errorf("%s has power %.3f, want %v", what, got, want)
	}
}

func TestTwoAntennaPowerSplit(t *testing.T) {
	forTwoAntennaSchemes(t, func(t *testing.T, f Format) {
		sent := sendOn(t, 2, f, randomPayloads(8, 1, 1000))
		wantPower(t, "the beacon", powerOf(sent.out, sent.bursts[0][0]+frame.BeaconSamples, frame.BeaconSamples), 0.5, 0.5)
		wantPower(t, "the first phase", powerOf(sent.out, sent.bursts[0][1], 12000), 0.5, 0.5)
		second := 0.5
		if sendsAgain(f) {
			second = 0.25
			wantPower(t, "the source's second burst", powerOf(sent.out, sent.bursts[1][1], 12000), second, second)
		}
		n := roughTriangle()
		n.link = echo
		r := newTape(n.atRelay(t, sent.out), 2)
		if runRelay(t, 1, r); len(r.bursts) != 1 {
			t.Fatalf("the relay sent %d bursts for one frame", len(r.bursts))
		}
		wantPower(t, "the relay", powerOf(r.out, r.bursts[0][1], 12000), second, second)
	})
}

func TestTwoAntennaRelayKeepsQuietAboutNoise(t *testing.T) {
	forTwoAntennaSchemes(t, func(t *testing.T, f Format) {
		sent := sendOn(t, 2, f, randomPayloads(9, 2, 300))
		faded := sent.bursts[len(sent.bursts)/2]
		for _, x := range sent.out {
			body := x[faded[0]+frame.BeaconSamples : faded[1]]
			dsp.Scale(body, body, 0.025) // to an SNR of -10 dB
		}
		n := roughTriangle()
		n.link = echo
		r := newTape(n.atRelay(t, sent.out), 2)
		relay, err := NewRelay(r, RelayConfig{ID: 1})
		must(t, err)
		must(t, relay.Run(t.Context()))
		if len(r.bursts) != 1 {
			t.Fatalf("the relay sent %d bursts, want none for the body that faded away", len(r.bursts))
		}
		// Had it taken that for a body, the scheme would still have kept the noise down.
		var b burstBuffer
		relay.forward(&b)
		if full, low := powerOf(r.out, r.bursts[0][1], 3000), powerOf(b.samples, len(b.samples[0]), 3000); slices.Max(low) > slices.Min(full)/5 {
			t.Errorf("the relay sends %.3f in a fade, and %.3f otherwise", low, full)
		}
	})
}

// A spur on one carrier at the relay must not come out as a tone above the others.
func TestTwoAntennaRelaySoundsASpurQuietly(t *testing.T) {
	forTwoAntennaSchemes(t, func(t *testing.T, f Format) {
		n, payloads := roughTriangle(), randomPayloads(18, 1, 100)
		n.link, n.snrDB, n.sourcePPM, n.relayPPM = echo, 40, 0, 0
		in := n.atRelay(t, sendOn(t, 2, f, payloads).out)
		spur := make([]complex64, len(in[0]))
		dsp.Ramp(spur, 0, 5.0/frame.FFTSize)
		dsp.AddScaled(in[0], spur, 0.01)
		r := newTape(in, 2)
		runRelay(t, 1, r)
		body := r.out[0][r.bursts[0][0]+frame.BeaconSamples : r.bursts[0][1]]
		for at := 0; at+frame.FFTSize <= len(body); at += frame.Prefix {
			tone := cmplx.Abs(complex128(dsp.Dot(body[at:][:frame.FFTSize], spur[:frame.FFTSize]))) / frame.FFTSize
			if tone > 0.4*frame.Level {
				t.Fatalf("%d samples into the body, one carrier has amplitude %.2f", at, tone)
			}
		}
	})
}

func TestAntennaSwitching(t *testing.T) {
	payloads := randomPayloads(10, 3, 1000)
	for _, name := range []string{"nt-af", "nt-sdf"} {
		f := format(name)
		sent := sendOn(t, 4, f, payloads)
		wantPower(t, "the first burst", powerOf(sent.out, sent.bursts[2][1], 12000), 0.5, 0.5, 0, 0)
		wantPower(t, "the second burst", powerOf(sent.out, sent.bursts[3][1], 12000), 0, 0, 0.25, 0.25)
		n := roughTriangle()
		receive(t, n.atDestination(t, sent.out)...).wantAll(t, payloads)

		// With the first pair blocked the relay hears nothing, and the second pair carries the frame.
		clear(sent.out[0])
		clear(sent.out[1])
		o := receive(t, n.atDestination(t, sent.out)...)
		if o.wantAll(t, payloads); !slices.Equal(heardIDs(o.events[0]), []int{0}) {
			t.Errorf("heard %v, want the source alone", heardIDs(o.events[0]))
		}

		f.FixedAntennas = true
		sent = sendOn(t, 4, f, payloads)
		wantPower(t, "a second burst without switching", powerOf(sent.out, sent.bursts[3][1], 12000), 0.25, 0.25, 0, 0)
	}
}

func TestTwoAntennaTurnaroundAndBatch(t *testing.T) {
	forTwoAntennaSchemes(t, func(t *testing.T, f Format) {
		payloads := randomPayloads(11, 8, 100)
		payloads[3], payloads[7] = payloads[3][:9], payloads[7][:40]
		for _, f.Batch = range []int{1, 3} {
			sent := sendOn(t, 2, withTurnaround(f, 15*time.Millisecond), payloads)
			if sendsAgain(f) && len(sent.bursts) != 2*len(payloads) {
				t.Fatalf("%d bursts for %d frames", len(sent.bursts), len(payloads))
			}
			n := roughTriangle()
			n.noDirect = !sendsAgain(f)
			heard := n.atDestination(t, sent.out)
			if sendsAgain(f) { // erase the first bursts, wherever a destination says that they are
				n.noRelay = true
				for _, e := range receive(t, n.atDestination(t, sent.out)...).events {
					for _, x := range heard {
						clear(x[e.Heard[0].AtSample:][:e.Heard[0].Samples])
					}
				}
			}
			o := receive(t, heard...)
			if o.wantAll(t, payloads); o.totals.FramesBadHeader > 0 {
				t.Errorf("bursts collide: %+v", o.totals)
			}
		}
	})
}

// fitfulPayloads has nothing to give on every third call.
type fitfulPayloads struct {
	payloadList
	calls  int
	onIdle func()
}

func (p *fitfulPayloads) Ready() bool { return p.calls%3 != 2 }

func (p *fitfulPayloads) Next(ctx context.Context) ([]byte, error) {
	if p.calls++; p.calls%3 == 0 {
		p.onIdle()
		return nil, nil
	}
	return p.payloadList.Next(ctx)
}

func TestSecondBurstsLeaveWhileIdle(t *testing.T) {
	for _, live := range []bool{false, true} {
		payloads, out := randomPayloads(12, 6, 100), newTape(nil, 2)
		out.info.Live = live
		input := &fitfulPayloads{payloadList: payloadList{left: payloads}}
		input.onIdle = func() {
			if live { // the clock runs on through the wait
				must(t, out.Silence(t.Context(), out.promised+100_000))
			}
		}
		s, err := NewSource(out, SourceConfig{Format: withTurnaround(format("nt-sdf"), 20*time.Millisecond), FrameBytes: 100, Payloads: input})
		must(t, err)
		must(t, s.Run(t.Context()))
		if len(out.bursts) != 12 || s.Totals().LateBursts > 0 {
			t.Fatalf("live %v: %d bursts for 6 frames: %+v", live, len(out.bursts), s.Totals())
		}
		if apart := out.bursts[1][0] - out.bursts[0][0]; apart > 20_000 {
			t.Errorf("live %v: the second frame waited %d samples for the first one's turnaround", live, apart)
		}
		receive(t, roughTriangle().atDestination(t, out.out)...).wantAll(t, payloads)
	}
}

func TestTwoAntennaSchemeChangesFromFrameToFrame(t *testing.T) {
	names := []string{"nt-sdf", "tr-ofdm", "ot-af", "nt-af", "nt-af", "otp-df", "ot-sdf", "nt-sdf"}
	for _, turnaround := range []time.Duration{0, 10 * time.Millisecond} {
		payloads, out := randomPayloads(13, len(names), 150), newTape(nil, 4)
		input := &payloadList{left: payloads}
		s, err := NewSource(out, SourceConfig{Format: format("direct"), FrameBytes: 150, Payloads: input})
		must(t, err)
		input.before = func() { must(t, s.SetFormat(withTurnaround(format(names[len(names)-len(input.left)]), turnaround))) }
		must(t, s.Run(t.Context()))
		for _, noDirect := range []bool{false, true} {
			n := roughTriangle()
			n.link, n.noDirect = echo, noDirect
			o := receive(t, n.atDestination(t, out.out)...)
			o.wantAll(t, payloads)
			for i, e := range o.events {
				if e.Scheme != names[i] {
					t.Errorf("frame %d came as %s, want %s", i, e.Scheme, names[i])
				}
			}
		}
	}
}

func TestTwoAntennaDiversityInFading(t *testing.T) {
	payloads := randomPayloads(14, 180, 8)
	lost := func(name string, antennas int) int {
		n := roughTriangle()
		n.link, n.snrDB, n.noRelay = channel.Link{Fading: channel.Rayleigh, Redraw: true}, 3, name == "direct"
		// The direct link has both of the destination's antennas too.
		return len(payloads) - len(receive(t, n.atDestination(t, sendOn(t, antennas, format(name), payloads).out)...).arrived(t, payloads))
	}
	direct := lost("direct", 1)
	for _, name := range twoAntennaSchemes {
		got := lost(name, 2)
		t.Logf("%s loses %d frames, and direct %d", name, got, direct)
		if direct < 10 || 5*got > direct {
			t.Errorf("%s shows too little diversity", name)
		}
	}
}

func TestTwoAntennaRefusals(t *testing.T) {
	for _, c := range []struct {
		scheme   string
		antennas int
		change   func(f *Format, info *radio.Info)
		want     string
	}{
		{"ot-af", 1, func(*Format, *radio.Info) {}, "--channels 2"},
		{"nt-sdf", 2, func(f *Format, _ *radio.Info) { f.Relays = 2 }, "has one relay"},
		{"nt-af", 2, func(f *Format, _ *radio.Info) { f.AntennaSwitching = true }, "--channels 4"},
		{"ot-sdf", 4, func(f *Format, _ *radio.Info) { f.AntennaSwitching = true }, "use nt-af or nt-sdf"},
		{"nt-af", 2, func(f *Format, _ *radio.Info) { f.MaxDelaySamples = 1025 }, "at most 1024"},
		{"nt-sdf", 2, func(_ *Format, info *radio.Info) { info.Timed = false }, "no timestamps"},
	} {
		f, r := format(c.scheme), newTape(nil, c.antennas)
		c.change(&f, &r.info)
		if _, err := NewSource(r, SourceConfig{Format: f, FrameBytes: 100}); !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%s on %d antennas: got %v, want a refusal with %q", c.scheme, c.antennas, err, c.want)
		}
	}
	sent := sendOn(t, 2, format("nt-af"), randomPayloads(15, 1, 100)).out
	for role, o := range map[string]*outcome{"relay": runRelay(t, 1, newTape(sent[:1], 1)), "destination": receive(t, sent[0])} {
		if !strings.Contains(o.diagnosis, "--channels 2") {
			t.Errorf("a %s with one antenna says %q", role, o.diagnosis)
		}
	}
}

func TestTwoAntennaShowsItsConstellation(t *testing.T) {
	forTwoAntennaSchemes(t, func(t *testing.T, f Format) {
		n, sent := roughTriangle(), sendOn(t, 2, f, randomPayloads(16, 1, 500))
		n.link, n.noDirect = echo, !sendsAgain(f)
		heard := n.atDestination(t, sent.out)
		if sendsAgain(f) {
			eraseFirstBursts(heard, sent)
		}
		var shown, miss float64
		d, err := NewDestination(newTape(heard, 0), DestinationConfig{Observer: Observer{Symbols: true, Frame: func(e *Event) {
			for _, x := range e.Symbols {
				shown++
				miss += math.Hypot(math.Abs(float64(real(x)))-math.Sqrt2/2, math.Abs(float64(imag(x)))-math.Sqrt2/2)
			}
		}}})
		must(t, err)
		must(t, d.Run(t.Context()))
		if shown < 100 || miss/shown > 0.15 {
			t.Errorf("%v symbols lie on average %.2f from a point", shown, miss/shown)
		}
	})
}

// mute is a tape that keeps nothing, so that only the node's own work is measured.
type mute struct{ *tape }

func (mute) Send(context.Context, radio.Burst) error { return nil }
func (mute) Silence(context.Context, int64) error    { return nil }

// twoAntennaRoles returns a run of each role over so many frames, and the samples that they span.
// One destination needs only the first phase. The other tries that in vain, and then both.
func twoAntennaRoles(t testing.TB, f Format, frames, frameBytes int) (runs map[string]func(), samples int) {
	payloads := randomPayloads(17, frames, frameBytes)
	n, sent := roughTriangle(), sendOn(t, 2, f, payloads).out
	n.link = echo
	atRelay, strong := n.atRelay(t, sent), n.atDestination(t, sent)
	n.directGainDB = -25
	weak := n.atDestination(t, sent)
	run := func(r interface {
		Run(context.Context) error
		Totals() Totals
	}, err error) {
		must(t, err)
		must(t, r.Run(context.Background()))
		if totals := r.Totals(); max(totals.FramesOK, totals.FramesSent) != int64(frames) {
			t.Fatalf("lost frames: %+v", totals)
		}
	}
	return map[string]func(){
		"source": func() {
			run(NewSource(mute{newTape(nil, 2)}, SourceConfig{Format: f, FrameBytes: frameBytes, PatternFrames: int64(frames)}))
		},
		"relay":                   func() { run(NewRelay(mute{newTape(atRelay, 2)}, RelayConfig{ID: 1})) },
		"destination":             func() { run(NewDestination(newTape(strong, 0), DestinationConfig{Out: io.Discard})) },
		"destination-weak-direct": func() { run(NewDestination(newTape(weak, 0), DestinationConfig{Out: io.Discard})) },
	}, len(sent[0])
}

func TestTwoAntennaAllocatesNothingPerFrame(t *testing.T) {
	forTwoAntennaSchemes(t, func(t *testing.T, f Format) {
		few, _ := twoAntennaRoles(t, f, 3, 100)
		many, _ := twoAntennaRoles(t, f, 9, 100)
		for role := range few {
			if more := testing.AllocsPerRun(1, many[role]) - testing.AllocsPerRun(1, few[role]); more >= 6 {
				t.Errorf("%s allocates %v more times for 6 more frames", role, more)
			}
		}
	})
}

// BenchmarkTwoAntenna gives the samples on each antenna that a role gets through in a CPU second.
func BenchmarkTwoAntenna(b *testing.B) {
	cpuSeconds := func() float64 {
		var usage syscall.Rusage
		must(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
		return float64(usage.Utime.Nano()+usage.Stime.Nano()) / 1e9
	}
	for _, name := range twoAntennaSchemes {
		runs, samples := twoAntennaRoles(b, format(name), 40, 1000)
		for _, role := range slices.Sorted(maps.Keys(runs)) {
			b.Run(name+"/"+role, func(b *testing.B) {
				start := cpuSeconds()
				for b.Loop() {
					runs[role]()
				}
				b.ReportMetric(float64(b.N*samples)/(cpuSeconds()-start)/1e6, "MS/cpu-s")
			})
		}
	}
}
