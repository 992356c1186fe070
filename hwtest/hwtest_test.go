package hwtest_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"tandem/channel"
	"tandem/dsp"
	"tandem/frame"
	"tandem/hwtest"
	"tandem/hwtest/standin"
	"tandem/node"
	"tandem/radio"
	"tandem/radio/air"
	"tandem/radio/soapy"
)

const (
	rateHz, freqHz = 500e3, 400e6
	noiseRMS       = 0.005
	absent         = -200 // dB of SNR
)

// bench has the radio under test, with a crystal 12 ppm fast, which hears from at the given SNR.
func bench(t *testing.T, from string, snrDB float64) *standin.Bench {
	front := channel.FrontEnd{NoiseRMS: noiseRMS}
	cfg := air.Config{Lockstep: true, Patience: time.Hour, WaitFor: []string{"tested", from}}
	return standin.NewBench(t, channel.Scenario{
		RateHz: rateHz, FreqHz: freqHz,
		Nodes: []channel.Node{{Name: "tested", PPM: 12, FrontEnd: front}, {Name: "other", PPM: -5}},
		Links: []channel.Link{{From: from, To: "tested", GainDB: max(channel.GainForSNR(snrDB, noiseRMS), -150), DelaySamples: 0.4}},
	}, cfg)
}

func open(t *testing.T, cfg radio.Config, opts soapy.Options) radio.Radio {
	cfg.RateHz, cfg.FreqHz = rateHz, freqHz
	opts.TxGain, opts.Synchronous = "0", true
	r, err := soapy.Open(t.Context(), cfg, opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = r.Close() })
	return r
}

func wantFailure[T comparable](t *testing.T, got T, err error, reason string) {
	t.Helper()
	var none T
	if !errors.Is(err, hwtest.ErrFailed) || !strings.Contains(err.Error(), reason) || got != none {
		t.Errorf("got %+v and %v, not a failure that says %q", got, err, reason)
	}
}

var both = radio.Config{Receive: true, Transmit: true}

func TestLoopbackMeasuresTheStandIns(t *testing.T) {
	for model, delay := range map[string]float64{"usrp": 57.4, "lime,delay=-9": -8.6} {
		r := open(t, both, soapy.Options{Args: bench(t, "tested", 25).Args("tested", model)})
		got, err := hwtest.Loopback(t.Context(), r, nil)
		// A lockstep air refuses a burst with less than about 6 ms of notice, and the backend adds 1 to 3.
		if err != nil || math.Abs(got.FixedDelaySamples-delay) > 0.05 || got.SpreadSamples > 0.1 || got.SNRdB < 20 || got.SNRdB > 26 ||
			got.Turnaround < 7*time.Millisecond || got.Turnaround > 15*time.Millisecond || got.SafeTurnaround <= got.Turnaround {
			t.Errorf("%s: %+v, %v", model, got, err)
		}
	}
}

func TestLoopbackGivesReasonsAndNoFigures(t *testing.T) {
	for _, c := range []struct {
		model  string
		snrDB  float64
		reason string
	}{
		{"usrp", absent, "no burst came back"},
		{"usrp", 2, "too weak"},
		{"usrp", 45, "clips"},
		{"usrp,late_at=0.6", 25, "only 39 of 40"},
		{"usrp,unplug_at=1.6,unplug_for=0.1", 25, "the radio stopped"}, // while it shortens the turnaround
		{"hackrf", 25, "no timestamps"},
	} {
		r := open(t, both, soapy.Options{Args: bench(t, "tested", c.snrDB).Args("tested", c.model)})
		got, err := hwtest.Loopback(t.Context(), r, nil)
		wantFailure(t, got, err, c.reason)
	}
}

// crystal measures a USRP, to whose arguments it adds opts.Args.
func crystal(t *testing.T, snrDB float64, opts soapy.Options) (hwtest.Offset, error) {
	b := bench(t, "other", snrDB)
	other, err := b.Open("other", radio.Config{Transmit: true})
	if err != nil {
		t.Fatal(err)
	}
	source, err := node.NewSource(other, node.SourceConfig{
		Format: node.Format{Scheme: "direct", Mod: dsp.QPSK, FEC: frame.FEC12}, FrameBytes: 50, PatternFrames: -1,
	})
	if err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithCancel(t.Context())
	stopped := make(chan error)
	go func() { stopped <- errors.Join(source.Run(ctx), other.Close()) }()
	defer func() {
		stop()
		if err := <-stopped; err != nil {
			t.Error(err)
		}
	}()
	opts.Args = b.Args("tested", "usrp"+opts.Args)
	return hwtest.Crystal(t.Context(), open(t, radio.Config{Receive: true}, opts), 300*time.Millisecond)
}

func TestCrystal(t *testing.T) {
	got, err := crystal(t, 25, soapy.Options{})
	if err != nil || math.Abs(got.PPM-17) > 0.1 {
		t.Fatalf("crystals at +12 and -5 ppm: %+v, %v", got, err)
	}
	if left, err := crystal(t, 25, soapy.Options{PPM: got.PPM}); err != nil || math.Abs(left.PPM) > 0.1 {
		t.Errorf("once corrected: %+v, %v", left, err)
	}
	got, err = crystal(t, 6, soapy.Options{})
	wantFailure(t, got, err, "too weak")
	got, err = crystal(t, absent, soapy.Options{})
	wantFailure(t, got, err, "no source was heard")
	got, err = crystal(t, absent, soapy.Options{Args: ",stall_at=0.1"})
	wantFailure(t, got, err, "the radio stopped")
}

func TestReceive(t *testing.T) {
	receive := func(model string, noiseRMS float64) (hwtest.Reception, error) {
		b := bench(t, "tested", absent)
		if err := b.Update(func(s *channel.Scenario) { s.Node("tested").NoiseRMS = noiseRMS }); err != nil {
			t.Fatal(err)
		}
		return hwtest.Receive(t.Context(), open(t, radio.Config{Receive: true}, soapy.Options{Args: b.Args("tested", model)}), 400*time.Millisecond)
	}
	if got, err := receive("usrp", 0.01); err != nil || got.Samples < 0.4*rateHz || math.Abs(got.LevelDB+40) > 0.2 {
		t.Errorf("noise at -40 dB: %+v, %v", got, err)
	}
	for _, c := range []struct {
		model    string
		noiseRMS float64
		reason   string
	}{{"lime,gap_at=0.1", 0.01, "lost 1 times"}, {"usrp,stall_at=0.1", 0.01, "opened again"}, {"usrp", 0, "do not vary"}, {"usrp", 0.9, "clip"}} {
		got, err := receive(c.model, c.noiseRMS)
		wantFailure(t, got, err, c.reason)
	}
}

func TestTransmit(t *testing.T) {
	transmit := func(model string) (int, error) {
		r := open(t, radio.Config{Transmit: true}, soapy.Options{Args: bench(t, "tested", absent).Args("tested", model)})
		return hwtest.Transmit(t.Context(), r, 400*time.Millisecond)
	}
	if bursts, err := transmit("lime"); err != nil || bursts != 25 {
		t.Errorf("%d bursts, %v", bursts, err)
	}
	bursts, err := transmit("usrp,late_at=0.1")
	wantFailure(t, bursts, err, "1 were late")
}

func ExampleRolesOf() {
	hackRF := hwtest.RolesOf(soapy.Device{RxChannels: 1, TxChannels: 1})
	fmt.Println(slices.Contains(hackRF.Relay, "otp-df"), slices.Contains(hackRF.Relay, "tr-ofdm"))
	receiver := hwtest.RolesOf(soapy.Device{RxChannels: 1})
	fmt.Println(receiver.Source, receiver.Relay, receiver.Destination[0])
	// Output:
	// true false
	// [] [] direct
}
