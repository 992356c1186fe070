package sigmf_test

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"io"
	"slices"
	"testing"

	"github.com/ulikunitz/xz"

	"tandem/internal/recording"
	"tandem/internal/recording/iqtest"
)

// archives packs pairs of name and content in every supported way, by suffix.
func archives(t testing.TB, files ...string) map[string][]byte {
	var tarred, zipped bytes.Buffer
	tw, zw := tar.NewWriter(&tarred), zip.NewWriter(&zipped)
	for file := range slices.Chunk(files, 2) {
		iqtest.Must(t, tw.WriteHeader(&tar.Header{Name: file[0], Size: int64(len(file[1]))}))
		entry, err := zw.Create(file[0])
		iqtest.Must(t, err)
		_, err = io.WriteString(io.MultiWriter(tw, entry), file[1])
		iqtest.Must(t, err)
	}
	iqtest.Must(t, tw.Close())
	iqtest.Must(t, zw.Close())
	var gzipped, xzipped bytes.Buffer
	xw, err := xz.WriterConfig{DictCap: 1 << 12, BlockSize: 1001}.NewWriter(&xzipped)
	iqtest.Must(t, err)
	for _, w := range []io.WriteCloser{gzip.NewWriter(&gzipped), xw} {
		_, err = w.Write(tarred.Bytes())
		iqtest.Must(t, err)
		iqtest.Must(t, w.Close())
	}
	return map[string][]byte{".sigmf": tarred.Bytes(), ".sigmf.zip": zipped.Bytes(), ".sigmf.gz": gzipped.Bytes(), ".SIGMF.XZ": xzipped.Bytes()}
}

func TestArchive(t *testing.T) {
	x := iqtest.Ramp(3000)
	meta, data := `{"global": {`+iqtest.CI16+`}, "annotations": [{"core:sample_start": 5}]}`, string(iqtest.Stores("ci16_le", x))
	for suffix, file := range archives(t, "README", "hello", "./a b/._r.sigmf-meta", "\x00", "./a b/r.sigmf-data", data, "a b/r.sigmf-meta", meta) {
		t.Run(suffix, func(t *testing.T) {
			l := iqtest.Load(t, iqtest.Save(t, t.TempDir(), "a"+suffix, file), recording.ReadOptions{})
			if l.Is(t, "", x); len(l.Annotations) != 1 || l.Annotations[0].Start != 5 {
				t.Errorf("annotations are %v", l.Annotations)
			}
			iqtest.WantError(t, iqtest.Load(t, iqtest.Save(t, t.TempDir(), "a"+suffix, file[:len(file)/2]), recording.ReadOptions{}).Err, "cut short")
		})
	}
}

func TestArchiveOfSeveralRecordings(t *testing.T) {
	x, meta := iqtest.Ramp(8), iqtest.MetaText(iqtest.CI16, "")
	path := iqtest.Save(t, t.TempDir(), "a.sigmf", archives(t, "d/one.sigmf-meta", meta, "d/one.sigmf-data", "1234",
		"../two.sigmf-meta", meta, "../two.sigmf-data", string(iqtest.Stores("ci16_le", x)), "three.sigmf-meta", meta)[".sigmf"])
	iqtest.WantError(t, iqtest.Load(t, path, recording.ReadOptions{}).Err, `--member among "d/one", "../two", "three"`)
	iqtest.Load(t, path, recording.ReadOptions{Member: "two"}).Is(t, "", x)
	iqtest.WantError(t, iqtest.Load(t, path, recording.ReadOptions{Member: "three"}).Err, `"three.sigmf-data" is missing`)
	iqtest.WantError(t, iqtest.Load(t, path, recording.ReadOptions{Member: "four"}).Err, `no recording "four"`)
}

func TestAMemberOfWhatIsNoArchiveIsWarnedOf(t *testing.T) {
	x := iqtest.Ramp(10)
	for _, path := range []string{
		iqtest.SaveSigMF(t, iqtest.CI16, "", iqtest.Stores("ci16_le", x)),
		iqtest.Save(t, t.TempDir(), "a.cs16", iqtest.Stores("ci16_le", x)),
	} {
		iqtest.Load(t, path, recording.ReadOptions{Member: "two"}).Is(t, "--member is ignored", x)
	}
}

func TestXZIsCheckedAndItsDictionaryBounded(t *testing.T) {
	file := archives(t, "a.sigmf-meta", iqtest.MetaText(iqtest.CI16, ""), "a.sigmf-data", "1234")[".SIGMF.XZ"]
	const dictionaryAt, chunkAt = 16, 24
	packedBytes := 6 + int(file[chunkAt+3])<<8 + int(file[chunkAt+4]) + 1 + 1 // chunk header, data and end mark
	for at, words := range map[int]string{dictionaryAt: "over the limit", chunkAt + (packedBytes+3)&^3: "bad checksum"} {
		damaged := slices.Clone(file)
		damaged[at] ^= 40
		iqtest.WantError(t, iqtest.Load(t, iqtest.Save(t, t.TempDir(), "a.sigmf.xz", damaged), recording.ReadOptions{}).Err, words)
	}
}
