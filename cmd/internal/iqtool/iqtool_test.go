package iqtool

import (
	"encoding/binary"
	"errors"
	"io"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"tandem/channel"
	"tandem/internal/recording"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, path string) *Input {
	in, err := Open(t.Context(), path, recording.ReadOptions{})
	must(t, err)
	t.Cleanup(func() { in.Close() })
	return in
}

// input saves samples as SigMF, with the given captures.
func input(t *testing.T, captures string, x ...complex64) *Input {
	path := filepath.Join(t.TempDir(), "a")
	data, err := binary.Append(nil, binary.LittleEndian, x)
	must(t, errors.Join(err, os.WriteFile(path+".sigmf-data", data, 0o666), os.WriteFile(path+".sigmf-meta",
		[]byte(`{"global": {"core:datatype": "cf32_le", "core:sample_rate": 1e6}, "captures": [`+captures+`]}`), 0o666)))
	return open(t, path)
}

func readRaw(t *testing.T, path string) []complex64 {
	data, err := os.ReadFile(path)
	must(t, err)
	x := make([]complex64, len(data)/8)
	_, err = binary.Decode(data, binary.LittleEndian, x)
	must(t, err)
	return x
}

const gapOf3After2 = `{}, {"core:sample_start": 2, "core:global_index": 5}`

func TestMeasure(t *testing.T) {
	got, err := Measure(t.Context(), input(t, gapOf3After2, 2, -1i, complex(float32(math.NaN()), 0), 0.5+0.5i))
	must(t, err)
	if math.Abs(*got.PowerDB-10*math.Log10(5.5/4)) > 1e-9 || math.Abs(*got.PeakDB-6.0206) > 1e-4 || got.DCI != 0.625 || got.DCQ != -0.125 ||
		got.ClippedValues != 2 || got.InvalidSamples != 1 || got.Samples != 4 || got.SamplesLost != 3 || *got.DurationSeconds != 7e-6 {
		t.Errorf("got %+v", got)
	}
	if got, err = Measure(t.Context(), input(t, "")); err != nil || got.PowerDB != nil || got.WriteText(io.Discard) != nil {
		t.Errorf("an empty recording gave %+v, %v", got, err)
	}
}

func TestConvertScalesAndFillsGaps(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.cf32")
	must(t, Convert(t.Context(), input(t, gapOf3After2, 1, 2, 3), Output{Path: path, GainDB: 20}))
	if got := readRaw(t, path); !slices.Equal(got, []complex64{10, 20, 0, 0, 0, 30}) {
		t.Errorf("got %v", got)
	}
}

func TestPassDelaysAndSums(t *testing.T) {
	s := channel.Scenario{
		RateHz: 1e6, Nodes: []channel.Node{{Name: "a"}, {Name: "b"}, {Name: "c"}},
		Links: []channel.Link{{From: "a", To: "c"}, {From: "b", To: "c", GainDB: -20, DelaySamples: 1}},
	}
	path := filepath.Join(t.TempDir(), "c.cf32")
	senders := []Sender{{"a", input(t, gapOf3After2, 0.1, 0.2, 0.3, 0.4)}, {"b", input(t, "", 1i, 0.5i)}}
	must(t, Pass(t.Context(), s, senders, "c", 1, Output{Path: path}))
	got := readRaw(t, path)
	for i, want := range []complex64{0.1, 0.2 + 0.1i, 0.05i, 0, 0, 0.3, 0.4} {
		if i >= len(got) || cmplx.Abs(complex128(got[i]-want)) > 1e-4 {
			t.Fatalf("got %v", got)
		}
	}
}

func TestSpectrogramPlacesAToneInTimeAndFrequency(t *testing.T) {
	const length = 3 * maxColumns * spectrumBins
	x := make([]complex64, length)
	for i := length / 2; i < length; i++ {
		x[i] = []complex64{1, 1i, -1, -1i}[i%4] // a quarter of the rate above the centre
	}
	s := newSpectrogram()
	for at := 0; at < length; at += 1000 {
		s.add(int64(at), x[at:min(at+1000, length)])
	}
	picture, _ := s.image()
	width, row := picture.Bounds().Dx(), spectrumBins/4-1
	bright := func(x, y int) bool { return picture.RGBAAt(x, y).G > 240 }
	if width > maxColumns || !bright(width/2, row) || bright(width/2-1, row) || bright(width/2, spectrumBins-row-2) {
		t.Errorf("the tone is misplaced in a picture %d wide", width)
	}
}

func TestThinnedStaysEvenAndBounded(t *testing.T) {
	var sample thinned[int]
	for i := range 100 {
		sample.add(i, 8)
	}
	if !slices.Equal(sample.kept, []int{0, 16, 32, 48, 64, 80, 96}) {
		t.Errorf("kept %v", sample.kept)
	}
}
