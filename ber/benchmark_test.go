package ber

import (
	"math"
	"slices"
	"strings"
	"testing"
)

func mustNew(t testing.TB, c Config) *Benchmark {
	t.Helper()
	b, err := New(c)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func mustMeasure(t testing.TB, b *Benchmark, snrDB float64, o Options) Point {
	t.Helper()
	p, err := b.Measure(t.Context(), snrDB, o)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func mustSimulator(t testing.TB, b *Benchmark, snrDB float64) simulator {
	t.Helper()
	simulate, err := b.newSimulator(snrDB)
	if err != nil {
		t.Fatal(err)
	}
	return simulate
}

// toleratedDelays lists every whole delay that a scheme claims to tolerate,
// and fractions where it claims those.
func toleratedDelays(s scheme, relays int) (all [][]float64) {
	switch {
	case s.name == "diff-sc" || s.name == "coherent-sc":
		return [][]float64{{0}}
	case s.name == "diff-ofdm":
		for tenths := range 10*diffMaxDelay + 1 {
			all = append(all, []float64{float64(tenths) / 10})
		}
		return append(all, []float64{1 / (2 * diffRollOff)}) // the pulse's formula is 0/0 here
	case s.delay.perRelay:
		for digits := range 1 << (2 * relays) {
			var delays []float64
			for relay := range relays {
				delays = append(delays, float64(digits>>(2*relay)&3))
			}
			all = append(all, delays)
		}
		return append(all, []float64{maxGuardSlots})
	}
	for delay := s.delay.least; delay <= s.delay.most; delay++ {
		all = append(all, []float64{delay})
	}
	return all
}

func everyVariant(s scheme) (all []Config) {
	for _, mod := range s.modulations {
		for _, relays := range s.relays {
			for _, detector := range s.detectors {
				for _, fading := range s.fadings {
					c := Config{Scheme: s.name, Modulation: mod.String(), Relays: relays, Detector: detector, Fading: fading}
					if all = append(all, c); s.canSwitch {
						c.AntennaSwitching = true
						all = append(all, c)
					}
				}
			}
		}
	}
	return all
}

func TestNoErrorsWithoutNoise(t *testing.T) {
	for _, s := range schemes {
		t.Run(s.name, func(t *testing.T) {
			for _, c := range everyVariant(s) {
				delays := toleratedDelays(s, c.Relays)
				stride := 1
				if c.Modulation == "16qam" && len(delays) > 32 {
					stride = len(delays) / 4 // these searches are slow, and delays do not depend on the modulation
				}
				for i := 0; i < len(delays); i += stride {
					c.DelaySamples = delays[i]
					b := mustNew(t, c)
					simulate, r := mustSimulator(t, b, 30), newRandom(1, 30, int64(i))
					r.noiseless = true
					var count Count
					for count.Trials < 500 {
						simulate(r, &count)
					}
					if count.Errors != 0 {
						t.Fatalf("%v: %d of %d bits wrong", b.Curve(), count.Errors, count.Trials)
					}
				}
			}
		})
	}
}

func TestDiffSCFloorsWithATimingError(t *testing.T) {
	for delay, want := range map[float64]float64{0.4: 0.017, 0.6: 0.10} {
		got := mustMeasure(t, mustNew(t, Config{Scheme: "diff-sc", DelaySamples: []float64{delay}}), 80, Options{})
		if math.Abs(got.Rate()/want-1) > 0.1 {
			t.Errorf("delay %g: floor %.3g, want %g", delay, got.Rate(), want)
		}
	}
}

// rayleigh is the mean of Q(√(2γ)) over the sum of equal Rayleigh branches of mean snr.
func rayleigh(snr float64, branches int) float64 {
	p := (1 - math.Sqrt(snr/(1+snr))) / 2
	sum, choose := 0.0, 1.0
	for k := range branches {
		sum += choose * math.Pow(1-p, float64(k))
		choose *= float64(branches+k) / float64(k+1)
	}
	return math.Pow(p, float64(branches)) * sum
}

func TestClosedForms(t *testing.T) {
	const snrDB = 6
	snr := fromDB(snrDB)
	qam := func(snr float64, branches int) float64 {
		return (3*rayleigh(snr/10, branches) + 2*rayleigh(9*snr/10, branches) - rayleigh(25*snr/10, branches)) / 4
	}
	for _, c := range []struct {
		config Config
		want   float64
	}{
		{Config{Scheme: "direct"}, rayleigh(snr, 1)},
		{Config{Scheme: "direct", Modulation: "qpsk"}, rayleigh(snr/2, 1)},
		{Config{Scheme: "direct", Modulation: "16qam"}, qam(snr, 1)},
		{Config{Scheme: "otp-df", Relays: 1}, rayleigh(snr, 1)},
		{Config{Scheme: "alamouti-2x1"}, rayleigh(snr/2, 2)},
		{Config{Scheme: "alamouti-2x2", Modulation: "16qam"}, qam(snr/2, 4)},
	} {
		got := mustMeasure(t, mustNew(t, c.config), snrDB, Options{Precision: 0.015})
		if math.Abs(got.Rate()/c.want-1) > 0.025 {
			t.Errorf("%v: %.4g, want %.4g", got.Curve, got.Rate(), c.want)
		}
	}
}

// A simulator that remembered its last draw would make results depend on
// which goroutine ran which batch.
func TestSimulatorsKeepNoState(t *testing.T) {
	for _, name := range Schemes() {
		b := mustNew(t, Config{Scheme: name})
		used := mustSimulator(t, b, 0)
		for batch := range int64(20) {
			var got, want Count
			used(newRandom(1, 0, batch), &got)
			mustSimulator(t, b, 0)(newRandom(1, 0, batch), &want)
			if got != want {
				t.Fatalf("%s: %+v after other draws, %+v when new", name, got, want)
			}
		}
	}
}

func TestRefusalsGiveTheReason(t *testing.T) {
	for want, c := range map[string]Config{
		"use tr-ofdm":        {Scheme: "nonesuch"},
		"one amplitude":      {Scheme: "diff-ofdm", Modulation: "16qam"},
		"unknown modulation": {Scheme: "direct", Modulation: "8psk"},
		"only --relays 2":    {Scheme: "tr-ofdm", Relays: 3},
		"1, 2, 3 or 4":       {Scheme: "otp-df", Relays: 5},
		"single hop":         {Scheme: "direct", Relays: 1},
		"ml or squaring":     {Scheme: "ot-af", Detector: "fast"},
		"--fading static":    {Scheme: "infix-sc", Fading: "fast"},
		"second phase":       {Scheme: "ot-sdf", AntennaSwitching: true},
		"changes nothing":    {Scheme: "otp-df", AsPrinted: true},
		"no second relay":    {Scheme: "nt-af", DelaySamples: []float64{1}},
		"0 to 8 samples":     {Scheme: "tr-ofdm", DelaySamples: []float64{9}},
		"NaN is outside":     {Scheme: "diff-sc", DelaySamples: []float64{math.NaN()}},
		"whole samples":      {Scheme: "combined-ofdm", DelaySamples: []float64{0.5}},
		"one for each":       {Scheme: "otp-df", Relays: 3, DelaySamples: []float64{1, 2}},
		"takes one number":   {Scheme: "infix-sc", DelaySamples: []float64{1, 2}},
	} {
		if _, err := New(c); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want an error with %q", c, err, want)
		}
	}
}

func TestDefaultsSpelledOutNameTheSameCurve(t *testing.T) {
	spelled := Config{Scheme: " OTP-DF", Modulation: "BPSK", Relays: 2, DelaySamples: []float64{2, 0}, Detector: "ML", Fading: "redrawn"}
	if got := mustNew(t, spelled).Curve().String(); got != "otp-df" {
		t.Errorf("got %q", got)
	}
}

func TestFractionalInfixDelaysCostErrors(t *testing.T) {
	rate := func(delay float64) float64 {
		b := mustNew(t, Config{Scheme: "infix-sc", Detector: "fast", DelaySamples: []float64{delay}})
		return mustMeasure(t, b, 15, Options{Precision: 0.15}).Rate()
	}
	whole := rate(10)
	for _, delay := range []float64{-63.7, -0.3, 0.3, 63.7} {
		if got := rate(delay); got < 1.5*whole || got > 4*whole {
			t.Errorf("delay %g: %.2e, against %.2e at a whole delay", delay, got, whole)
		}
	}
}

func TestParseSweep(t *testing.T) {
	for text, want := range map[string][]float64{
		"5,15": {5, 15}, "0:5:12": {0, 5, 10}, "-2:0": {-2, -1, 0}, "0:0.1:0.3": {0, 0.1, 0.2, 0.3},
		"10:-5:0, 5, 7 dB": {10, 5, 0, 7}, "−3": {-3},
	} {
		if got, err := ParseSweep(text); err != nil || !slices.Equal(got, want) {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "a", "5,", "0:0:5", "5:0:5", "5:1:0", "0:1:2:3", "nan", "inf", "0:nan:1", "0:inf:1", "0:1e-9:30", "101"} {
		if got, err := ParseSweep(text); err == nil {
			t.Errorf("%q: got %v", text, got)
		}
	}
}

func BenchmarkSimulators(b *testing.B) {
	for _, name := range Schemes() {
		b.Run(name, func(b *testing.B) {
			simulate, r := mustSimulator(b, mustNew(b, Config{Scheme: name}), 10), newRandom(1, 10, 0)
			var count Count
			for b.Loop() {
				simulate(r, &count)
			}
			b.ReportMetric(float64(count.Trials)/b.Elapsed().Seconds()/1e6, "Mbit/s")
		})
	}
}
