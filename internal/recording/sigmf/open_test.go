package sigmf_test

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

	"tandem/internal/recording"
	"tandem/internal/recording/iqtest"
)

func TestEverySigMFDatatype(t *testing.T) {
	x := iqtest.Ramp(300)
	for _, datatype := range iqtest.SigMFTypes {
		t.Run(datatype, func(t *testing.T) {
			iqtest.Load(t, iqtest.SaveSigMF(t, `"core:datatype": "`+datatype+`"`, "", iqtest.Stores(datatype, x)), recording.ReadOptions{}).Is(t, "", x)
			iqtest.WantError(t, iqtest.Load(t, iqtest.SaveSigMF(t, `"core:datatype": "r`+datatype[1:]+`"`, "", nil), recording.ReadOptions{}).Err, "real-valued")
		})
	}
}

func TestSigMFByAnyOfItsNames(t *testing.T) {
	dir, x := t.TempDir(), iqtest.Ramp(10)
	for meta, data := range map[string]string{"a.sigmf-meta": "a.sigmf-data", "B.SIGMF-META": "B.Sigmf-Data", "c.sigmf-meta": "c.bin"} {
		global := iqtest.CI16
		if data == "c.bin" {
			global += `, "core:dataset": "c.bin"`
		}
		files := []string{iqtest.Save(t, dir, meta, []byte(iqtest.MetaText(global, ""))), iqtest.Save(t, dir, data, iqtest.Stores("ci16_le", x))}
		for _, path := range append(files, filepath.Join(dir, meta[:1])) {
			iqtest.Load(t, path, recording.ReadOptions{}).Is(t, "", x)
			if got := recording.Files(path); !slices.Contains(got, files[0]) || !slices.Contains(got, files[1]) {
				t.Errorf("Files(%s) = %q", path, got)
			}
		}
	}
}

func TestSigMFChannels(t *testing.T) {
	x := iqtest.Ramp(6)
	path := iqtest.SaveSigMF(t, iqtest.CI16+`, "core:num_channels": 3`, "", iqtest.Stores("ci16_le", x))
	iqtest.Load(t, path, recording.ReadOptions{}).Is(t, "", []complex64{x[0], x[3]}, []complex64{x[1], x[4]}, []complex64{x[2], x[5]})
	iqtest.Load(t, path, recording.ReadOptions{Channels: 1}).Is(t, "only the first 1", []complex64{x[0], x[3]})
}

func TestSigMFHeadersTrailerGapsAndChecksum(t *testing.T) {
	x := iqtest.Ramp(900)
	data := iqtest.PackLE("head", iqtest.Stores("cu8", x[:500]), "HEAD", iqtest.Stores("cu8", x[500:]), "the end")
	for _, offset := range []int{0, 7000} {
		global := fmt.Sprintf(`"core:datatype": "cu8", "core:trailing_bytes": 7, "core:offset": %d, "core:sha512": "%X"`, offset, sha512.Sum512(data))
		captures := fmt.Sprintf(`{"core:sample_start": %d, "core:header_bytes": 4, "core:global_index": 1700000000000000001},
			{"core:sample_start": %d, "core:header_bytes": 4, "core:global_index": 1700000000000000504},
			{"core:sample_start": %d}, {"core:sample_start": %d, "core:global_index": 1700000000000000804},
			{"core:sample_start": 99999, "core:header_bytes": 4}`, offset, offset+500, offset+600, offset+700)
		path := iqtest.SaveSigMF(t, global, captures, data)
		for _, readSize := range []int{1, 333, 4096} {
			l := iqtest.LoadBy(t, path, recording.ReadOptions{}, readSize)
			if l.Is(t, "", x); !maps.Equal(l.Gaps, map[int]int64{500: 3, 700: 100}) {
				t.Errorf("gaps are %v", l.Gaps)
			}
		}
		iqtest.WantError(t, iqtest.Load(t, iqtest.SaveSigMF(t, global, captures, append([]byte("H"), data[1:]...)), recording.ReadOptions{}).Err, "bad checksum")
	}
}

func TestSigMFAsRealWritersAndEditorsSaveIt(t *testing.T) {
	clean := `{"global": {"core:datatype": "ci16_le", "core:sample_rate": 2000000, "core:author": "Zoë 📡"},
		"captures": [{"core:sample_start": 0, "core:frequency": 915000000}], "annotations": []}`
	long := strings.Replace(clean, "[]}", "["+strings.Repeat(`{"core:sample_start": 0, "x": "`+strings.Repeat("y", 9000)+`"},`, 500)+"{}]}", 1)
	x := iqtest.Ramp(10)
	for name, text := range map[string]string{
		"byte-order mark":      "\ufeff" + clean,
		"CRLF":                 strings.ReplaceAll(clean, "\n", "\r\n"),
		"UTF-16":               string(iqtest.PackLE(utf16.Encode([]rune("\ufeff" + clean)))),
		"long":                 "\ufeff" + long,
		"long UTF-16":          string(iqtest.PackLE(utf16.Encode([]rune("\ufeff" + long)))),
		"no annotations":       strings.Replace(clean, `, "annotations": []`, "", 1),
		"null annotations":     strings.Replace(clean, "[]", "null", 1),
		"no sample_start":      strings.Replace(clean, `"core:sample_start": 0`, `"core:length": 10, "core:datetime": 1682521455`, 1),
		"numbers of all kinds": strings.NewReplacer("2000000", `"2e6"`, `start": 0`, `start": 0.0`).Replace(clean),
		"old extensions":       strings.Replace(clean, `"core:author"`, `"core:version": 1, "core:extensions": {"x": "optional"}, "core:author"`, 1),
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			iqtest.Save(t, dir, "é.sigmf-data", iqtest.Stores("ci16_le", x))
			l := iqtest.Load(t, iqtest.Save(t, dir, "é.sigmf-meta", []byte(text)), recording.ReadOptions{})
			if l.Is(t, "", x); l.RateHz != 2e6 || l.FreqHz != 915e6 || l.Author != "Zoë 📡" {
				t.Errorf("got %+v", l.Meta)
			}
		})
	}
}

func TestSigMFWarnings(t *testing.T) {
	x := iqtest.Ramp(10)
	for warning, parts := range map[string][2]string{
		"no byte order":         {`"core:datatype": "ci16"`},
		`extension "odd"`:       {iqtest.CI16 + `, "core:extensions": [{"name": "odd", "optional": false}, {"name": "ok", "optional": true}]`},
		"impossible":            {iqtest.CI16 + `, "core:sample_rate": -5`},
		"different frequencies": {iqtest.CI16, `{"core:frequency": 1e9}, {"core:sample_start": 5, "core:frequency": 2e9}`},
		"shortened":             {iqtest.CI16, `{}, {"core:sample_start": 5, "core:global_index": 9223372036854775807}`},
	} {
		iqtest.Load(t, iqtest.SaveSigMF(t, parts[0], parts[1], iqtest.Stores("ci16_le", x)), recording.ReadOptions{}).Is(t, warning, x)
	}
	path := iqtest.SaveSigMF(t, iqtest.CI16, "", iqtest.Stores("ci16_le", x))
	iqtest.Must(t, os.WriteFile(path, []byte(strings.TrimSuffix(iqtest.MetaText(iqtest.CI16, ""), "]}")+`{"core:sam`), 0o666))
	iqtest.Load(t, path, recording.ReadOptions{}).Is(t, "annotations are cut short", x)
}

func TestBadSigMFIsNamed(t *testing.T) {
	for words, text := range map[string]string{
		"empty or cut short":         `{"global": {`,
		"not valid JSON":             `{"global": {"a": 1,}}`,
		"not a JSON object":          `[]`,
		`no "global"`:                `{}`,
		"not UTF-8":                  iqtest.MetaText(iqtest.CI16+", \"core:author\": \"Zo\xeb\"", ""),
		"--format":                   iqtest.MetaText(`"core:datatype": "cf16_le"`, ""),
		"not a plain number":         iqtest.MetaText(iqtest.CI16+`, "core:sample_rate": "2,4"`, ""),
		"not a whole number":         iqtest.MetaText(iqtest.CI16, `{"core:header_bytes": -1}`),
		"limit of 1 to 64":           iqtest.MetaText(iqtest.CI16+`, "core:num_channels": 1e15`, ""),
		"limit of 4 MiB":             iqtest.MetaText(iqtest.CI16+`, "x": "`+strings.Repeat("y", 5<<20)+`"`, ""),
		"128 hex digits":             iqtest.MetaText(iqtest.CI16+`, "core:sha512": "abc"`, ""),
		"gone.bin is missing":        iqtest.MetaText(iqtest.CI16+`, "core:dataset": "gone.bin"`, ""),
		"metadata only":              iqtest.MetaText(iqtest.CI16+`, "core:dataset": "gone.bin", "core:metadata_only": true`, ""),
		`"../outside", but may`:      iqtest.MetaText(iqtest.CI16+`, "core:dataset": "../outside"`, ""),
		`"/dev/zero", but may`:       iqtest.MetaText(iqtest.CI16+`, "core:dataset": "/dev/zero"`, ""),
		"link: path escapes from pa": iqtest.MetaText(iqtest.CI16+`, "core:dataset": "link"`, ""),
	} {
		dir := t.TempDir()
		iqtest.Save(t, dir, "a.sigmf-data", nil)
		iqtest.Must(t, os.Symlink(iqtest.Save(t, t.TempDir(), "outside", nil), filepath.Join(dir, "link")))
		iqtest.WantError(t, iqtest.Load(t, iqtest.Save(t, dir, "a.sigmf-meta", []byte(text)), recording.ReadOptions{}).Err, words)
	}
	alone := iqtest.Save(t, t.TempDir(), "a.sigmf-data", iqtest.Stores("cu8", iqtest.Ramp(4)))
	iqtest.WantError(t, iqtest.Load(t, alone, recording.ReadOptions{}).Err, "a.sigmf-meta is missing")
	iqtest.Load(t, alone, recording.ReadOptions{Format: "cu8"}).Is(t, "", iqtest.Ramp(4))
}
