package recording

import (
	"crypto/sha512"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"
)

const ci16 = `"core:datatype": "ci16_le"`

func metaText(global, captures string) string {
	return fmt.Sprintf(`{"global": {%s}, "captures": [%s], "annotations": []}`, global, captures)
}

func saveSigMF(t *testing.T, global, captures string, data []byte) (metaPath string) {
	dir := t.TempDir()
	save(t, dir, "run 1.sigmf-data", data)
	return save(t, dir, "run 1.sigmf-meta", []byte(metaText(global, captures)))
}

func TestEverySigMFDatatype(t *testing.T) {
	x := ramp(300)
	for _, datatype := range sigmfTypes {
		t.Run(datatype, func(t *testing.T) {
			load(t, saveSigMF(t, `"core:datatype": "`+datatype+`"`, "", stores(datatype, x)), ReadOptions{}).is(t, "", x)
			wantError(t, load(t, saveSigMF(t, `"core:datatype": "r`+datatype[1:]+`"`, "", nil), ReadOptions{}).err, "real-valued")
		})
	}
}

func TestSigMFByAnyOfItsNames(t *testing.T) {
	dir, x := t.TempDir(), ramp(10)
	for meta, data := range map[string]string{"a.sigmf-meta": "a.sigmf-data", "B.SIGMF-META": "B.Sigmf-Data", "c.sigmf-meta": "c.bin"} {
		global := ci16
		if data == "c.bin" {
			global += `, "core:dataset": "c.bin"`
		}
		files := []string{save(t, dir, meta, []byte(metaText(global, ""))), save(t, dir, data, stores("ci16_le", x))}
		for _, path := range append(files, filepath.Join(dir, meta[:1])) {
			load(t, path, ReadOptions{}).is(t, "", x)
			if got := Files(path); !slices.Contains(got, files[0]) || !slices.Contains(got, files[1]) {
				t.Errorf("Files(%s) = %q", path, got)
			}
		}
	}
}

func TestSigMFChannels(t *testing.T) {
	x := ramp(6)
	path := saveSigMF(t, ci16+`, "core:num_channels": 3`, "", stores("ci16_le", x))
	load(t, path, ReadOptions{}).is(t, "", []complex64{x[0], x[3]}, []complex64{x[1], x[4]}, []complex64{x[2], x[5]})
	load(t, path, ReadOptions{Channels: 1}).is(t, "only the first 1", []complex64{x[0], x[3]})
}

func TestSigMFHeadersTrailerGapsAndChecksum(t *testing.T) {
	x := ramp(900)
	data := packLE("head", stores("cu8", x[:500]), "HEAD", stores("cu8", x[500:]), "the end")
	for _, offset := range []int{0, 7000} {
		global := fmt.Sprintf(`"core:datatype": "cu8", "core:trailing_bytes": 7, "core:offset": %d, "core:sha512": "%X"`, offset, sha512.Sum512(data))
		captures := fmt.Sprintf(`{"core:sample_start": %d, "core:header_bytes": 4, "core:global_index": 1700000000000000001},
			{"core:sample_start": %d, "core:header_bytes": 4, "core:global_index": 1700000000000000504},
			{"core:sample_start": %d}, {"core:sample_start": %d, "core:global_index": 1700000000000000804},
			{"core:sample_start": 99999, "core:header_bytes": 4}`, offset, offset+500, offset+600, offset+700)
		path := saveSigMF(t, global, captures, data)
		for _, readSize := range []int{1, 333, 4096} {
			l := loadBy(t, path, ReadOptions{}, readSize)
			if l.is(t, "", x); !maps.Equal(l.gaps, map[int]int64{500: 3, 700: 100}) {
				t.Errorf("gaps are %v", l.gaps)
			}
		}
		wantError(t, load(t, saveSigMF(t, global, captures, append([]byte("H"), data[1:]...)), ReadOptions{}).err, "bad checksum")
	}
}

func TestSigMFAsRealWritersAndEditorsSaveIt(t *testing.T) {
	clean := `{"global": {"core:datatype": "ci16_le", "core:sample_rate": 2000000, "core:author": "Zoë 📡"},
		"captures": [{"core:sample_start": 0, "core:frequency": 915000000}], "annotations": []}`
	long := strings.Replace(clean, "[]}", "["+strings.Repeat(`{"core:sample_start": 0, "x": "`+strings.Repeat("y", 9000)+`"},`, 500)+"{}]}", 1)
	x := ramp(10)
	for name, text := range map[string]string{
		"byte-order mark":      "\ufeff" + clean,
		"CRLF":                 strings.ReplaceAll(clean, "\n", "\r\n"),
		"UTF-16":               string(packLE(utf16.Encode([]rune("\ufeff" + clean)))),
		"long":                 "\ufeff" + long,
		"long UTF-16":          string(packLE(utf16.Encode([]rune("\ufeff" + long)))),
		"no annotations":       strings.Replace(clean, `, "annotations": []`, "", 1),
		"null annotations":     strings.Replace(clean, "[]", "null", 1),
		"no sample_start":      strings.Replace(clean, `"core:sample_start": 0`, `"core:length": 10, "core:datetime": 1682521455`, 1),
		"numbers of all kinds": strings.NewReplacer("2000000", `"2e6"`, `start": 0`, `start": 0.0`).Replace(clean),
		"old extensions":       strings.Replace(clean, `"core:author"`, `"core:version": 1, "core:extensions": {"x": "optional"}, "core:author"`, 1),
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			save(t, dir, "é.sigmf-data", stores("ci16_le", x))
			l := load(t, save(t, dir, "é.sigmf-meta", []byte(text)), ReadOptions{})
			if l.is(t, "", x); l.RateHz != 2e6 || l.FreqHz != 915e6 || l.Author != "Zoë 📡" {
				t.Errorf("got %+v", l.Meta)
			}
		})
	}
}

func TestSigMFWarnings(t *testing.T) {
	x := ramp(10)
	for warning, parts := range map[string][2]string{
		"no byte order":         {`"core:datatype": "ci16"`},
		`extension "odd"`:       {ci16 + `, "core:extensions": [{"name": "odd", "optional": false}, {"name": "ok", "optional": true}]`},
		"impossible":            {ci16 + `, "core:sample_rate": -5`},
		"different frequencies": {ci16, `{"core:frequency": 1e9}, {"core:sample_start": 5, "core:frequency": 2e9}`},
		"shortened":             {ci16, `{}, {"core:sample_start": 5, "core:global_index": 9223372036854775807}`},
	} {
		load(t, saveSigMF(t, parts[0], parts[1], stores("ci16_le", x)), ReadOptions{}).is(t, warning, x)
	}
	path := saveSigMF(t, ci16, "", stores("ci16_le", x))
	must(t, os.WriteFile(path, []byte(strings.TrimSuffix(metaText(ci16, ""), "]}")+`{"core:sam`), 0o666))
	load(t, path, ReadOptions{}).is(t, "annotations are cut short", x)
}

func TestBadSigMFIsNamed(t *testing.T) {
	for words, text := range map[string]string{
		"empty or cut short":         `{"global": {`,
		"not valid JSON":             `{"global": {"a": 1,}}`,
		"not a JSON object":          `[]`,
		`no "global"`:                `{}`,
		"not UTF-8":                  metaText(ci16+", \"core:author\": \"Zo\xeb\"", ""),
		"--format":                   metaText(`"core:datatype": "cf16_le"`, ""),
		"not a plain number":         metaText(ci16+`, "core:sample_rate": "2,4"`, ""),
		"not a whole number":         metaText(ci16, `{"core:header_bytes": -1}`),
		"limit of 1 to 64":           metaText(ci16+`, "core:num_channels": 1e15`, ""),
		"limit of 4 MiB":             metaText(ci16+`, "x": "`+strings.Repeat("y", 5<<20)+`"`, ""),
		"128 hex digits":             metaText(ci16+`, "core:sha512": "abc"`, ""),
		"gone.bin is missing":        metaText(ci16+`, "core:dataset": "gone.bin"`, ""),
		"metadata only":              metaText(ci16+`, "core:dataset": "gone.bin", "core:metadata_only": true`, ""),
		`"../outside", but may`:      metaText(ci16+`, "core:dataset": "../outside"`, ""),
		`"/dev/zero", but may`:       metaText(ci16+`, "core:dataset": "/dev/zero"`, ""),
		"link: path escapes from pa": metaText(ci16+`, "core:dataset": "link"`, ""),
	} {
		dir := t.TempDir()
		save(t, dir, "a.sigmf-data", nil)
		must(t, os.Symlink(save(t, t.TempDir(), "outside", nil), filepath.Join(dir, "link")))
		wantError(t, load(t, save(t, dir, "a.sigmf-meta", []byte(text)), ReadOptions{}).err, words)
	}
	alone := save(t, t.TempDir(), "a.sigmf-data", stores("cu8", ramp(4)))
	wantError(t, load(t, alone, ReadOptions{}).err, "a.sigmf-meta is missing")
	load(t, alone, ReadOptions{Format: "cu8"}).is(t, "", ramp(4))
}
