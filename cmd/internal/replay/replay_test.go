package replay

import (
	"cmp"
	"math/rand/v2"
	"testing"

	"tandem/dsp"
	"tandem/frame"
	"tandem/internal/recording"
	"tandem/internal/recording/iqtest"
	"tandem/internal/recording/sample"
	"tandem/node"
	"tandem/radio"
	"tandem/radio/iqfile"
)

const linkHz, sentFrames = 2e6, 3

// capture returns a link as a radio hears it, late, with noise and DC.
func capture(t *testing.T, rateHz, loOffsetHz float64, silentSamples int) []complex64 {
	path := t.TempDir() + "/a.cf32"
	tx, err := iqfile.Open(t.Context(), path, radio.Config{RateHz: linkHz, Transmit: true}, iqfile.Options{DeviceRateHz: rateHz, LOOffsetHz: loOffsetHz})
	iqtest.Must(t, err)
	source, err := node.NewSource(tx, node.SourceConfig{
		Format: node.Format{Scheme: "direct", Mod: dsp.QPSK, FEC: frame.FEC12, MaxDelaySamples: -1, Batch: 1}, FrameBytes: 300, PatternFrames: sentFrames,
	})
	iqtest.Must(t, err)
	iqtest.Must(t, cmp.Or(source.Run(t.Context()), tx.Close()))
	x := append(make([]complex64, silentSamples), iqtest.Load(t, path, recording.ReadOptions{}).Samples[0]...)
	random := rand.New(rand.NewPCG(1, 1))
	for i := range x {
		x[i] += complex(float32(0.015*random.NormFloat64()+0.02), float32(0.015*random.NormFloat64()))
	}
	return x
}

func open(t *testing.T, name string, data []byte, opt recording.ReadOptions) *recording.Reader {
	in, err := recording.Open(t.Context(), iqtest.Save(t, t.TempDir(), name, data), opt)
	iqtest.Must(t, err)
	t.Cleanup(func() { _ = in.Close() })
	return in
}

func TestTheSamplesDecideBetweenTheFileAndTheFlags(t *testing.T) {
	for _, c := range []struct {
		name             string
		rateHz, offsetHz float64
		silentSamples    int
	}{
		{"right_914M_8000k", 8e6, -1e6, 400_000},
		{"right_915M_2048k", 2.048e6, 0, 0},
		{"wrong_914M_8000k", 2e6, 0, 0},
		{"wrong_915M_2048k", 2e6, 0, 0},
		{"wrongcentre_914M_8000k", 8e6, 0, 0},
	} {
		t.Run(c.name, func(t *testing.T) {
			in := open(t, c.name+".cs16", iqtest.Stores("ci16_le", capture(t, c.rateHz, c.offsetHz, c.silentSamples)),
				recording.ReadOptions{Tuning: recording.Tuning{RateHz: linkHz, FreqHz: 915e6}, Choose: Chooser(0, func(string) {})})
			d, err := node.NewDestination(NewRadio(in, ""), node.DestinationConfig{})
			iqtest.Must(t, err)
			iqtest.Must(t, d.Run(t.Context()))
			if d.Totals().FramesOK != sentFrames {
				t.Errorf("%d frames with %+v", d.Totals().FramesOK, in.Options.Tuning)
			}
		})
	}
}

func TestAdviceGivesTheFlagsThatWork(t *testing.T) {
	for _, c := range []struct {
		name, stored             string
		rateHz, offsetHz, flagHz float64
		mirrored                 bool
		want                     string
	}{
		{"a.cs16", "ci16_le", 8e6, -1e6, 2e6, false, "--rate 2M --device-rate 8M --lo-offset -1M"},
		{"a.cs16", "ci16_le", 2.048e6, 0, 2e6, false, "--rate 2M --device-rate 2.048M"},
		{"a_20000k.cs8", "ci8", 20e6, 7.3e6, 0, false, "--rate 2M --device-rate 20M --lo-offset 7.3M"},
		{"a.cs16", "ci16_le", 8e6, 2e6, 8e6, true, "--rate 2M --device-rate 8M --lo-offset 2M --swap-iq"},
		{"a.cu8", "ci8", 2.4e6, 250e3, 2e6, false, "--format cs8 --rate 2M --device-rate 2.4M --lo-offset 250k"},
		{"a.cs16", "cf32_le", 2e6, 0, 2e6, false, "--format cf32 --rate 2M"},
	} {
		t.Run(c.want, func(t *testing.T) {
			x := capture(t, c.rateHz, c.offsetHz, 5000)
			if c.mirrored {
				sample.SwapIQ(x)
			}
			in := open(t, c.name, iqtest.Stores(c.stored, x), recording.ReadOptions{Tuning: recording.Tuning{RateHz: c.flagHz}})
			if a := Advise(t.Context(), in, 0); a.Flags != c.want || !a.Decodes || a.String() == "" {
				t.Errorf("%#v", a)
			}
		})
	}
	noise := iqtest.PackLE(capture(t, 2e6, 0, 20_000)[:20_000])
	if a := Advise(t.Context(), open(t, "a_2000k.cf32", noise, recording.ReadOptions{}), 0); a != (Advice{}) {
		t.Errorf("noise gives %#v", a)
	}
}

// A short burst that repeats, as Wi-Fi's preamble does, matches a few chips better than the beacon does all.
func TestAnotherSystemsBurstDoesNotHideTheBeacon(t *testing.T) {
	x := capture(t, 8e6, -1e6, 20_000)
	burst := x[8000:][:380]
	dsp.Ramp(burst, 0, 0.3)
	in := open(t, "a.cf32", iqtest.PackLE(x), recording.ReadOptions{Tuning: recording.Tuning{RateHz: linkHz}})
	if a := Advise(t.Context(), in, 0); !a.Decodes || a.Flags != "--rate 2M --device-rate 8M --lo-offset -1M" {
		t.Errorf("%#v", a)
	}
}

func TestEachWrongTypeIsNamed(t *testing.T) {
	x := capture(t, 2e6, 0, 1000)
	types := []string{"cf32_le", "cf64_le", "ci16_le", "ci8", "cu8", "cu16_le", "ci16_be"}
	for _, stored := range types {
		data := iqtest.Stores(stored, x)
		for _, said := range types {
			want := "--format " + sample.TypeNamed(stored).Flag()
			if said == stored {
				want = ""
			}
			if a := CheckType(t.Context(), open(t, "a", data, recording.ReadOptions{Format: said})); a.Flags != want {
				t.Errorf("%s read as %s: %q", stored, said, a.Flags)
			}
		}
	}
}

func TestClippingIsNotAWrongType(t *testing.T) {
	x := capture(t, 2e6, 0, 0)
	for i, v := range x {
		x[i] = complex(max(-1, min(0.995, 30*real(v))), max(-1, min(0.995, 30*imag(v))))
	}
	for _, stored := range []string{"ci8", "cu8"} {
		if a := CheckType(t.Context(), open(t, "a", iqtest.Stores(stored, x), recording.ReadOptions{Format: stored})); a.WrongType {
			t.Errorf("%s: %s", stored, a)
		}
	}
}

func TestARadioThatHasBeenReadFindsBurstsThatBeginLate(t *testing.T) {
	x := capture(t, 8e6, -1e6, 3*stretchSamples)
	in := open(t, "a.cs16", iqtest.Stores("ci16_le", x), recording.ReadOptions{Tuning: recording.Tuning{RateHz: 2e6}})
	r := NewRadio(in, "")
	d, err := node.NewDestination(r, node.DestinationConfig{})
	iqtest.Must(t, err)
	iqtest.Must(t, d.Run(t.Context()))
	if a := r.Advise(t.Context(), 0); !a.Decodes || a.Flags != "--rate 2M --device-rate 8M --lo-offset -1M" {
		t.Errorf("%#v", a)
	}

	var steady activity
	steady.add(x[:2*stretchSamples])
	if got := steady.worthSearching(); got != stretchSamples {
		t.Errorf("%d samples of steady noise are worth searching, want one stretch", got)
	}
}
