package recording

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func write(t *testing.T, path string, opt WriteOptions, samples ...[]complex64) {
	t.Helper()
	w, err := Create(path, opt)
	must(t, err)
	must(t, w.Write(t.Context(), samples, len(samples[0])))
	must(t, w.Close(t.Context()))
}

func content(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	return data
}

func TestWritesEveryType(t *testing.T) {
	x := ramp(300)
	for _, datatype := range sigmfTypes {
		path := filepath.Join(t.TempDir(), "a.bin")
		write(t, path, WriteOptions{Format: datatype}, x)
		if !slices.Equal(content(t, path), stores(datatype, x)) {
			t.Errorf("%s differs", datatype)
		}
	}
}

func TestIntegersClipAndSaySo(t *testing.T) {
	path, warning := filepath.Join(t.TempDir(), "a.cs8"), ""
	write(t, path, WriteOptions{Warn: func(m string) { warning = m }}, []complex64{1 - 1i, 5 - 5i, complex(float32(math.NaN()), 0.504)})
	if got := content(t, path); !slices.Equal(got, packLE([]int8{127, -128, 127, -128, 0, 65})) || !strings.Contains(warning, "4 values") {
		t.Errorf("got %v and %q", got, warning)
	}
}

func TestContainersKeepRateCentreAndChannels(t *testing.T) {
	a, b := ramp(40_000), ramp(40_001)[1:]
	for _, name := range []string{"a.wav", "a.sigmf-meta", "a.sigmf-data", "é b.sigmf"} {
		path := filepath.Join(t.TempDir(), name)
		opt := WriteOptions{Tuning: Tuning{RateHz: 2e6, FreqHz: 915e6}, Format: "cs16", Channels: 3, Whole: true}
		write(t, path, opt, a, b)
		l := load(t, path, ReadOptions{})
		if l.is(t, "", a, b, make([]complex64, len(a))); l.RateHz != 2e6 || l.FreqHz != 915e6 {
			t.Errorf("%s: %+v", name, l.Meta)
		}
		_, err := Create(path, opt)
		wantError(t, err, "already exists")
		if left, _ := os.ReadDir(filepath.Dir(path)); len(left) != len(Targets(path)) {
			t.Errorf("%s left %v", name, left)
		}
	}
}

func TestWritesForADeviceAtAnotherRateAndOffCentre(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.sigmf-meta")
	write(t, path, WriteOptions{Tuning: Tuning{RateHz: 2e6, FreqHz: 915e6, DeviceRateHz: 8e6, LOOffsetHz: 1.5e6}}, tone(20_000, 100e3, 2e6))
	l := load(t, path, ReadOptions{})
	must(t, l.err)
	if wantNear(t, l.samples[0], tone(80_000, -1.4e6, 8e6)); l.RateHz != 8e6 || l.FreqHz != 916.5e6 {
		t.Errorf("%+v", l.Meta)
	}
}

func TestDiscardKeepsTheOldRecording(t *testing.T) {
	path := save(t, t.TempDir(), "a.cs8", []byte("old!"))
	w, err := Create(path, WriteOptions{Replace: true, Whole: true})
	must(t, err)
	must(t, w.Silence(t.Context(), 100))
	w.Discard()
	if left, _ := os.ReadDir(filepath.Dir(path)); len(left) != 1 || string(content(t, path)) != "old!" {
		t.Errorf("left %v", left)
	}
}

func TestMetadataIsValidThroughoutAndSortedAtTheEnd(t *testing.T) {
	const n = 2 * sortWindow
	path := filepath.Join(t.TempDir(), "a.sigmf-meta")
	w, err := Create(path, WriteOptions{})
	must(t, err)
	for i, start := range rand.New(rand.NewPCG(1, 1)).Perm(n) {
		must(t, w.Silence(t.Context(), 1))
		must(t, w.Annotate(Annotation{Start: int64(start), Comment: "a \"line\",\nand another, "}))
		if i%10 == 0 && i < n-1 {
			must(t, w.Skip(t.Context(), 5))
		}
		if (i < 200 || i%1000 == 0) && !json.Valid(content(t, path)) {
			t.Fatalf("invalid after %d annotations", i+1)
		}
	}
	must(t, w.Close(t.Context()))
	l := load(t, path, ReadOptions{})
	if l.is(t, "", make([]complex64, n)); len(l.annotations) != n || len(l.gaps) != n/10+1 {
		t.Fatalf("%d annotations and %d gaps", len(l.annotations), len(l.gaps))
	}
	for i, a := range l.annotations {
		if a.Start != int64(i) || a.Comment != "a \"line\",\nand another, " {
			t.Fatalf("annotation %d is %+v", i, a)
		}
	}
}
