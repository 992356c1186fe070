package recording_test

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"tandem/internal/recording"
	"tandem/internal/recording/iqtest"
)

func write(t *testing.T, path string, opt recording.WriteOptions, samples ...[]complex64) {
	t.Helper()
	w, err := recording.Create(path, opt)
	iqtest.Must(t, err)
	iqtest.Must(t, w.Write(t.Context(), samples, len(samples[0])))
	iqtest.Must(t, w.Close(t.Context()))
}

func TestWritesEveryType(t *testing.T) {
	x := iqtest.Ramp(300)
	for _, datatype := range iqtest.SigMFTypes {
		path := filepath.Join(t.TempDir(), "a.bin")
		write(t, path, recording.WriteOptions{Format: datatype}, x)
		if !slices.Equal(iqtest.Content(t, path), iqtest.Stores(datatype, x)) {
			t.Errorf("%s differs", datatype)
		}
	}
}

func TestIntegersClipAndSaySo(t *testing.T) {
	path, warning := filepath.Join(t.TempDir(), "a.cs8"), ""
	write(t, path, recording.WriteOptions{Warn: func(m string) { warning = m }}, []complex64{1 - 1i, 5 - 5i, complex(float32(math.NaN()), 0.504)})
	if got := iqtest.Content(t, path); !slices.Equal(got, iqtest.PackLE([]int8{127, -128, 127, -128, 0, 65})) || !strings.Contains(warning, "4 values") {
		t.Errorf("got %v and %q", got, warning)
	}
}

func TestContainersKeepRateCentreAndChannels(t *testing.T) {
	a, b := iqtest.Ramp(40_000), iqtest.Ramp(40_001)[1:]
	for _, name := range []string{"a.wav", "a.sigmf-meta", "a.sigmf-data", "é b.sigmf"} {
		path := filepath.Join(t.TempDir(), name)
		opt := recording.WriteOptions{Tuning: recording.Tuning{RateHz: 2e6, FreqHz: 915e6}, Format: "cs16", Channels: 3, Whole: true}
		write(t, path, opt, a, b)
		l := iqtest.Load(t, path, recording.ReadOptions{})
		if l.Is(t, "", a, b, make([]complex64, len(a))); l.RateHz != 2e6 || l.FreqHz != 915e6 {
			t.Errorf("%s: %+v", name, l.Meta)
		}
		_, err := recording.Create(path, opt)
		iqtest.WantError(t, err, "already exists")
		if left, _ := os.ReadDir(filepath.Dir(path)); len(left) != len(recording.Targets(path)) {
			t.Errorf("%s left %v", name, left)
		}
	}
}

func TestWritesForADeviceAtAnotherRateAndOffCentre(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.sigmf-meta")
	write(t, path, recording.WriteOptions{Tuning: recording.Tuning{RateHz: 2e6, FreqHz: 915e6, DeviceRateHz: 8e6, LOOffsetHz: 1.5e6}}, iqtest.Tone(20_000, 100e3, 2e6))
	l := iqtest.Load(t, path, recording.ReadOptions{})
	iqtest.Must(t, l.Err)
	if iqtest.WantNear(t, l.Samples[0], iqtest.Tone(80_000, -1.4e6, 8e6)); l.RateHz != 8e6 || l.FreqHz != 916.5e6 {
		t.Errorf("%+v", l.Meta)
	}
}

func TestDiscardKeepsTheOldRecording(t *testing.T) {
	path := iqtest.Save(t, t.TempDir(), "a.cs8", []byte("old!"))
	w, err := recording.Create(path, recording.WriteOptions{Replace: true, Whole: true})
	iqtest.Must(t, err)
	iqtest.Must(t, w.Silence(t.Context(), 100))
	w.Discard()
	if left, _ := os.ReadDir(filepath.Dir(path)); len(left) != 1 || string(iqtest.Content(t, path)) != "old!" {
		t.Errorf("left %v", left)
	}
}
