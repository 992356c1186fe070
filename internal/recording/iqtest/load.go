package iqtest

import (
	"errors"
	"io"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"tandem/internal/recording"
	"tandem/internal/recording/container"
	"tandem/internal/recording/sample"
)

// Must ends the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Loaded is all that reading a recording gave.
type Loaded struct {
	container.Meta
	Samples     [][]complex64
	Gaps        map[int]int64 // samples lost, by the index that follows them
	Annotations []container.Annotation
	Warnings    string
	Err         error
}

// Load reads a whole recording.
func Load(t testing.TB, path string, opt recording.ReadOptions) Loaded {
	return LoadBy(t, path, opt, 1000)
}

// LoadBy is Load in reads of readSize samples.
func LoadBy(t testing.TB, path string, opt recording.ReadOptions, readSize int) (l Loaded) {
	opt.Warn = func(message string) { l.Warnings += message + "\n" }
	r, err := recording.Open(t.Context(), path, opt)
	if err != nil {
		return Loaded{Err: err}
	}
	defer r.Close()
	l.Meta, l.Samples, l.Gaps = r.Meta, make([][]complex64, r.Channels), map[int]int64{}
	dst := sample.MakeChannels(r.Channels, readSize)
	for next := int64(0); ; {
		b, err := r.Read(t.Context(), dst)
		if err != nil {
			if l.Err = err; errors.Is(err, io.EOF) {
				l.Err = r.Annotations(func(a container.Annotation) error { l.Annotations = append(l.Annotations, a); return nil })
			}
			return l
		}
		if b.Overflow || b.At != next {
			l.Gaps[len(l.Samples[0])] = b.At - next
		}
		for c := range dst {
			l.Samples[c] = append(l.Samples[c], dst[c][:b.N]...)
			clear(dst[c]) // a reader must leave nothing of its own there
		}
		next = b.At + int64(b.N)
	}
}

// Is checks the samples, and that there is a warning with the given words or, for "", none.
func (l Loaded) Is(t testing.TB, warning string, want ...[]complex64) {
	t.Helper()
	Must(t, l.Err)
	if !slices.EqualFunc(l.Samples, want, slices.Equal) {
		t.Errorf("the samples differ: got %d x %d, want %d x %d", len(l.Samples), len(l.Samples[0]), len(want), len(want[0]))
	}
	if !strings.Contains(l.Warnings, warning) || warning == "" && l.Warnings != "" {
		t.Errorf("warnings are %q, want %q", l.Warnings, warning)
	}
}

// WantError checks that err holds the words.
func WantError(t testing.TB, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("error is %v, want one with %q", err, words)
	}
}

// WantNear leaves out the ends, where a resampler's filter runs off the samples.
func WantNear(t *testing.T, got, want []complex64) {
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
