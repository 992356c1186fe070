// Package foreign knows the files that are mistaken for recordings, and says what to do with each.
package foreign

import (
	"bytes"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

// MATLAB describes a .mat file.
const MATLAB = "a MATLAB file: " + fromMATLAB

const (
	fromMATLAB = "write the samples out with fwrite(f, [real(x(:)) imag(x(:))].', 'float32'), under a name that ends in .cf32"
	fromText   = "if it has rows of I and Q, convert them with NumPy's loadtxt and tofile"
	notIQ      = ", not IQ samples"
)

// magics are long enough that samples will not begin with one by chance.
var magics = []struct{ magic, what string }{
	{"version https://git-lfs", "a Git LFS pointer, not the recording: run `git lfs pull`"},
	{"/annex/objects/", "a git-annex pointer, not the recording: run `git annex get`"},
	{"fLaC", "a FLAC file: unpack it to WAV with `flac -d`"},
	{"MATLAB ", MATLAB},
	{"Octave-1-", "an Octave (MATLAB) file: " + fromMATLAB},
	{"# Created by Octave", "an Octave (MATLAB) text file: " + fromMATLAB},
	{"\x89HDF\r\n", "an HDF5 file: save its samples with NumPy, as .npy"},
	{"ZIQ_", "SatDump's ZIQ format: record as cs16 instead"},
	{"ZIQ2", "SatDump's ZIQ2 format: record as cs16 instead"},
	{"7z\xbc\xaf\x27\x1c", "a 7-Zip archive: unpack it first"},
	{"Rar!\x1a\x07", "a RAR archive: unpack it first"},
	{"\x04\x22\x4d\x18", "compressed with LZ4: unpack it with `lz4 -d`"},
	{"OggS\x00", "an Ogg audio file" + notIQ},
	{"\x89PNG\r\n", "a PNG picture" + notIQ},
	{"\xff\xd8\xff\xe0\x00\x10JFIF", "a JPEG picture" + notIQ},
	{"%PDF-", "a PDF document" + notIQ},
	{"\xd4\xc3\xb2\xa1\x02\x00", "a capture of network packets (pcap)" + notIQ},
}

var (
	bzip2  = regexp.MustCompile(`^BZh[1-9]1AY&SY`)
	markup = regexp.MustCompile(`^\s*(<[?!]?[a-zA-Z]{3}|\{\s*")`)
	html   = regexp.MustCompile(`(?i)<!doctype html|<html[ >]|<head>|<body[ >]`)
)

// Describe completes "the file is", for one that begins with head. It returns "" if that may be samples.
func Describe(head []byte) string {
	for _, m := range magics {
		if bytes.HasPrefix(head, []byte(m.magic)) {
			return m.what
		}
	}
	text := asText(head)
	switch {
	case bzip2.Match(head):
		return "compressed with bzip2: unpack it with `bzip2 -d`"
	case text == "":
		return ""
	case html.MatchString(text):
		return "an HTML page" + notIQ + ": a download may have saved the page in place of the file"
	case strings.Contains(text, `"core:`):
		return "SigMF metadata, which is JSON text: name it .sigmf-meta, and keep it beside its .sigmf-data"
	}
	return "text, such as CSV, not binary IQ samples: " + fromText
}

// asText returns "" unless head is text in UTF-8, a legacy code page, or UTF-16 with its mark.
//
// Quiet samples can be printable too: cu8 lies around '~', and cs8 with some DC around a tab.
// So text must also have separators, and letters or digits, in earnest.
func asText(head []byte) string {
	const leastBytes = 16
	if len(head) < leastBytes {
		return ""
	}
	if bytes.HasPrefix(head, []byte("\xff\xfe")) || bytes.HasPrefix(head, []byte("\xfe\xff")) {
		head = narrowed(head[2:], head[0] == 0xfe)
	}
	var words, separators, odd int
	for _, r := range string(head) {
		switch {
		case r == utf8.RuneError:
			odd++
		case strings.ContainsRune(" \t\r\n,;<", r):
			separators++
		case unicode.IsControl(r):
			return ""
		case unicode.IsLetter(r) || unicode.IsDigit(r):
			words++
		}
	}
	if odd*32 > len(head) || separators*100 < len(head) || words*8 < len(head) || !hasLinesOrMarkup(head) {
		return ""
	}
	return string(head)
}

// hasLinesOrMarkup keeps out cs8 whose DC is so large that it is all letters and punctuation.
func hasLinesOrMarkup(head []byte) bool {
	oneRowOfNumbers := len(bytes.Trim(head, "0123456789+-.eEij()[],; \t")) == 0
	return bytes.ContainsAny(head, "\r\n") || markup.Match(head) || oneRowOfNumbers
}

// narrowed keeps the ASCII of UTF-16, and makes the rest invalid.
func narrowed(wide []byte, bigEndian bool) []byte {
	narrow := make([]byte, len(wide)/2)
	for i := range narrow {
		low, high := wide[2*i], wide[2*i+1]
		if bigEndian {
			low, high = high, low
		}
		narrow[i] = low
		if high != 0 {
			narrow[i] = 0xff
		}
	}
	return narrow
}
