package recording

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"io"
	"slices"
	"testing"

	"github.com/ulikunitz/xz"
)

// archives packs pairs of name and content in every supported way, by suffix.
func archives(t testing.TB, files ...string) map[string][]byte {
	var tarred, zipped bytes.Buffer
	tw, zw := tar.NewWriter(&tarred), zip.NewWriter(&zipped)
	for file := range slices.Chunk(files, 2) {
		must(t, tw.WriteHeader(&tar.Header{Name: file[0], Size: int64(len(file[1]))}))
		entry, err := zw.Create(file[0])
		must(t, err)
		_, err = io.WriteString(io.MultiWriter(tw, entry), file[1])
		must(t, err)
	}
	must(t, tw.Close())
	must(t, zw.Close())
	var gzipped, xzipped bytes.Buffer
	xw, err := xz.WriterConfig{DictCap: 1 << 12, BlockSize: 1001}.NewWriter(&xzipped)
	must(t, err)
	for _, w := range []io.WriteCloser{gzip.NewWriter(&gzipped), xw} {
		_, err = w.Write(tarred.Bytes())
		must(t, err)
		must(t, w.Close())
	}
	return map[string][]byte{".sigmf": tarred.Bytes(), ".sigmf.zip": zipped.Bytes(), ".sigmf.gz": gzipped.Bytes(), ".SIGMF.XZ": xzipped.Bytes()}
}

func TestArchive(t *testing.T) {
	x := ramp(3000)
	meta, data := `{"global": {`+ci16+`}, "annotations": [{"core:sample_start": 5}]}`, string(stores("ci16_le", x))
	for suffix, file := range archives(t, "README", "hello", "./a b/._r.sigmf-meta", "\x00", "./a b/r.sigmf-data", data, "a b/r.sigmf-meta", meta) {
		t.Run(suffix, func(t *testing.T) {
			l := load(t, save(t, t.TempDir(), "a"+suffix, file), ReadOptions{})
			if l.is(t, "", x); len(l.annotations) != 1 || l.annotations[0].Start != 5 {
				t.Errorf("annotations are %v", l.annotations)
			}
			wantError(t, load(t, save(t, t.TempDir(), "a"+suffix, file[:len(file)/2]), ReadOptions{}).err, "cut short")
		})
	}
}

func TestArchiveOfSeveralRecordings(t *testing.T) {
	x, meta := ramp(8), metaText(ci16, "")
	path := save(t, t.TempDir(), "a.sigmf", archives(t, "d/one.sigmf-meta", meta, "d/one.sigmf-data", "1234",
		"../two.sigmf-meta", meta, "../two.sigmf-data", string(stores("ci16_le", x)), "three.sigmf-meta", meta)[".sigmf"])
	wantError(t, load(t, path, ReadOptions{}).err, `--member among "d/one", "../two", "three"`)
	load(t, path, ReadOptions{Member: "two"}).is(t, "", x)
	wantError(t, load(t, path, ReadOptions{Member: "three"}).err, `"three.sigmf-data" is missing`)
	wantError(t, load(t, path, ReadOptions{Member: "four"}).err, `no recording "four"`)
}

func TestXZIsCheckedAndItsDictionaryBounded(t *testing.T) {
	file := archives(t, "a.sigmf-meta", metaText(ci16, ""), "a.sigmf-data", "1234")[".SIGMF.XZ"]
	const dictionaryAt, chunkAt = 16, 24
	packedBytes := 6 + int(file[chunkAt+3])<<8 + int(file[chunkAt+4]) + 1 + 1 // chunk header, data and end mark
	for at, words := range map[int]string{dictionaryAt: "over the limit", chunkAt + (packedBytes+3)&^3: "bad checksum"} {
		damaged := slices.Clone(file)
		damaged[at] ^= 40
		wantError(t, load(t, save(t, t.TempDir(), "a.sigmf.xz", damaged), ReadOptions{}).err, words)
	}
}
