package recording

import (
	"maps"
	"math"
	"math/cmplx"
	"testing"
)

func TestRawTypesByExtension(t *testing.T) {
	x := ramp(300)
	for ext, datatype := range map[string]string{
		"cf32": "cf32_le", "FC32": "cf32_le", "cfile": "cf32_le", "complex": "cf32_le", "cf64": "cf64_le", "fc64": "cf64_le",
		"cs16": "ci16_le", "Sc16": "ci16_le", "c16": "ci16_le", "cs8": "ci8", "sc8": "ci8", "c8": "ci8", "complex16s": "ci8",
		"CU8": "cu8", "uc8": "cu8", "complex16u": "cu8",
	} {
		t.Run(ext, func(t *testing.T) {
			path := save(t, t.TempDir(), "essai à 2 m."+ext, stores(datatype, x))
			for _, readSize := range []int{1, 7, 4096} {
				loadBy(t, path, ReadOptions{}, readSize).is(t, "", x)
			}
		})
	}
}

func TestNamesTellRateAndCentre(t *testing.T) {
	for name, want := range map[string][2]float64{
		"gqrx_20220321_213549_434000000_1200000_fc.raw": {1.2e6, 434e6},
		"g001_433.92M_250k.cu8":                         {250e3, 433.92e6},
		"RUN_915M_2000K.CS8":                            {2e6, 915e6},
		"run_2.4Msps.cs8":                               {2.4e6, 0},
		"SDRSharp_20160101_231914Z_12kHz_IQ.wav":        {0, 12e3},
		"HackRF_20200101_101010Z_915000kHz_IQ.wav":      {0, 915e6},
		"baseband_915000000Hz_12-30-05_01-02-2024.wav":  {0, 915e6},
		"vdl2_model_16b_1050kHz.wav":                    {},
		"test_2M.cf32":                                  {},
		"from_250k_to_500k.cf32":                        {},
		"runs_915M_250k/a.cf32":                         {},
	} {
		if m := readName(name); [2]float64{m.RateHz, m.FreqHz} != want {
			t.Errorf("%s: rate %g and centre %g, want %g", name, m.RateHz, m.FreqHz, want)
		}
	}
	if got := readName("gqrx_20220321_213549_434000000_1200000_fc.raw").Type; got != cf32 {
		t.Errorf("gqrx's type is %v", got)
	}
}

func TestNeverGuesses(t *testing.T) {
	dir, x := t.TempDir(), ramp(10)
	for _, name := range []string{"a.iq", "a.raw", "a.bin", "usrp_samples.dat", "a"} {
		path := save(t, dir, name, stores("ci16_le", x))
		wantError(t, load(t, path, ReadOptions{}).err, "--format")
		load(t, path, ReadOptions{Format: "CS16"}).is(t, "", x)
	}
	wantError(t, load(t, dir+"/a.iq", ReadOptions{Format: "cs12"}).err, `"cs12" is not a sample type`)
	wantError(t, load(t, dir+"/a.iq", ReadOptions{Format: "cs8", Channels: 1 << 30}).err, "limit")
	wantError(t, load(t, save(t, dir, "lfs.cf32", []byte("version https://git-lfs.github.com/spec/v1\n")), ReadOptions{}).err, "git lfs pull")
}

func TestMidSampleEndIsReadWithAWarning(t *testing.T) {
	x := ramp(10)
	load(t, save(t, t.TempDir(), "a.cf32", stores("cf32_le", x)[:77]), ReadOptions{}).is(t, "mid-sample", x[:9])
}

func TestFlagsOverrideAndAreReported(t *testing.T) {
	x := ramp(10)
	path := save(t, t.TempDir(), "a_915M_2400k.cu8", stores("cu8", x))
	load(t, path, ReadOptions{Tuning: Tuning{RateHz: 2.4e6, FreqHz: 915e6}, Format: "cu8"}).is(t, "", x)
	l := load(t, path, ReadOptions{Tuning: Tuning{RateHz: 2e6, FreqHz: 915.1e6}})
	l.is(t, "--device-rate 2400000", x)
	l.is(t, "--lo-offset -100000", x)
	if l.RateHz != 2e6 || l.FreqHz != 915.1e6 {
		t.Errorf("rate %g, carrier %g", l.RateHz, l.FreqHz)
	}
	load(t, save(t, t.TempDir(), "a.cu8", stores("ci8", x)), ReadOptions{Format: "cs8"}).is(t, "--format says ci8", x)
}

func TestSwapIQ(t *testing.T) {
	path := save(t, t.TempDir(), "a.cf32", packLE([]float32{1, 2, 3, 4}))
	load(t, path, ReadOptions{Tuning: Tuning{SwapIQ: true}}).is(t, "", []complex64{2 + 1i, 4 + 3i})
}

func tone(n int, hz, rateHz float64) []complex64 {
	x := make([]complex64, n)
	for i := range x {
		x[i] = complex64(cmplx.Rect(0.5, 2*math.Pi*hz/rateHz*float64(i)))
	}
	return x
}

// wantNear leaves out the ends, where a resampler's filter runs off the samples.
func wantNear(t *testing.T, got, want []complex64) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("%d samples, want %d", len(got), len(want))
	}
	for i := 100; i < len(want)-100; i++ {
		if cmplx.Abs(complex128(got[i]-want[i])) > 1e-3 {
			t.Fatalf("sample %d is %v, want %v", i, got[i], want[i])
		}
	}
}

func TestAnotherRateAndOffCentre(t *testing.T) {
	// The file is centred 500 kHz below the carrier, so a tone 100 kHz above that lies at 600 kHz.
	path := save(t, t.TempDir(), "a_914.5M_5000k.cf32", packLE(tone(100_000, 600e3, 5e6)))
	for _, readSize := range []int{1, 1 << 16} {
		l := loadBy(t, path, ReadOptions{Tuning: Tuning{RateHz: 2e6, DeviceRateHz: 5e6, LOOffsetHz: -500e3}}, readSize)
		must(t, l.err)
		wantNear(t, l.samples[0], tone(40_000, 100e3, 2e6))
		if l.RateHz != 2e6 || l.FreqHz != 915e6 || l.warnings != "" || len(l.gaps) > 0 {
			t.Errorf("rate %g, carrier %g, gaps %v, warnings %q", l.RateHz, l.FreqHz, l.gaps, l.warnings)
		}
	}
	wantError(t, load(t, path, ReadOptions{Tuning: Tuning{LOOffsetHz: 3e6}}).err, "outside the file's band")
}

func TestResamplingKeepsTimeAcrossAGap(t *testing.T) {
	x := tone(12_000, 100e3, 4e6)
	path := saveSigMF(t, `"core:datatype": "cf32_le"`, `{"core:sample_start": 0}, {"core:sample_start": 4000, "core:global_index": 6010}`,
		packLE(x[:4000], x[6010:]))
	l := load(t, path, ReadOptions{Tuning: Tuning{RateHz: 2e6, DeviceRateHz: 4e6}})
	must(t, l.err)
	if !maps.Equal(l.gaps, map[int]int64{2000: 1005}) {
		t.Fatalf("gaps are %v", l.gaps)
	}
	wantNear(t, l.samples[0][2000:], tone(6000, 100e3, 2e6)[3005:])
}
