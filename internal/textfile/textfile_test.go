package textfile

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func TestEveryUnicodeFormReadsAlike(t *testing.T) {
	const want = "# Zürich 📡\nrate = 2e6\n"
	for name, form := range map[string]encoding.Encoding{
		"UTF-8":            unicode.UTF8,
		"UTF-8, marked":    unicode.UTF8BOM,
		"UTF-16LE":         unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE":         unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"UTF-16LE, marked": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE, marked": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-32LE, marked": utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
		"UTF-32BE, marked": utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	} {
		for _, lineEnd := range []string{"\n", "\r\n", "\r"} {
			data, err := form.NewEncoder().Bytes([]byte(strings.ReplaceAll(want, "\n", lineEnd)))
			if err != nil {
				t.Fatal(err)
			}
			if got, err := Decode(data); got != want || err != nil {
				t.Errorf("%s with %q: got %q, %v", name, lineEnd, got, err)
			}
		}
	}
}

func TestAReplacementCharacterInTheFileIsKept(t *testing.T) {
	if got, err := Decode([]byte("\xff\xfea\x00\xfd\xff\x3d\xd8\xe1\xdc")); got != "a\ufffd📡" || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestWhatIsNotUnicodeTextIsNamed(t *testing.T) {
	for data, want := range map[string]string{
		"a = 1\r\n# Z\xfcrich\r\n":         "line 2 is not UTF-8",
		"ab\ncd\ne\x00f":                   "line 3 holds a zero byte",
		"\xff\xfea\x00b":                   "ends in mid-character",
		"\xff\xfe\x3d\xd8a\x00":            "invalid UTF-16",
		"\xff\xfea\x00\x3d\xd8":            "invalid UTF-16",
		"\xff\xfe\x00\x00\x00\x00\x11\x00": "or UTF-32",
	} {
		if _, err := Decode([]byte(data)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", data, err, want)
		}
	}
}

func TestReadFileKeepsItsLimit(t *testing.T) {
	path := filepath.Join(t.TempDir(), "five bytes")
	if err := os.WriteFile(path, []byte("12345"), 0o666); err != nil {
		t.Fatal(err)
	}
	if got, err := ReadFile(path, 5); got != "12345" || err != nil {
		t.Errorf("at the limit: got %q, %v", got, err)
	}
	for _, path := range []string{path, "/dev/zero"} {
		if _, err := ReadFile(path, 4); err == nil || !strings.Contains(err.Error(), path+" is larger") {
			t.Errorf("past the limit: got %v", err)
		}
	}
}
