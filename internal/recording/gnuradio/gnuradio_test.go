package gnuradio_test

import (
	"bytes"
	"io"
	"maps"
	"os"
	"slices"
	"testing"

	"tandem/internal/recording"
	"tandem/internal/recording/container"
	"tandem/internal/recording/gnuradio"
	"tandem/internal/recording/iqtest"
)

var plain recording.ReadOptions

func ten() (x []complex64) {
	for n := range 10 {
		x = append(x, complex(float32(n), -float32(n))/64)
	}
	return x
}

func TestWhatGNURadioWrote(t *testing.T) {
	for _, name := range []string{"tagged.dat", "detached.dat", "detached.dat.hdr"} {
		for _, readSize := range []int{1, 3, 100} {
			l := iqtest.LoadBy(t, "testdata/"+name, plain, readSize)
			l.Is(t, "", ten())
			if l.RateHz != 1e6 || l.FreqHz != 915e6 || l.Start.UnixMilli() != 1700000000500 || !maps.Equal(l.Gaps, map[int]int64{6: 100}) {
				t.Errorf("%s: %+v, with gaps %v", name, l.Meta, l.Gaps)
			}
		}
	}
	l := iqtest.Load(t, "testdata/plain.dat", recording.ReadOptions{Format: "cf32"})
	l.Is(t, "", ten())
	if l.RateHz != 2e6 || len(l.Gaps) > 0 {
		t.Errorf("%+v, with gaps %v", l.Meta, l.Gaps)
	}
	l = iqtest.Load(t, "testdata/shorts.dat", plain)
	iqtest.Must(t, l.Err)
	if len(l.Samples[0]) != 10 || l.Samples[0][9] != complex(18, 19)/32768 {
		t.Errorf("the shorts are %v", l.Samples)
	}
}

func TestEarlierReleasesAndFaults(t *testing.T) {
	const segmentBytes = 150 + 4*8
	file := iqtest.Content(t, "testdata/plain.dat")
	load := func(file []byte) iqtest.Loaded { return iqtest.Load(t, iqtest.Save(t, t.TempDir(), "a", file), plain) }
	load(bytes.ReplaceAll(file, []byte("\x09\x07\x02"), []byte("\x07\x07\x02"))).Is(t, "", ten())

	killed := slices.Clone(file)
	count := bytes.LastIndex(killed, []byte("bytes")) + len("bytes") + 1
	clear(killed[count:][:8])
	load(killed).Is(t, "", ten())
	load(file[:len(file)-8]).Is(t, "cut short", ten()[:9])
	load(file[:segmentBytes+50]).Is(t, "cut short", ten()[:4])
	iqtest.WantError(t, load(slices.Concat(file[:segmentBytes], make([]byte, 200))).Err, "damaged")
	iqtest.WantError(t, load(bytes.ReplaceAll(file, []byte("cplx\x00\x09\x07\x02\x00\x04type\x03\x00\x00\x00\x05"),
		[]byte("cplx\x01\x09\x07\x02\x00\x04type\x03\x00\x00\x00\x06"))).Err, "real-valued")
}

func FuzzMetaSink(f *testing.F) {
	for _, name := range []string{"tagged.dat", "shorts.dat", "detached.dat.hdr"} {
		file, err := os.ReadFile("testdata/" + name)
		iqtest.Must(f, err)
		f.Add(file, name == "detached.dat.hdr")
	}
	f.Fuzz(func(t *testing.T, file []byte, detached bool) {
		iqtest.CheckStored(t, 4<<20+200*len(file), func() (*container.Stored, error) {
			var headers io.Reader
			if detached {
				headers = bytes.NewReader(file)
			}
			return gnuradio.Open(t.Context(), iqtest.Input(file), headers, "fuzz", nil)
		})
	})
}
