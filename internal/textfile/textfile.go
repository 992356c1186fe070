// Package textfile reads the text files that people write, however their editor saved them.
package textfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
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
	if unitBytes, order := wideEncoding(data); unitBytes > 1 {
		var err error
		if text, err = decodeWide(data, unitBytes, order); err != nil {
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
func wideEncoding(data []byte) (unitBytes int, order binary.ByteOrder) {
	begins := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	switch {
	case begins("\xff\xfe\x00\x00"):
		return 4, binary.LittleEndian
	case begins("\x00\x00\xfe\xff"):
		return 4, binary.BigEndian
	case begins("\xff\xfe"), len(data) >= 2 && data[0] != 0 && data[1] == 0:
		return 2, binary.LittleEndian
	case begins("\xfe\xff"), len(data) >= 2 && data[0] == 0 && data[1] != 0:
		return 2, binary.BigEndian
	}
	return 1, nil
}

func decodeWide(data []byte, unitBytes int, order binary.ByteOrder) (string, error) {
	if len(data)%unitBytes != 0 {
		return "", fmt.Errorf("it begins as UTF-%d but ends in mid-character: it is cut short, or not text", 8*unitBytes)
	}
	var text strings.Builder
	for ; len(data) > 0; data = data[unitBytes:] {
		r := rune(order.Uint16(data))
		switch {
		case unitBytes == 4:
			r = rune(order.Uint32(data))
		case utf16.IsSurrogate(r) && len(data) >= 4:
			if pair := utf16.DecodeRune(r, rune(order.Uint16(data[2:]))); pair != utf8.RuneError {
				r, data = pair, data[2:]
			}
		}
		if !utf8.ValidRune(r) {
			return "", errors.New("it holds an invalid UTF-16 or UTF-32 character: save the file as UTF-8")
		}
		text.WriteRune(r)
	}
	return text.String(), nil
}
