package soapy_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"tandem/hwtest/standin"
	"tandem/radio"
	"tandem/radio/soapy"
)

func TestDevicesAreSetUpInTheOrderTheyNeed(t *testing.T) {
	offsetHz := 3e6
	for _, c := range []struct {
		model string
		cfg   radio.Config
		opts  soapy.Options
		want  string
	}{
		{"hackrf", relay, soapy.Options{TxGain: "amp=14, vga=20", RxGain: "LNA=20,VGA=7"}, `rate rx 0 8000000; rate tx 0 8000000;
			frequency rx 0 916000000; bandwidth rx 0 3500000; gain rx 0 AMP 0; gain rx 0 LNA 16; gain rx 0 VGA 6;
			frequency tx 0 916000000; bandwidth tx 0 3500000; gain tx 0 AMP 14; gain tx 0 VGA 20;
			setup rx; setup tx; activate rx; deactivate tx; deactivate rx; close tx; close rx; unmake`},
		{"usrp", transmitter, soapy.Options{ClockSource: "External", LOOffsetHz: &offsetHz, PPM: 2, BandwidthHz: 8e6}, `clock external;
			rate rx 0 1000000;
			rate tx 0 1000000; frequency tx 0 914998170 OFFSET=3000000; bandwidth tx 0 8000000; antenna tx 0 TX/RX; gain tx 0 10;
			setup tx underflow_policy=next_burst; activate tx; deactivate tx; close tx; unmake`},
		{"lime", transmitter, soapy.Options{TxGain: "PAD=30"}, `rate rx 0 1000000; rate tx 0 1000000;
			frequency rx 0 915000000; antenna rx 0 LNAW; frequency tx 0 915000000; antenna tx 0 BAND1; gain tx 0 PAD 30;
			setup rx; setup tx; activate rx; activate tx; deactivate tx; deactivate rx; close tx; close rx; unmake`},
		{"limemini", relay, soapy.Options{RxAntenna: "lnah", StreamArgs: "skipCal=true"}, `rate rx 0 1000000; rate tx 0 1000000;
			frequency rx 0 915000000; antenna rx 0 LNAH; frequency tx 0 915000000; antenna tx 0 Auto; gain tx 0 10;
			setup rx latency=0, skipCal=true; setup tx latency=0, skipCal=true; activate rx; activate tx;
			deactivate tx; deactivate rx; close tx; close rx; unmake`},
		{"plain,tx=0", receiver, soapy.Options{}, `rate rx 0 4000000; frequency rx 0 915000000;
			setup rx; activate rx; deactivate rx; close rx; unmake`},
	} {
		b := newBench(t)
		closeWell(t, b.open(c.model, c.cfg, c.opts))
		got, want := strings.Join(b.Trace("radio", "")[1:], "; "), strings.Join(strings.Fields(c.want), " ")
		if got != want {
			t.Errorf("%s:\n got %s\nwant %s", c.model, got, want)
		}
	}
}

func TestWhatADeviceCannotDoIsRefusedBeforeItStarts(t *testing.T) {
	offsetHz := 1e6
	for _, c := range []struct {
		model string
		cfg   radio.Config
		opts  soapy.Options
		want  string
		final bool // no fault of the radio could cause it
	}{
		{"plain,tx=0", relay, soapy.Options{}, "can only be a destination", false},
		{"limemini", radio.Config{Receive: true, Channels: 2}, soapy.Options{}, "it has only 1", true},
		{"usrp", radio.Config{Transmit: true, FreqHz: 7e9}, soapy.Options{}, "--freq 7000M is outside its 42M to 6008M", true},
		{"usrp,clamp_freq=9e8", transmitter, soapy.Options{}, "it tuned to 900M", false},
		{"usrp,master_clock_rate=1.6e6", relay, soapy.Options{}, "the radio chose 800k", false},
		{"usrp", relay, soapy.Options{TxGain: "90"}, "--tx-gain: 90 is outside this radio's 0 to 89.75 dB", true},
		{"lime", relay, soapy.Options{RxGain: "VGA=3"}, "it has LNA, PGA, TIA", true},
		{"lime", relay, soapy.Options{TxAntenna: "TX/RX"}, "--tx-antenna: this radio has no", true},
		{"lime", relay, soapy.Options{ClockSource: "external"}, "--clock-source: this radio's driver offers no choice", false},
		{"usrp,locked=false", relay, soapy.Options{ClockSource: "external"}, "did not lock", false},
		{"hackrf", relay, soapy.Options{RxGain: "117"}, "0 to 116 dB", true},
		{"hackrf", relay, soapy.Options{DeviceRateHz: 2e6, LOOffsetHz: &offsetHz}, "needs a --device-rate of 3M", true},
		{"hackrf", relay, soapy.Options{BandwidthHz: 1.75e6}, "would cut a signal", true},
		{"absent", relay, soapy.Options{}, "(no such device on USB): check that it is plugged in", false},
	} {
		t.Run(c.model, func(t *testing.T) {
			t.Parallel()
			b := newBench(t)
			_, err := b.try(c.model, c.cfg, c.opts)
			if err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("got %v, not an error with %q", err, c.want)
			}
			if errors.Is(err, soapy.ErrUnsuitable) != c.final {
				t.Errorf("%v: ErrUnsuitable should be %v", err, c.final)
			}
			if calls := b.Trace("radio", "activate", "unmake"); c.model != "absent" && !slices.Equal(calls, []string{"unmake"}) {
				t.Errorf("calls: %q", calls)
			}
		})
	}
}

func TestTheDriversLogIsInOurs(t *testing.T) {
	core, logs := observer.New(zap.ErrorLevel)
	newBench(t).open("lime,calibration=fail", relay, soapy.Options{Log: zap.New(core)})
	if logs.FilterMessageSnippet("driver: Tx Calibration").Len() != 1 {
		t.Errorf("logged %v", logs.All())
	}
}

func TestAFixedDelayThatCannotApplyIsNotIgnoredSilently(t *testing.T) {
	for model, want := range map[string]int{"hackrf": 1, "usrp": 0} {
		core, logs := observer.New(zap.WarnLevel)
		newBench(t).open(model, relay, soapy.Options{FixedDelaySamples: 57, Log: zap.New(core)})
		if logs.FilterMessageSnippet("--fixed-delay").Len() != want {
			t.Errorf("%s logged %v", model, logs.All())
		}
	}
}

func TestAMissingDriverIsNamed(t *testing.T) {
	standin.Module(t)
	if err := soapy.Probe("driver=hackfr", nil).Err; err == nil || !strings.Contains(err.Error(), `no driver "hackfr", only [`) {
		t.Errorf("got %v", err)
	}
}

func ExampleOpen() {
	cfg := radio.Config{RateHz: 2e6, FreqHz: 915e6, Transmit: true}
	_, err := soapy.Open(context.Background(), cfg, soapy.Options{Args: "driver=hackrf"}) // TxGain is missing
	fmt.Println(err)
	// Output:
	// nothing is transmitted without an explicit --tx-gain: choose a frequency that you may use, and start with a low gain
}
