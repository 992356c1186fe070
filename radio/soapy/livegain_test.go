package soapy_test

import (
	"slices"
	"strings"
	"testing"

	"tandem/radio"
	"tandem/radio/soapy"
)

func TestLiveGainsOutlastAReopening(t *testing.T) {
	b := newBench(t)
	r := b.open("usrp,unplug_at=0.02,unplug_for=0.04", relay, soapy.Options{})
	control := r.(radio.GainControl)
	if err := control.SetGains(t.Context(), radio.Gains{Tx: "41", Rx: "99"}); err == nil || control.Gains() != (radio.Gains{Tx: "10", Rx: "30"}) {
		t.Errorf("a gain out of range gave %v, and left %+v", err, control.Gains())
	}
	if err := control.SetGains(t.Context(), radio.Gains{Tx: "42 dB"}); err != nil {
		t.Fatal(err)
	}
	record(t.Context(), t, r, ms(45))
	set := b.Trace("radio", "gain tx")
	if db, _ := control.CheckGains(radio.Gains{}); db != 42 || len(set) != 3 || !strings.HasSuffix(set[1], "42") || set[2] != set[1] {
		t.Errorf("the gain is %v dB, and was set by %q", db, set)
	}
}

func TestLiveGainsByNameCountEveryAmplifier(t *testing.T) {
	control := newBench(t).open("lime", transmitter, soapy.Options{}).(radio.GainControl)
	for _, c := range []struct {
		change radio.Gains
		sumDB  float64
		fault  string
	}{
		{radio.Gains{Tx: "IAMP=3"}, 10, "name all of"},
		{radio.Gains{Tx: "pad=20,IAMP=3"}, 23, ""},
		{radio.Gains{Tx: "IAMP=-2"}, 18, ""},
		{radio.Gains{Tx: "IAMP=-12,iamp=-12,PAD=52,IAMP=12"}, 64, ""}, // the device keeps the last
		{radio.Gains{Tx: "PAD=20,IAMP=-2"}, 18, ""},
		{radio.Gains{Tx: "0", Rx: "0"}, 18, "not open"},
		{radio.Gains{Tx: "5"}, 5, ""},
	} {
		err := control.SetGains(t.Context(), c.change)
		sumDB, _ := control.CheckGains(radio.Gains{})
		if sumDB != c.sumDB || (err == nil) != (c.fault == "") || err != nil && !strings.Contains(err.Error(), c.fault) {
			t.Errorf("%+v: %v dB, %v", c.change, sumDB, err)
		}
	}
}

func TestLiveGainsFallBeforeTheyRise(t *testing.T) {
	b := newBench(t)
	control := b.open("lime", transmitter, soapy.Options{}).(radio.GainControl)
	for _, gains := range []string{"PAD=10,IAMP=12", "PAD=34,IAMP=-12"} {
		if err := control.SetGains(t.Context(), radio.Gains{Tx: gains}); err != nil {
			t.Fatal(err)
		}
	}
	set := b.Trace("radio", "gain tx")
	if last := set[len(set)-2:]; !strings.HasSuffix(last[0], "IAMP -12") || !strings.HasSuffix(last[1], "PAD 34") {
		t.Errorf("between two settings of 22 dB the gain went higher: %q", set)
	}
}

// A HackRF has one amplifier for both directions, so its transmit gain must not be set while it listens.
func TestAHalfDuplexRelayTakesEachGainInItsTurn(t *testing.T) {
	b := newBench(t)
	r := b.open("hackrf", relay, soapy.Options{})
	before := b.Trace("radio", "gain tx")
	if err := r.(radio.GainControl).SetGains(t.Context(), radio.Gains{Tx: "AMP=14,VGA=33", Rx: "LNA=8"}); err != nil {
		t.Fatal(err)
	}
	record(t.Context(), t, r, ms(40))
	if !slices.Equal(before, b.Trace("radio", "gain tx")) || len(b.Trace("radio", "gain rx 0 LNA 8")) == 0 {
		t.Errorf("while listening: %q", b.Trace("radio", "gain"))
	}
	send(t, r, noise(r.Earliest()+ms(20), 1000))
	closeWell(t, r)
	if len(b.Trace("radio", "gain tx 0 VGA 33")) == 0 {
		t.Errorf("after sending: %q", b.Trace("radio", "gain"))
	}
}

// A bladeRF converts a burst's time at its receive rate.
func TestATimedSourceSetsItsReceiveRateToo(t *testing.T) {
	b := newBench(t)
	r := b.open("usrp,key=bladeRF", transmitter, soapy.Options{})
	if rates := b.Trace("radio", "rate rx"); len(rates) != 1 || r.Info().Name != "bladeRF" || !r.Info().Timed {
		t.Errorf("%+v, after %q", r.Info(), rates)
	}
}
