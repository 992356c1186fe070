package recording_test

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"context"
	"hash/crc32"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"

	"tandem/internal/recording"
	"tandem/internal/recording/iqtest"
)

var plain recording.ReadOptions

var compressors = map[string]func(io.Writer) (io.WriteCloser, error){
	".gz":  func(w io.Writer) (io.WriteCloser, error) { return gzip.NewWriter(w), nil },
	".xz":  func(w io.Writer) (io.WriteCloser, error) { return xz.WriterConfig{DictCap: 1 << 16}.NewWriter(w) },
	".zst": func(w io.Writer) (io.WriteCloser, error) { return zstd.NewWriter(w, zstd.WithWindowSize(1<<16)) },
}

func compressed(t testing.TB, suffix string, data []byte) []byte {
	var out bytes.Buffer
	w, err := compressors[suffix](&out)
	iqtest.Must(t, err)
	_, err = w.Write(data)
	iqtest.Must(t, err)
	iqtest.Must(t, w.Close())
	return out.Bytes()
}

func tarOf(t testing.TB, meta string, data []byte) []byte {
	var out bytes.Buffer
	w := tar.NewWriter(&out)
	for name, content := range map[string][]byte{"a.sigmf-meta": []byte(meta), "a.sigmf-data": data} {
		iqtest.Must(t, w.WriteHeader(&tar.Header{Name: name, Size: int64(len(content))}))
		_, err := w.Write(content)
		iqtest.Must(t, err)
	}
	iqtest.Must(t, w.Close())
	return out.Bytes()
}

// selfDescribing returns x in each format that needs no name.
func selfDescribing(x []complex64) map[string][]byte {
	ints := iqtest.Stores("ci16_le", x)
	sdriq := iqtest.PackLE(uint32(2e6), uint64(915e6), uint64(0), uint32(16), uint32(0))
	return map[string][]byte{
		"wav": iqtest.PackLE("RIFF", uint32(36+len(ints)), "WAVEfmt ", uint32(16), uint16(1), uint16(2), uint32(2e6), uint32(8e6),
			uint16(4), uint16(16), "data", uint32(len(ints)), ints),
		"npy":   iqtest.NumPy("'<c8'", "False", len(x), iqtest.PackLE(x)),
		"sdriq": iqtest.PackLE(sdriq, crc32.ChecksumIEEE(sdriq), ints),
	}
}

func fifoOf(t *testing.T, data []byte) string {
	path := filepath.Join(t.TempDir(), "fifo")
	iqtest.Must(t, syscall.Mkfifo(path, 0o600))
	go func() { _ = os.WriteFile(path, data, 0) }()
	return path
}

func TestFirstBytesTellTheFormat(t *testing.T) {
	x := iqtest.Ramp(3000)
	for format, file := range selfDescribing(x) {
		for _, suffix := range []string{"", ".gz", ".xz", ".zst"} {
			t.Run(format+suffix, func(t *testing.T) {
				data := file
				if suffix != "" {
					data = compressed(t, suffix, file)
				}
				for _, name := range []string{"a.cu8", "a", "a." + format + suffix} {
					iqtest.Load(t, iqtest.Save(t, t.TempDir(), name, data), plain).Is(t, "", x)
				}
				iqtest.Load(t, fifoOf(t, data), recording.ReadOptions{Tuning: recording.Tuning{RateHz: 2e6}}).Is(t, "", x)
			})
		}
	}
}

func TestCompressedRawAndSigMF(t *testing.T) {
	x := iqtest.Ramp(3000)
	ints, meta := iqtest.Stores("ci16_le", x), iqtest.MetaText(iqtest.CI16+`, "core:trailing_bytes": 8`, "")
	for suffix := range compressors {
		t.Run(suffix, func(t *testing.T) {
			dir, packed := t.TempDir(), compressed(t, suffix, ints)
			l := iqtest.Load(t, iqtest.Save(t, dir, "a_915M_2000k.cs16"+strings.ToUpper(suffix), slices.Concat(packed, packed)), plain)
			l.Is(t, "", slices.Concat(x, x))
			if l.RateHz != 2e6 || l.FreqHz != 915e6 {
				t.Errorf("rate %g, centre %g", l.RateHz, l.FreqHz)
			}
			for _, name := range []string{"b.sigmf" + suffix, "b.bin"} {
				iqtest.Load(t, iqtest.Save(t, dir, name, compressed(t, suffix, tarOf(t, meta, ints))), plain).Is(t, "", x[:2998])
			}
			for _, path := range []string{
				iqtest.Save(t, dir, "c.sigmf-meta", []byte(meta)), iqtest.Save(t, dir, "c.sigmf-data"+suffix, packed),
				iqtest.Save(t, dir, "d.sigmf-meta"+suffix, compressed(t, suffix, []byte(meta))), iqtest.Save(t, dir, "d.sigmf-data"+suffix, packed),
			} {
				iqtest.Load(t, path, plain).Is(t, "", x[:2998])
			}
		})
	}
}

func TestACompressedFileThatIsCutShortIsNotTakenForWhole(t *testing.T) {
	x := iqtest.Ramp(100)
	for suffix := range compressors {
		for _, file := range [][]byte{iqtest.Stores("ci16_le", x), selfDescribing(x)["npy"]} {
			packed, dir := compressed(t, suffix, file), t.TempDir()
			for _, size := range []int{9, len(packed) / 2, len(packed) - 13, len(packed) - 1} {
				for _, name := range []string{"a.cs16" + suffix, "a"} {
					iqtest.WantError(t, iqtest.Load(t, iqtest.Save(t, dir, name, packed[:size]), plain).Err, "is compressed, and is cut short")
				}
			}
		}
	}
}

func TestWhatIsNoRecordingIsNamed(t *testing.T) {
	rows := strings.Repeat("-12, 345\r\n", 600)
	for _, c := range []struct{ content, words string }{
		{rows, "is text"},
		{"\xff\xfe" + strings.Join(strings.Split(rows, ""), "\x00"), "is text"},
		{"Gr\xf6\xdfe;Q\n" + rows, "is text"},
		{strings.Repeat("(1.5e-01+2.5e-01j) ", 300), "is text"},
		{"\n<!DOCTYPE html>\n<html lang=\"en\">Sign in</html>", "an HTML page"},
		{"fLaC\x00\x00\x00\x22", "a FLAC file"},
		{"MATLAB 5.0 MAT-file, Platform: GLNXA64\x00\x01IM", "a MATLAB file"},
		{"MATLAB 7.3 MAT-file, Platform: GLNXA64\x00\x02IM", "a MATLAB file"},
		{"BZh91AY&SY\x00", "bzip2 -d"},
	} {
		for _, data := range [][]byte{[]byte(c.content), compressed(t, ".gz", []byte(c.content))} {
			iqtest.WantError(t, iqtest.Load(t, iqtest.Save(t, t.TempDir(), "a.cf32", data), recording.ReadOptions{Format: "cs16"}).Err, c.words)
		}
		iqtest.WantError(t, iqtest.Load(t, fifoOf(t, []byte(c.content)), plain).Err, c.words)
	}
}

func TestQuietSamplesAreNotText(t *testing.T) {
	random, dir := rand.New(rand.NewPCG(1, 1)), t.TempDir()
	for dc := range 256 {
		for _, spread := range []int{1, 3, 8} {
			data := make([]byte, 600)
			for i := range data {
				data[i] = byte(dc + random.IntN(spread))
			}
			if err := iqtest.Load(t, iqtest.Save(t, dir, "a.cs8", data), plain).Err; err != nil {
				t.Fatalf("DC %d, spread %d: %v", dc, spread, err)
			}
		}
	}
}

func TestAChooserSeesOnlyReadingsThatHoldTheLink(t *testing.T) {
	x := iqtest.Ramp(3000)
	file := selfDescribing(x)["sdriq"] // 2 MS/s at 915 MHz
	for _, c := range []struct {
		flags    recording.Tuning
		readings int
	}{
		{recording.Tuning{RateHz: 2e6, FreqHz: 915e6}, 0},
		{recording.Tuning{RateHz: 1e6}, 2},
		{recording.Tuning{RateHz: 1e6, FreqHz: 915.1e6}, 4},
		{recording.Tuning{RateHz: 1e6, FreqHz: 915.5e6}, 3},
		{recording.Tuning{RateHz: 1e6, FreqHz: 915.5e6, DeviceRateHz: 2e6}, 2},
		{recording.Tuning{RateHz: 8e6, FreqHz: 2.4e9}, 0},
	} {
		for _, path := range []string{iqtest.Save(t, t.TempDir(), "a", file), fifoOf(t, file)} {
			offered := 0
			choose := func(ctx context.Context, reopen recording.Reopener, _ recording.ReadOptions, all []recording.Tuning) recording.Tuning {
				offered = len(all)
				again, err := reopen(ctx, plain)
				iqtest.Must(t, err)
				defer again.Close()
				if stored, _ := io.ReadAll(again.StoredBytes(ctx)); !bytes.Equal(stored, file[32:]) {
					t.Error("a second opening gives other samples")
				}
				return recording.Tuning{}
			}
			l := iqtest.Load(t, path, recording.ReadOptions{Tuning: c.flags, Choose: choose})
			if offered != c.readings || !slices.Equal(l.Samples[0], x) {
				t.Errorf("%+v: %d readings, want %d, or looking has used up samples", c.flags, offered, c.readings)
			}
		}
	}
}
