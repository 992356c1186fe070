package demo

import (
	"bytes"
	"context"
	"image"
	"image/png"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"tandem/channel"
	"tandem/cmd/internal/dashboard"
	"tandem/node"
	"tandem/radio"
)

type changes = map[string]any

func newDemo(t *testing.T, frames int64, c changes) *Demo {
	t.Helper()
	d, err := New(Config{Lockstep: true, Frames: frames})
	if err == nil {
		err = d.Set(c)
	}
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func run(t *testing.T, n *network) dashboard.Count {
	t.Helper()
	if err := n.run(t.Context()); err != nil {
		t.Fatal(err)
	}
	c := n.ledger.count()
	if c.Good+c.Lost != n.ledger.limit || c.Good != n.destination.Totals().FramesOK {
		t.Fatalf("%+v does not account for %d frames, of which %d decoded", c, n.ledger.limit, n.destination.Totals().FramesOK)
	}
	return c
}

func TestTwoRelaysBeatOne(t *testing.T) {
	d := newDemo(t, 800, nil)
	both, single := run(t, d.both), run(t, d.single)
	if single.Lost < 30 || 4*both.Lost > single.Lost {
		t.Errorf("both relays lost %d frames and one lost %d", both.Lost, single.Lost)
	}
}

func TestFourRelaysBeatOneAndEachCanCarryTheLink(t *testing.T) {
	four := func(frames int64, c changes) *Demo {
		d, err := New(Config{Lockstep: true, Frames: frames, Relays: 4})
		if err == nil {
			err = d.Set(c)
		}
		if err != nil {
			t.Fatal(err)
		}
		return d
	}
	d := four(150, changes{"snr_db": 10.0})
	if all, single := run(t, d.both), run(t, d.single); single.Lost < 20 || 10*all.Lost > single.Lost {
		t.Errorf("four relays lost %d frames and one lost %d", all.Lost, single.Lost)
	}
	for id := 1; id <= 4; id++ {
		alone := changes{"snr_db": 35.0, "relay1": false, "relay2": false, "relay3": false, "relay4": false}
		alone[relayName(id)] = true
		if lost := run(t, four(6, alone).both).Lost; lost > 1 {
			t.Errorf("relay %d alone lost %d of 6 frames", id, lost)
		}
	}
}

func TestLockstepRepeats(t *testing.T) {
	c := changes{"snr_db": 10.0}
	first, second := newDemo(t, 60, c), newDemo(t, 60, c)
	if run(t, first.both).Lost == 0 || run(t, second.both).Good == 0 || !bytes.Equal(first.both.ledger.png(), second.both.ledger.png()) {
		t.Error("two runs should lose some frames, and the same ones")
	}
}

func TestDelayBreaksTROFDMAndOTPDFMendsIt(t *testing.T) {
	lost := func(c changes) int64 { return run(t, newDemo(t, 200, c).both).Lost }
	inside := lost(changes{"delay_samples": 8.0})
	outside := lost(changes{"delay_samples": 60.0})
	mended := lost(changes{"delay_samples": 60.0, "scheme": "otp-df", "guard_samples": "128"})
	if inside > 10 || outside < 60 || mended > 10 {
		t.Errorf("of 200 frames, %d were lost inside the window, %d past it, and %d with otp-df", inside, outside, mended)
	}
}

// The power is measured at each destination, in its loudest stretch, with the fading off. Four
// relays beat against each other, so theirs is the energy of the whole run.
func TestBothNetworksHaveTheSameTotalPower(t *testing.T) {
	const stretch = 1024
	for scheme, relays := range map[string]int{"tr-ofdm": 2, "otp-df": 2, "df-ofdm": 4} {
		s := defaultSettings(relays).with(changes{"scheme": scheme, "snr_db": 35.0})
		var loudest, whole [2]float64
		for i := range loudest {
			n, err := newNetwork(Config{Lockstep: true, Frames: 10}, s, max(i*relays, 1), node.Observer{
				Samples: func(_ int64, samples [][]complex64, _ bool) {
					for part := range slices.Chunk(samples[0], stretch) {
						energy := 0.0
						for _, x := range part {
							energy += float64(real(x)*real(x) + imag(x)*imag(x))
						}
						loudest[i], whole[i] = max(loudest[i], energy), whole[i]+energy
					}
				},
			})
			if err != nil {
				t.Fatal(err)
			}
			stopFading(t, n)
			run(t, n)
		}
		if relays == 4 {
			loudest = whole
		}
		if extraDB := 10 * math.Log10(loudest[1]/loudest[0]); !(math.Abs(extraDB) < 0.5) {
			t.Errorf("%s: %d relays deliver %.2f dB more than one", scheme, relays, extraDB)
		}
	}
}

func stopFading(t *testing.T, n *network) {
	t.Helper()
	err := n.air.Update(func(s *channel.Scenario) {
		for i := range s.Links {
			s.Links[i].Fading, s.Links[i].DopplerHz = channel.Fixed, 0
		}
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestEverySchemeOnTheMenuCarriesFrames(t *testing.T) {
	for _, c := range defaultSettings(2) {
		if c.Name != "scheme" {
			continue
		}
		for _, option := range c.Options {
			needsDirect := defaultSettings(2).with(changes{"scheme": option}).scheme().NeedsDirectPath()
			d := newDemo(t, 12, changes{"scheme": option, "direct": needsDirect, "snr_db": 35.0})
			if both, single := run(t, d.both), run(t, d.single); both.Lost > 1 || single.Lost > 1 {
				t.Errorf("%s lost %d and %d of 12 frames", option, both.Lost, single.Lost)
			}
		}
	}
}

func TestSlidersWorkAtBothEnds(t *testing.T) {
	d := newDemo(t, 1, nil)
	for _, c := range d.Controls() {
		if c.Step == 0 {
			continue
		}
		for _, end := range []float64{c.Min, c.Max} {
			before := d.both.air.Scenario()
			if err := d.Set(changes{c.Name: end}); err != nil || reflect.DeepEqual(before, d.both.air.Scenario()) {
				t.Errorf("%s at %g did not change the air: %v", c.Name, end, err)
			}
		}
	}
}

func TestRefusedChangeLeavesEverythingAlone(t *testing.T) {
	d := newDemo(t, 1, nil)
	controls, scenario := d.Controls(), d.both.air.Scenario()
	err := d.Set(changes{"scheme": "diff-ofdm", "mod": "16qam", "relay1": false})
	if err == nil || !strings.Contains(err.Error(), "16qam") {
		t.Errorf("got %v, want the reason", err)
	}
	if !reflect.DeepEqual(controls, d.Controls()) || !reflect.DeepEqual(scenario, d.both.air.Scenario()) {
		t.Error("part of a refused change was applied")
	}
}

// lateRadio is the radio of a host that never makes its slot.
type lateRadio struct{ radio.Radio }

func (lateRadio) Send(context.Context, radio.Burst) error { return radio.ErrLate }

func TestBusyHostIsOwnedUpTo(t *testing.T) {
	for _, late := range []bool{false, true} {
		d := newDemo(t, 3, changes{"snr_db": 35.0})
		if late {
			relay, err := node.NewRelay(lateRadio{d.both.radios["relay1"]}, node.RelayConfig{ID: 1})
			if err != nil {
				t.Fatal(err)
			}
			d.both.relays[0] = relay
		}
		if err := d.Run(t.Context()); err != nil {
			t.Fatal(err)
		}
		for _, text := range []string{d.notice(), d.Summary()} {
			if strings.Contains(text, "busy") != late || strings.Contains(text, "3 late bursts") != late {
				t.Errorf("with late bursts %v: %q", late, text)
			}
		}
	}
}

func TestPictureShowsOnlyWhatArrived(t *testing.T) {
	l := newLedger(0)
	for number := range 4 {
		payload, _ := l.Next(context.Background())
		if number == 0 || number == 2 {
			payload[numberBytes] = goldCloth * shades // not what the scene has there
			if _, err := l.Write(payload); err != nil {
				t.Fatal(err)
			}
		}
	}
	check := func(want ...uint8) {
		t.Helper()
		img, err := png.Decode(bytes.NewReader(l.png()))
		if err != nil {
			t.Fatal(err)
		}
		for tile, pixel := range want {
			if got := img.(*image.Paletted).ColorIndexAt(tileOrigin(tile)); got != pixel {
				t.Errorf("tile %d starts with %d, want %d", tile, got, pixel)
			}
		}
	}
	check(goldCloth*shades, lostPixel, goldCloth*shades, blankPixel)
	// A dead link delivers nothing that would show the last frame's loss.
	l.sent(&node.Event{AtSample: flightSamples + 1})
	check(goldCloth*shades, lostPixel, goldCloth*shades, lostPixel, blankPixel)
	if c := l.count(); c != (dashboard.Count{Good: 2, Lost: 2, Bytes: 2 * frameBytes}) {
		t.Errorf("counted %+v", c)
	}
	if l.pictured() != l.count() {
		t.Errorf("the picture is said to hold %+v", l.pictured())
	}
	l.noteChange()
	check(goldCloth*shades, blankPixel, goldCloth*shades, blankPixel)
	if l.pictured() != (dashboard.Count{}) || l.sinceChange() != (dashboard.Count{}) {
		t.Error("frames of the old settings count for the new")
	}
	if _, err := l.Write(bytes.Repeat([]byte{255}, frameBytes)); err == nil {
		t.Error("a frame that was never sent was booked")
	}
}
