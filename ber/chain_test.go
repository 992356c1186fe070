package ber

import (
	"math"
	"reflect"
	"strings"
	"testing"

	"tandem/dsp"
	"tandem/frame"
	onair "tandem/scheme"
)

func mustChain(t testing.TB, c ChainConfig) *Benchmark {
	t.Helper()
	b, err := NewChain(c)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

// measureFrames runs exactly so many frames, a multiple of a batch's.
func measureFrames(t testing.TB, c ChainConfig, snrDB float64, frames int64) Point {
	t.Helper()
	return mustMeasure(t, mustChain(t, c), snrDB, Options{Seed: 1, Precision: minPrecision, MaxTrials: frames})
}

// shortRun carries a few frames through real nodes, and returns the network too.
func shortRun(t *testing.T, config ChainConfig, snrDB float64, count int) (n *network, frames, bits Count) {
	t.Helper()
	c, err := resolveChain(config)
	if err == nil {
		n, err = c.newNetwork(snrDB, count)
	}
	if err == nil {
		err = n.simulate(newRandom(1, snrDB, 0), &frames, &bits)
	}
	if err != nil {
		t.Fatal(err)
	}
	return n, frames, bits
}

// qpskErrors is the bit error rate of QPSK at an SNR per symbol.
func qpskErrors(snr float64) float64 { return math.Erfc(math.Sqrt(snr/2)) / 2 }

const carrierFocus = 64.0 / 52

// Uncoded and without fading, each of these is a Gaussian channel whose SNR follows from the power
// split. Ideal nodes must meet that, and real ones must lie between it and 1.5 dB less.
func TestUncodedChainsMeetTheirClosedForms(t *testing.T) {
	// The source has P/2 and the relays P/2 between them, of which some goes to their own noise.
	amplified := func(p, focus, relayNoise float64) float64 {
		gain := p / 2 / (p/2 + relayNoise)
		return focus * p / 2 * gain / (gain + 1)
	}
	for _, c := range []struct {
		config ChainConfig
		snrDB  float64
		snr    func(p float64) float64
	}{
		{ChainConfig{Scheme: "direct"}, 7, func(p float64) float64 { return carrierFocus * p }},
		{ChainConfig{Scheme: "direct", DirectDB: new(-10.0)}, 17, func(p float64) float64 { return carrierFocus * p / 10 }},
		{ChainConfig{Scheme: "tr-ofdm", Relays: 1}, 13, func(p float64) float64 { return amplified(p, carrierFocus, 1) }},
		{ChainConfig{Scheme: "combined-ofdm"}, 13.5, func(p float64) float64 { return amplified(p, 2*carrierFocus, 1) }},
		{ChainConfig{Scheme: "infix-sc", Relays: 1}, 11, func(p float64) float64 { return amplified(p, 2, 0.5) }},
		{ChainConfig{Scheme: "tr-ofdm"}, 16.5, func(p float64) float64 { return amplified(p, carrierFocus, 1) }},
	} {
		c.config.FEC, c.config.Fading, c.config.FrameBytes = "none", "none", 500
		snr := c.snr(fromDB(c.snrDB))
		want, most := qpskErrors(snr), qpskErrors(snr/fromDB(1.5))
		for _, c.config.KnownChannels = range []bool{true, false} {
			bits := measureFrames(t, c.config, c.snrDB, 64).PayloadBits
			got, slack := bits.Rate(), 2*bits.RelCI95()*bits.Rate()
			if got < want-slack || got > most || c.config.KnownChannels && got > want+slack {
				t.Errorf("%+v: BER %.3g ± %.2g, want %.3g with known channels and at most %.3g without", c.config, got, slack, want, most)
			}
		}
	}
}

// A frame of n bits survives a Rayleigh fade g with probability (1−Q(√(g·snr)))^n.
func TestUncodedDirectMeetsTheRayleighIntegral(t *testing.T) {
	const snrDB, payloadBytes, steps = 15, 20, 20000
	lost := func(lossDB float64) (sum float64) {
		for i := range steps {
			g := -math.Log((float64(i) + 0.5) / steps)
			sum += (1 - math.Pow(1-qpskErrors(g*carrierFocus*fromDB(snrDB-lossDB)), 8*(payloadBytes+4))) / steps
		}
		return sum
	}
	for known, lossDB := range map[bool]float64{true: 0, false: 1} {
		p := measureFrames(t, ChainConfig{Scheme: "direct", FEC: "none", FrameBytes: payloadBytes, KnownChannels: known}, snrDB, 4096)
		if slack := 1.5 * p.RelCI95() * p.Rate(); p.Rate() < lost(0)-slack || p.Rate() > lost(lossDB)+slack {
			t.Errorf("%v, want from %.3f to %.3f", p, lost(0), lost(lossDB))
		}
	}
}

// Each independent path takes about a decade off the frame errors in 10 dB.
func TestTwoRelaysDoubleTheSlope(t *testing.T) {
	const lowDB, highDB = 12, 18
	slopeOf := func(relays int) (least, most float64) {
		config := ChainConfig{Scheme: "tr-ofdm", Relays: relays, FrameBytes: 8}
		low, high := measureFrames(t, config, lowDB, 512), measureFrames(t, config, highDB, 1536)
		fall, interval := math.Log(low.Rate()/high.Rate()), math.Hypot(low.RelCI95(), high.RelCI95())
		rise := math.Log(fromDB(highDB - lowDB))
		return (fall - interval) / rise, (fall + interval) / rise
	}
	if least, most := slopeOf(1); !(least < 1 && 1 < most) {
		t.Errorf("one relay has a slope of %.2f to %.2f, want 1", least, most)
	}
	if least, most := slopeOf(2); !(1.2 < least && least < 2) {
		t.Errorf("two relays have a slope of %.2f to %.2f, want clearly more than 1 and at most 2", least, most)
	}
}

// Real and ideal nodes meet the same fades, so they lose nearly the same frames.
func TestRealNodesFollowIdealOnesThroughFades(t *testing.T) {
	for _, config := range []ChainConfig{
		{Scheme: "tr-ofdm", DirectDB: new(-6.0)}, {Scheme: "diff-ofdm", Modulation: "bpsk"}, {Scheme: "combined-ofdm", Modulation: "16qam"},
		{Scheme: "infix-sc", DelaySamples: []float64{-30.5}}, {Scheme: "otp-df", Relays: 3, FEC: "3/4"},
	} {
		config.FrameBytes = 100
		actual := measureFrames(t, config, 11, 192)
		config.KnownChannels = true
		// This much of a difference is under 1 dB on these curves.
		if best := measureFrames(t, config, 11, 192); best.Errors < 10 || math.Abs(float64(actual.Errors-best.Errors)) > 1.5*math.Sqrt(float64(best.Errors)) {
			t.Errorf("%v is too far from %v", actual, best)
		}
	}
}

func TestEverySchemeCarriesEveryFrameWhenStrongAndNoneInNoise(t *testing.T) {
	configs := []ChainConfig{
		{Scheme: "nt-sdf", AntennaSwitching: true}, {Scheme: "otp-df", Relays: 4, DelaySamples: []float64{1024, 0, 3.5, 700}},
		{Scheme: "tr-ofdm", DelaySamples: []float64{200.5}}, {Scheme: "infix-sc", Detector: "fast", DelaySamples: []float64{300}},
	}
	for _, name := range onair.Names() {
		config := ChainConfig{Scheme: name}
		if s, _, _ := onair.Lookup(name); s.NeedsAlignment {
			config.DelaySamples = []float64{0}
		}
		configs = append(configs, config)
	}
	for _, config := range configs {
		config.Fading, config.FrameBytes = "none", 30
		if _, frames, bits := shortRun(t, config, 30, 8); frames.Errors != 0 || bits.Errors != 0 {
			t.Errorf("%+v lost %d of %d frames", config, frames.Errors, frames.Trials)
		}
	}
	if _, frames, bits := shortRun(t, ChainConfig{Scheme: "tr-ofdm"}, minSNRdB, 4); frames.Rate() != 1 || bits.Rate() != 0.5 {
		t.Errorf("in noise the FER is %g and the BER %g, want 1 and 0.5", frames.Rate(), bits.Rate())
	}
}

// At these SNRs a frame is hopeless, is tried and fails, is tried and decodes, or is safe. In between,
// the law is too steep for a mean of so few frames.
func TestIdealRelaysHaveTheRealOnesGain(t *testing.T) {
	const frames = 16
	for _, c := range []struct {
		config  ChainConfig
		heardDB []float64
	}{
		{ChainConfig{Scheme: "tr-ofdm"}, []float64{0, 4, 5, 11}},
		{ChainConfig{Scheme: "diff-ofdm", Modulation: "bpsk", FEC: "3/4"}, []float64{2, 7, 11}},
		{ChainConfig{Scheme: "combined-ofdm", Modulation: "16qam", FEC: "2/3"}, []float64{2, 4, 8.5, 11}},
		{ChainConfig{Scheme: "infix-sc", Modulation: "16qam"}, []float64{2, 7.5, 11}},
		{ChainConfig{Scheme: "tr-ofdm", FEC: "none"}, []float64{2, 5, 7, 13.5}},
		{ChainConfig{Scheme: "tr-ofdm", Relays: 1}, []float64{2, 5, 11}},
	} {
		c.config.Fading, c.config.FrameBytes, c.config.KnownChannels = "none", 100, true
		for _, heardDB := range c.heardDB {
			snrDB := heardDB + 10*math.Log10(2)
			n, _, _ := shortRun(t, c.config, snrDB, frames)
			var gotDB, wantDB float64
			for _, burst := range n.relays[0].sent {
				end := burst.Samples[0][len(burst.Samples[0])-1000:]
				gotDB += 10 * math.Log10(float64(dsp.Energy(end))/1000/(frame.Level*frame.Level)) / float64(len(n.relays[0].sent))
			}
			k, err := n.newIdeal(snrDB)
			if err != nil {
				t.Fatal(err)
			}
			r := newRandom(1, snrDB, 0)
			for range frames {
				if err := k.simulate(r, new(Count), new(Count)); err != nil {
					t.Fatal(err)
				}
				wantDB += 10 * math.Log10(k.shares[0]) / frames
			}
			if !(math.Abs(gotDB-wantDB) < 1) {
				t.Errorf("%+v: a relay that hears %g dB sends at %.1f dB, and an ideal one at %.1f", c.config, heardDB, gotDB, wantDB)
			}
		}
	}
}

func TestChainDependsOnTheSeedAlone(t *testing.T) {
	for _, known := range []bool{false, true} {
		b := mustChain(t, ChainConfig{Scheme: "otp-df", FrameBytes: 20, KnownChannels: known})
		want := mustMeasure(t, b, 8, Options{Precision: 0.15, Workers: 1})
		if got := mustMeasure(t, b, 8, Options{Precision: 0.15, Workers: 3}); !reflect.DeepEqual(got, want) || want.Trials <= chainBatchFrames {
			t.Errorf("3 workers: %+v, want %+v, over several batches", got, want)
		}
	}
}

func TestChainRefusalsGiveTheReason(t *testing.T) {
	for want, config := range map[string]ChainConfig{
		"go on the air":        {Scheme: "dttast"},
		"phase alone":          {Scheme: "diff-ofdm", Modulation: "16qam"},
		"--fec":                {Scheme: "direct", FEC: "5/6"},
		"--frame-bytes":        {Scheme: "direct", FrameBytes: 4097},
		"at most 2 relays":     {Scheme: "tr-ofdm", Relays: 3},
		"1 to 4":               {Scheme: "otp-df", Relays: 1 << 40},
		"no second one":        {Scheme: "ot-af", DelaySamples: []float64{2}},
		"2 delays for 3":       {Scheme: "otp-df", Relays: 3, DelaySamples: []float64{1, 2}},
		"NaN samples apart":    {Scheme: "tr-ofdm", DelaySamples: []float64{math.NaN()}},
		"and the limit is":     {Scheme: "combined-ofdm", FrameBytes: 4096, DelaySamples: []float64{1000}},
		"use ml":               {Scheme: "ot-af", Detector: "squaring"},
		"or none":              {Scheme: "direct", Fading: "fast"},
		"--direct-db":          {Scheme: "direct", DirectDB: new(math.Inf(1))},
		"one-antenna":          {Scheme: "nt-af", KnownChannels: true},
		"no antenna switching": {Scheme: "tr-ofdm", AntennaSwitching: true},
	} {
		if _, err := NewChain(config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", config, err, want)
		}
	}
}

func BenchmarkChain(b *testing.B) {
	for _, name := range onair.Names() {
		b.Run(name, func(b *testing.B) {
			simulate, err := mustChain(b, ChainConfig{Scheme: name}).newWorker(15)
			if err != nil {
				b.Fatal(err)
			}
			var frames, bits Count
			for r := newRandom(1, 15, 0); b.Loop(); {
				if err := simulate(r, &frames, &bits); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(frames.Trials), "µs/frame")
		})
	}
}
