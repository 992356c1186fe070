package iqtest

import (
	"bytes"
	"io"
	"runtime/metrics"
	"testing"

	"tandem/internal/recording"
	"tandem/internal/recording/container"
	"tandem/internal/recording/sample"
	"tandem/internal/recording/stream"
)

// Input returns data as a file that is not on disk, so that fuzzing is quick.
func Input(data []byte) *stream.Input {
	return stream.FromSection(io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))))
}

// InMemory returns data as a stream, and for random access.
func InMemory(data []byte) (stream.Source, *io.SectionReader) {
	in := Input(data)
	return in, in.Whole
}

func allocatedBytes() uint64 {
	metric := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
	metrics.Read(metric)
	return metric[0].Value.Uint64()
}

// CheckStored reads whatever opens, and holds it to the promises of a radio and to a bound on
// memory that no size inside the file can raise.
func CheckStored(t *testing.T, mostBytes int, open func() (*container.Stored, error)) {
	before := allocatedBytes()
	defer func() {
		if used := allocatedBytes() - before; used > uint64(mostBytes) {
			t.Errorf("allocated %d bytes", used)
		}
	}()
	s, err := open()
	if err != nil {
		return
	}
	r, err := recording.NewReader("fuzz", s, recording.ReadOptions{})
	if err != nil {
		return
	}
	promised, dst := r.Samples(), sample.MakeChannels(r.Channels, 500)
	// Only its last bytes can show that an archive or a compressed array is cut short.
	in, isInput := s.In.(*stream.Input)
	sure := promised >= 0 && r.Container != container.Archive && (!isInput || in.Whole != nil)
	var next, total int64
	for total < 1<<20 { // a small archive can hold a vast run of zeros
		b, err := r.Read(t.Context(), dst)
		if err == io.EOF && total != promised && sure { //nolint:errorlint // the end must be a bare io.EOF
			t.Fatalf("read %d samples of %d", total, promised)
		}
		if err != nil {
			break
		}
		if b.N < 1 || b.N > 500 || b.At < next || b.Overflow != (b.At > next) {
			t.Fatalf("block %+v follows time %d", b, next)
		}
		next, total = b.At+int64(b.N), total+int64(b.N)
	}
	_ = r.Annotations(func(a container.Annotation) error {
		if a.Start < 0 || a.Count != nil && *a.Count < 0 {
			t.Fatalf("annotation %+v", a)
		}
		return nil
	})
}
