// Package decompress knows gzip and xz by their first bytes, and streams them in bounded memory.
package decompress

import (
	"bufio"
	"compress/gzip"
	"io"
	"strings"
)

// HeadBytes is how much of a file [For] needs to see.
const HeadBytes = 6

// Opener returns the bytes that were compressed. Their checksum is verified as they end.
type Opener func(compressed io.Reader) (io.Reader, error)

// For returns the Opener of a file that begins with head, or nil if it is not compressed.
func For(head []byte) Opener {
	switch magic := string(head); {
	case strings.HasPrefix(magic, "\x1f\x8b"):
		return func(in io.Reader) (io.Reader, error) { return gzip.NewReader(in) }
	case strings.HasPrefix(magic, xzMagic):
		return func(in io.Reader) (io.Reader, error) { return &xzReader{in: bufio.NewReader(in)}, nil }
	}
	return nil
}
