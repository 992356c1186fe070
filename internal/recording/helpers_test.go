package recording

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// ramp is exact in every sample type, and no two neighbours are alike.
func ramp(n int) []complex64 {
	x := make([]complex64, n)
	for i := range x {
		x[i] = complex(float32(i%256-128)/128, float32(127-i*3%251)/128)
	}
	return x
}

// packLE lays out fixed-size values, little-endian.
func packLE(values ...any) []byte {
	var b bytes.Buffer
	for _, v := range values {
		if s, ok := v.(string); ok {
			v = []byte(s)
		}
		if err := binary.Write(&b, binary.LittleEndian, v); err != nil {
			panic(err)
		}
	}
	return b.Bytes()
}

// stores encodes x as a SigMF datatype, by none of the package's own code.
func stores(datatype string, x []complex64) []byte {
	var order binary.ByteOrder = binary.LittleEndian
	if strings.HasSuffix(datatype, "_be") {
		order = binary.BigEndian
	}
	var b []byte
	for _, sample := range x {
		for _, v := range []float64{float64(real(sample)), float64(imag(sample))} {
			kind, _, _ := strings.Cut(datatype[1:], "_")
			b, _ = binary.Append(b, order, map[string]any{
				"f32": float32(v), "f64": v,
				"i8": int8(v * 0x80), "i16": int16(v * 0x8000), "i32": int32(v * 0x80000000),
				"u8": uint8((v + 1) * 0x80), "u16": uint16((v + 1) * 0x8000), "u32": uint32((v + 1) * 0x80000000),
				"i24": [3]byte{0, byte(int16(v * 0x8000)), byte(int16(v*0x8000) >> 8)},
			}[kind])
		}
	}
	return b
}

var sigmfTypes = strings.Fields(`cf32_le cf32_be cf64_le cf64_be ci32_le ci32_be ci16_le ci16_be
	cu32_le cu32_be cu16_le cu16_be ci8 cu8`)

func save(t testing.TB, dir, name string, data []byte) string {
	t.Helper()
	path := filepath.Join(dir, name)
	must(t, os.WriteFile(path, data, 0o666))
	return path
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// loaded is all that reading a recording gave.
type loaded struct {
	Meta
	samples     [][]complex64
	gaps        map[int]int64 // samples lost, by the index that follows them
	annotations []Annotation
	warnings    string
	err         error
}

func load(t testing.TB, path string, opt ReadOptions) loaded { return loadBy(t, path, opt, 1000) }

func loadBy(t testing.TB, path string, opt ReadOptions, readSize int) (l loaded) {
	opt.Warn = func(message string) { l.warnings += message + "\n" }
	r, err := Open(t.Context(), path, opt)
	if err != nil {
		return loaded{err: err}
	}
	defer r.Close()
	l.Meta, l.samples, l.gaps = r.Meta, make([][]complex64, r.Channels), map[int]int64{}
	dst := makeChannels(r.Channels, readSize)
	for next := int64(0); ; {
		b, err := r.Read(t.Context(), dst)
		if err != nil {
			if l.err = err; errors.Is(err, io.EOF) {
				l.err = r.Annotations(func(a Annotation) error { l.annotations = append(l.annotations, a); return nil })
			}
			return l
		}
		if b.Overflow || b.At != next {
			l.gaps[len(l.samples[0])] = b.At - next
		}
		for c := range dst {
			l.samples[c] = append(l.samples[c], dst[c][:b.N]...)
		}
		next = b.At + int64(b.N)
	}
}

// is checks the samples, and that there is a warning with the given words or, for "", none.
func (l loaded) is(t testing.TB, warning string, want ...[]complex64) {
	t.Helper()
	must(t, l.err)
	if !slices.EqualFunc(l.samples, want, slices.Equal) {
		t.Errorf("the samples differ: got %d x %d, want %d x %d", len(l.samples), len(l.samples[0]), len(want), len(want[0]))
	}
	if !strings.Contains(l.warnings, warning) || warning == "" && l.warnings != "" {
		t.Errorf("warnings are %q, want %q", l.warnings, warning)
	}
}

func wantError(t testing.TB, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("error is %v, want one with %q", err, words)
	}
}
