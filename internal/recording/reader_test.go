package recording_test

import (
	"maps"
	"testing"

	"tandem/internal/recording"
	"tandem/internal/recording/iqtest"
)

func TestRawTypesByExtension(t *testing.T) {
	x := iqtest.Ramp(300)
	for ext, datatype := range map[string]string{
		"cf32": "cf32_le", "FC32": "cf32_le", "cfile": "cf32_le", "complex": "cf32_le", "cf64": "cf64_le", "fc64": "cf64_le",
		"cs16": "ci16_le", "Sc16": "ci16_le", "c16": "ci16_le", "cs8": "ci8", "sc8": "ci8", "c8": "ci8", "complex16s": "ci8",
		"CU8": "cu8", "uc8": "cu8", "complex16u": "cu8",
		"complex32s": "ci16_le", "complex32u": "cu16_le", "s16": "ci16_le", "s8": "ci8", "u8": "cu8", "f32": "cf32_le",
	} {
		t.Run(ext, func(t *testing.T) {
			path := iqtest.Save(t, t.TempDir(), "essai à 2 m."+ext, iqtest.Stores(datatype, x))
			for _, readSize := range []int{1, 7, 4096} {
				iqtest.LoadBy(t, path, recording.ReadOptions{}, readSize).Is(t, "", x)
			}
		})
	}
}

func TestNeverGuesses(t *testing.T) {
	dir, x := t.TempDir(), iqtest.Ramp(10)
	for _, name := range []string{"a.iq", "a.raw", "a.bin", "usrp_samples.dat", "a"} {
		path := iqtest.Save(t, dir, name, iqtest.Stores("ci16_le", x))
		iqtest.WantError(t, iqtest.Load(t, path, recording.ReadOptions{}).Err, "--format")
		iqtest.Load(t, path, recording.ReadOptions{Format: "CS16"}).Is(t, "", x)
	}
	iqtest.WantError(t, iqtest.Load(t, dir+"/a.iq", recording.ReadOptions{Format: "cs12"}).Err, `"cs12" is not a sample type`)
	iqtest.WantError(t, iqtest.Load(t, dir+"/a.iq", recording.ReadOptions{Format: "cs8", Channels: 1 << 30}).Err, "limit")
	iqtest.WantError(t, iqtest.Load(t, iqtest.Save(t, dir, "lfs.cf32", []byte("version https://git-lfs.github.com/spec/v1\n")), recording.ReadOptions{}).Err, "git lfs pull")
}

func TestMidSampleEndIsReadWithAWarning(t *testing.T) {
	x := iqtest.Ramp(10)
	iqtest.Load(t, iqtest.Save(t, t.TempDir(), "a.cf32", iqtest.Stores("cf32_le", x)[:77]), recording.ReadOptions{}).Is(t, "mid-sample", x[:9])
}

func TestFlagsOverrideAndAreReported(t *testing.T) {
	x := iqtest.Ramp(10)
	path := iqtest.Save(t, t.TempDir(), "a_915M_2400k.cu8", iqtest.Stores("cu8", x))
	iqtest.Load(t, path, recording.ReadOptions{Tuning: recording.Tuning{RateHz: 2.4e6, FreqHz: 915e6}, Format: "cu8"}).Is(t, "", x)
	l := iqtest.Load(t, path, recording.ReadOptions{Tuning: recording.Tuning{RateHz: 2e6, FreqHz: 915.1e6}})
	l.Is(t, "--device-rate 2400000", x)
	l.Is(t, "--lo-offset -100000", x)
	if l.RateHz != 2e6 || l.FreqHz != 915.1e6 {
		t.Errorf("rate %g, carrier %g", l.RateHz, l.FreqHz)
	}
	iqtest.Load(t, iqtest.Save(t, t.TempDir(), "a.cu8", iqtest.Stores("ci8", x)), recording.ReadOptions{Format: "cs8"}).Is(t, "--format says ci8", x)
}

func TestSwapIQ(t *testing.T) {
	path := iqtest.Save(t, t.TempDir(), "a.cf32", iqtest.PackLE([]float32{1, 2, 3, 4}))
	iqtest.Load(t, path, recording.ReadOptions{Tuning: recording.Tuning{SwapIQ: true}}).Is(t, "", []complex64{2 + 1i, 4 + 3i})
}

func TestAnotherRateAndOffCentre(t *testing.T) {
	// The file is centred 500 kHz below the carrier, so a tone 100 kHz above that lies at 600 kHz.
	path := iqtest.Save(t, t.TempDir(), "a_914.5M_5000k.cf32", iqtest.PackLE(iqtest.Tone(100_000, 600e3, 5e6)))
	for _, readSize := range []int{1, 1 << 16} {
		l := iqtest.LoadBy(t, path, recording.ReadOptions{Tuning: recording.Tuning{RateHz: 2e6, DeviceRateHz: 5e6, LOOffsetHz: -500e3}}, readSize)
		iqtest.Must(t, l.Err)
		iqtest.WantNear(t, l.Samples[0], iqtest.Tone(40_000, 100e3, 2e6))
		if l.RateHz != 2e6 || l.FreqHz != 915e6 || l.Warnings != "" || len(l.Gaps) > 0 {
			t.Errorf("rate %g, carrier %g, gaps %v, warnings %q", l.RateHz, l.FreqHz, l.Gaps, l.Warnings)
		}
	}
	iqtest.WantError(t, iqtest.Load(t, path, recording.ReadOptions{Tuning: recording.Tuning{LOOffsetHz: 3e6}}).Err, "outside the file's band")
}

func TestResamplingKeepsTimeAcrossAGap(t *testing.T) {
	x := iqtest.Tone(12_000, 100e3, 4e6)
	path := iqtest.SaveSigMF(t, `"core:datatype": "cf32_le"`, `{"core:sample_start": 0}, {"core:sample_start": 4000, "core:global_index": 6010}`,
		iqtest.PackLE(x[:4000], x[6010:]))
	l := iqtest.Load(t, path, recording.ReadOptions{Tuning: recording.Tuning{RateHz: 2e6, DeviceRateHz: 4e6}})
	iqtest.Must(t, l.Err)
	if !maps.Equal(l.Gaps, map[int]int64{2000: 1005}) {
		t.Fatalf("gaps are %v", l.Gaps)
	}
	iqtest.WantNear(t, l.Samples[0][2000:], iqtest.Tone(6000, 100e3, 2e6)[3005:])
}
