// Package textfile reads the text files that people write, however their editor saved them.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

var lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// ReadFile returns the decoded text of a file of at most limitBytes. Its errors name the file.
func ReadFile(path string, limitBytes int64) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, limitBytes+1))
	if err != nil {
		return "", err
	}
	if int64(len(data)) > limitBytes {
		return "", fmt.Errorf("%s is larger than the limit of %d bytes: is it the right file?", path, limitBytes)
	}
	text, err := Decode(data)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}

// Decode turns UTF-8, UTF-16 or UTF-32 into UTF-8 with "\n" line ends and no byte-order mark.
// A legacy code page cannot be told from another, so it is an error that names the first such line.
func Decode(data []byte) (string, error) {
	text := string(data)
	if unitBytes, form := wideEncoding(data); unitBytes > 1 {
		var err error
		if text, err = decodeWide(data, unitBytes, form); err != nil {
			return "", err
		}
	}
	text = lineEnds.Replace(strings.TrimLeft(text, "\ufeff"))
	number := 0
	for line := range strings.Lines(text) {
		number++
		if strings.ContainsRune(line, 0) {
			return "", fmt.Errorf("line %d holds a zero byte, so this is not a text file", number)
		}
		if !utf8.ValidString(line) {
			return "", fmt.Errorf("line %d is not UTF-8 (a legacy code page such as Windows-1252?): save the file as UTF-8", number)
		}
	}
	return text, nil
}

// wideEncoding goes by the byte-order mark or, without one, by the zero in a first ASCII letter.
func wideEncoding(data []byte) (unitBytes int, form encoding.Encoding) {
	begins := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	switch {
	case begins("\xff\xfe\x00\x00"):
		return 4, utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case begins("\x00\x00\xfe\xff"):
		return 4, utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case begins("\xff\xfe"), len(data) >= 2 && data[0] != 0 && data[1] == 0:
		return 2, unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case begins("\xfe\xff"), len(data) >= 2 && data[0] == 0 && data[1] != 0:
		return 2, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return 1, nil
}

func decodeWide(data []byte, unitBytes int, form encoding.Encoding) (string, error) {
	if len(data)%unitBytes != 0 {
		return "", fmt.Errorf("it begins as UTF-%d but ends in mid-character: it is cut short, or not text", 8*unitBytes)
	}
	text, err := form.NewDecoder().Bytes(data)
	if err != nil {
		return "", err
	}
	// The decoder silently turns an invalid character into U+FFFD, which encodes to other bytes.
	encoded, err := form.NewEncoder().Bytes(text)
	if err != nil || !bytes.Equal(encoded, data) {
		return "", errors.New("it holds an invalid UTF-16 or UTF-32 character: save the file as UTF-8")
	}
	return string(text), nil
}
