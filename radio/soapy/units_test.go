package soapy

import (
	"fmt"
	"math"
	"math/big"
	"math/cmplx"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"tandem/radio"
	"tandem/radio/soapy/internal/capi"
)

func TestSettingsAreRefusedBeforeAnyDeviceIsTouched(t *testing.T) {
	for want, change := range map[string]func(*radio.Config, *Options){
		"explicit --tx-gain":            func(_ *radio.Config, o *Options) { o.TxGain = " " },
		"explicit --freq and --tx-gain": func(c *radio.Config, o *Options) { c.FreqHz, o.TxGain = 0, "" },
		"give --freq":                   func(c *radio.Config, _ *Options) { c.FreqHz, c.Transmit = 0, false },
		"not a carrier":                 func(c *radio.Config, _ *Options) { c.FreqHz = -915e6 },
		"give --rate":                   func(c *radio.Config, _ *Options) { c.RateHz = 0 },
		"--rate NaN":                    func(c *radio.Config, _ *Options) { c.RateHz = math.NaN() },
		"--channels 3":                  func(c *radio.Config, _ *Options) { c.Channels = 3 },
		"--device-rate 1M":              func(_ *radio.Config, o *Options) { o.DeviceRateHz = 1e6 },
		"--bandwidth 200k":              func(_ *radio.Config, o *Options) { o.BandwidthHz = 2e5 },
		"--max-duty 50":                 func(_ *radio.Config, o *Options) { o.MaxDuty = 50 },
		"--ppm NaN":                     func(_ *radio.Config, o *Options) { o.PPM = math.NaN() },
		`--tx-gain: "loud"`:             func(_ *radio.Config, o *Options) { o.TxGain = "loud" },
		`--rx-gain: "20,5"`:             func(_ *radio.Config, o *Options) { o.RxGain = "20,5" },
		`--rx-gain: "inf"`:              func(_ *radio.Config, o *Options) { o.RxGain = "inf" },
		"name the radio's driver":       func(_ *radio.Config, o *Options) { o.Args = "serial=1" },
		"name the server":               func(_ *radio.Config, o *Options) { o.Args = "driver=remote,remote:driver=uhd" },
		"key=value":                     func(_ *radio.Config, o *Options) { o.Args = "hackrf" },
	} {
		cfg, opts := radio.Config{RateHz: 2e6, FreqHz: 915e6, Receive: true, Transmit: true}, Options{Args: "driver=uhd", TxGain: "0 dB"}
		if _, err := newSettings(cfg, opts); err != nil {
			t.Fatal(err)
		}
		change(&cfg, &opts)
		if _, err := newSettings(cfg, opts); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, not an error with %q", err, want)
		}
	}
}

func TestDriversAreKnownByKeyOrByName(t *testing.T) {
	for _, c := range [][3]string{
		{"HackRF", "driver=x", "HackRF"}, {"b200", "driver=x", "USRP"}, {"FX3", "driver=x", "LimeSDR"}, {"FT601", "driver=x", "LimeSDR"},
		{"x300", "driver=uhd", "USRP"}, {"PCIEXillybus", "driver=remote,remote=h,remote:driver=lime", "LimeSDR"}, {"RTLSDR", "driver=rtlsdr", ""},
	} {
		a, _ := parseArgs(c[1])
		if got := findDriver(c[0], a.driver()).name; got != c[2] {
			t.Errorf("%v: %q", c, got)
		}
	}
	a, _ := parseArgs(" driver=uhd, num_send_frames = 8,")
	if got := a.withDefaults().String(); got != "driver=uhd,num_recv_frames=256,num_send_frames=8,type=b200" {
		t.Errorf("a USRP is opened with %q", got)
	}
}

func TestHackRFGainsStayOnTheirSteps(t *testing.T) {
	for dir, stages := range findDriver("HackRF", "").stages {
		withoutAmp := 0.0
		for _, s := range stages[1:] {
			withoutAmp += s.maxDB
		}
		for db := 0.0; db <= withoutAmp+14; db += 0.5 {
			gains, err := stagedGains(stages, []gain{{"", db}})
			if err != nil {
				t.Fatal(err)
			}
			sum := 0.0
			for i, g := range gains {
				sum += g.db
				if math.Mod(g.db, stages[i].stepDB) != 0 || !within(g.db, 0, stages[i].maxDB) {
					t.Errorf("%v %g dB: %v", capi.Direction(dir), db, gains)
				}
			}
			if !within(db-sum, 0, 1.5) || db <= withoutAmp && gains[0].db != 0 {
				t.Errorf("%v %g dB: %v", capi.Direction(dir), db, gains)
			}
		}
	}
}

func TestDefaultTuning(t *testing.T) {
	rtlsdr := []capi.Range{{Min: 225001, Max: 300e3}, {Min: 900001, Max: 3.2e6}}
	airspyMini := []capi.Range{{Min: 3e6, Max: 3e6}, {Min: 6e6, Max: 6e6}}
	for _, c := range []struct {
		module               string
		rateHz, deviceRateHz float64
		offered              []capi.Range
		want                 string
	}{
		{"hackrf", 2e6, 0, nil, "8M 2M 7M"}, {"hackrf", 250e3, 0, nil, "8M 250k 1.75M"}, {"hackrf", 3e6, 0, nil, "9M 1.875M 8M"},
		{"hackrf", 5e6, 0, nil, "15M 3.125M 14M"}, {"hackrf", 10e6, 0, nil, "10M 0 12M"}, {"hackrf", 2e6, 2e6, nil, "2M 0 2.5M"},
		{"hackrf", 25e6, 0, nil, "refused"}, {"uhd", 2e6, 0, airspyMini, "2M 0 0"},
		{"rtlsdr", 2e6, 0, rtlsdr, "2M 0 0"}, {"rtlsdr", 500e3, 0, rtlsdr, "1M 0 0"}, {"airspy", 2e6, 0, airspyMini, "3M 0 0"},
	} {
		d := findDriver("", c.module)
		tune, err := planTuning(&settings{Config: radio.Config{RateHz: c.rateHz}, Options: Options{DeviceRateHz: c.deviceRateHz}}, d, c.offered)
		got := fmt.Sprint(hertz(tune.deviceRateHz), " ", hertz(tune.offsetHz), " ", hertz(tune.filterHz(d.filtersHz)))
		if err != nil {
			got = "refused"
		}
		if got != c.want {
			t.Errorf("%s at %s: rate, offset and filter are %s, not %s", c.module, hertz(c.rateHz), got, c.want)
		}
	}
}

func TestTimestampsAreExactForYears(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		tune := tuning{tickRateHz: rapid.SampledFrom([]float64{2e6, 1.92e6, 61.44e6, 13e6 / 12, 1999999.987}).Draw(t, "rate")}
		ticks := rapid.Int64Range(-1e9, int64(3e8*tune.tickRateHz)).Draw(t, "ticks")
		ns := tune.ticksToNs(ticks)
		exact := new(big.Rat).Quo(new(big.Rat).Mul(big.NewRat(ticks, 1), big.NewRat(1e9, 1)), new(big.Rat).SetFloat64(tune.tickRateHz))
		if off, _ := exact.Sub(exact, big.NewRat(ns, 1)).Float64(); math.Abs(off) > 0.6 || tune.nsToTicks(ns) != ticks {
			t.Fatalf("%d ns is %g off, and comes back as tick %d", ns, off, tune.nsToTicks(ns))
		}
	})
}

// The stand-ins take only whole ratios, so the others are checked against a tone.
func TestConverterShiftsAndResamplesWithoutDelay(t *testing.T) {
	const rateHz, toneHz, offsetHz, n = 2e6, 700e3, 1.25e6, 3000
	tone := func(hz, atHz float64, i int) complex128 { return cmplx.Rect(0.5, 2*math.Pi*hz*float64(i)/atHz) }
	for _, deviceRateHz := range []float64{5e6, 8e6, 30.72e6 / 7} {
		waveform := makeChannels(1, n)
		for i := range n {
			waveform[0][i] = complex64(tone(toneHz, rateHz, i))
		}
		up, _ := newConverter(1, rateHz, deviceRateHz, -offsetHz/deviceRateHz)
		down, _ := newConverter(1, deviceRateHz, rateHz, offsetHz/deviceRateHz)
		ticks, back := makeChannels(1, 0), makeChannels(1, 0)
		up.up(ticks, waveform, 0, 1001)
		up.up(ticks, waveform, 1001, n)
		for i := 200; i < len(ticks[0]); i++ {
			if cmplx.Abs(complex128(ticks[0][i])-tone(toneHz-offsetHz, deviceRateHz, i)) > 2e-3 {
				t.Fatalf("at %s, tick %d is %v", hertz(deviceRateHz), i, ticks[0][i])
			}
			ticks[0][i] += 0.3 // the spike
		}
		down.down(back, ticks, len(ticks[0]))
		for i := 200; i < n-40; i++ {
			if cmplx.Abs(complex128(back[0][i])-tone(toneHz, rateHz, i)) > 4e-3 {
				t.Fatalf("from %s, sample %d is %v", hertz(deviceRateHz), i, back[0][i])
			}
		}
	}
}

func TestDutyLimitHoldsOverEverySpan(t *testing.T) {
	const rateHz, longest = 1e4, 300
	rapid.Check(t, func(t *rapid.T) {
		duty, mayBorrow := rapid.Float64Range(0.01, 1).Draw(t, "duty"), rapid.Bool().Draw(t, "source")
		limit := newDutyLimit(duty, rateHz)
		var at int64
		var excess float64 // the most by which a span that ends now is over its share
		for range 300 {
			gap, n := rapid.Int64Range(0, 200).Draw(t, "gap"), rapid.IntRange(1, longest).Draw(t, "samples")
			at += gap
			excess = max(excess-duty*float64(gap), 0)
			rested := at >= limit.rested()
			if limit.spend(at, n, mayBorrow) {
				at, excess = at+int64(n), excess+(1-duty)*float64(n)
			} else if rested {
				t.Fatal("a rested radio refused a burst")
			}
			if excess > 2*duty*(1-duty)*rateHz+longest {
				t.Fatalf("%g samples over", excess)
			}
		}
	})
}

// BenchmarkHackRFConversion times a million waveform samples each way, at four ticks to a sample.
func BenchmarkHackRFConversion(b *testing.B) {
	const pieces = 1_000_000 / pieceSamples
	waveform, ticks := makeChannels(1, pieceSamples), makeChannels(1, 4*pieceSamples)
	up, _ := newConverter(1, 2e6, 8e6, -0.25)
	down, _ := newConverter(1, 8e6, 2e6, 0.25)
	out := makeChannels(1, 0)
	for name, convert := range map[string]func(){
		"transmit": func() { up.up(out, waveform, 0, pieceSamples) },
		"receive":  func() { down.down(out, ticks, 4*pieceSamples) },
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				for range pieces {
					out[0] = out[0][:0]
					convert()
				}
			}
		})
	}
}
