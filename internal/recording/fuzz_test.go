package recording

import (
	"bytes"
	"context"
	"io"
	"runtime/metrics"
	"testing"
)

// memory is a file that is not on disk, so that fuzzing is quick.
type memory struct{ *bytes.Reader }

func (m memory) read(_ context.Context, p []byte) (int, error) { return m.Read(p) }
func (memory) Close() error                                    { return nil }

func inMemory(data []byte) (memory, *io.SectionReader) {
	r := bytes.NewReader(data)
	return memory{r}, io.NewSectionReader(r, 0, r.Size())
}

func allocatedBytes() uint64 {
	sample := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}

// checkStored reads whatever opens, and holds it to the promises of a radio and to a bound on
// memory that no size inside the file can raise.
func checkStored(t *testing.T, mostBytes int, open func() (*stored, error)) {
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
	r, err := newReader("fuzz", s, SampleType{}, ReadOptions{})
	if err != nil {
		return
	}
	promised, dst := r.Samples(), makeChannels(r.Channels, 500)
	var next, total int64
	for total < 1<<20 { // a small archive can hold a vast run of zeros
		b, err := r.Read(t.Context(), dst)
		if err == io.EOF && total != promised && r.Container != Archive { //nolint:errorlint // the end must be a bare io.EOF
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
	_ = r.Annotations(func(a Annotation) error {
		if a.Start < 0 || a.Count != nil && *a.Count < 0 {
			t.Fatalf("annotation %+v", a)
		}
		return nil
	})
}

func FuzzWAV(f *testing.F) {
	for _, c := range wavCases(ramp(12)) {
		f.Add(c.file)
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		in, whole := inMemory(file)
		checkStored(t, 4<<20, func() (*stored, error) { return openWAV(t.Context(), in, whole, nil) })
	})
}

const richMeta = `{"global": {"core:datatype": "cu16_be", "core:num_channels": 2, "core:sample_rate": 1e6, "core:offset": 1,
	"core:trailing_bytes": 3, "core:extensions": [{"name": "a", "optional": false}]},
	"captures": [{"core:sample_start": 1, "core:header_bytes": 2, "core:frequency": 1e9, "core:datetime": "2024-05-23T23:42:05Z"},
	{"core:sample_start": 3, "core:global_index": 9223372036854775807, "core:header_bytes": 5}],
	"annotations": [{"core:sample_start": 2, "core:sample_count": 2, "core:label": "é"}]}`

func FuzzSigMF(f *testing.F) {
	f.Add([]byte(richMeta), uint8(99))
	f.Add([]byte("\ufeff"+metaText(ci16+`, "core:dataset": "a.bin"`, "{}")), uint8(7))
	f.Fuzz(func(t *testing.T, text []byte, dataBytes uint8) {
		checkStored(t, 4<<20+1000*len(text), func() (*stored, error) {
			m, err := parseMetadata(bytes.NewReader(text), nil)
			if err != nil {
				return nil, err
			}
			if m.dataset == ".." || bytes.ContainsRune([]byte(m.dataset), '/') {
				t.Fatalf("dataset %q leaves its folder", m.dataset)
			}
			s, err := m.describe(nil)
			if err == nil {
				in, whole := inMemory(make([]byte, dataBytes))
				m.attach(s, in, whole.Size(), func(visit func(annotation) error) error {
					_, err := parseMetadata(bytes.NewReader(text), visit)
					return err
				})
			}
			return s, err
		})
	})
}

func FuzzArchive(f *testing.F) {
	for _, file := range archives(f, "d/a.sigmf-meta", richMeta, "d/a.sigmf-data", string(stores("cu16_be", ramp(20)))) {
		f.Add(file)
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		in, whole := inMemory(file)
		// Each of three passes may take xz's largest dictionary.
		checkStored(t, 4*maxXZDictionary, func() (*stored, error) { return openArchive(t.Context(), archive{"fuzz", whole, in}, "", nil) })
	})
}
