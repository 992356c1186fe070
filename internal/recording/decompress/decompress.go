// Package decompress knows gzip, xz and zstd by their first bytes, and streams them in bounded memory.
package decompress

import (
	"bufio"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/klauspost/compress/zstd"

	"tandem/internal/recording/stream"
)

const (
	// HeadBytes is how much of a file [For] needs to see.
	HeadBytes = 6
	// MaxZstdWindow is what `zstd --long` and `zstd --ultra -22` use.
	MaxZstdWindow = 128 << 20
)

var suffixes = []string{".gz", ".xz", ".zst", ".zstd"}

// Stem takes a compressor's suffix off a name.
func Stem(path string) string {
	stem, _ := stream.CutSuffix(path, suffixes...)
	return stem
}

// Find returns path or, if only that exists, the name that a compressor would have given it.
func Find(path string) string {
	for _, suffix := range suffixes {
		if !stream.Exists(path) && stream.Exists(path+suffix) {
			return path + suffix
		}
	}
	return path
}

// Opener returns the bytes that were compressed. Their checksum is verified as they end.
type Opener func(compressed io.Reader) (io.Reader, error)

// For returns the Opener of a file that begins with head, or nil if it is not compressed.
func For(head []byte) Opener {
	switch magic := string(head); {
	case strings.HasPrefix(magic, "\x1f\x8b\x08") && len(head) > 3 && head[3] < 0x20:
		return func(in io.Reader) (io.Reader, error) { return gzip.NewReader(in) }
	case strings.HasPrefix(magic, xzMagic):
		return func(in io.Reader) (io.Reader, error) { return &xzReader{in: bufio.NewReader(in)}, nil }
	case strings.HasPrefix(magic, "\x28\xb5\x2f\xfd"), strings.HasPrefix(magic, "\x50\x2a\x4d\x18"): // pzstd starts with a frame to skip
		return openZstd
	}
	return nil
}

// openZstd starts no goroutine, so there is nothing to close.
func openZstd(in io.Reader) (io.Reader, error) {
	return zstd.NewReader(bufio.NewReader(in), zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(true),
		zstd.WithDecoderMaxWindow(MaxZstdWindow), zstd.WithDecoderMaxMemory(MaxZstdWindow))
}

// Unwrap returns in itself, unless that is compressed. Closing the result closes in.
func Unwrap(ctx context.Context, in *stream.Input, name string) (*stream.Input, error) {
	head, err := in.Peek(ctx, HeadBytes)
	if err != nil {
		return nil, err
	}
	open := For(head)
	if open == nil {
		return in, nil
	}
	filter, err := stream.NewFilter(ctx, in, func(compressed io.Reader) (io.Reader, error) {
		plain, err := open(compressed)
		return explained{plain, name}, explain(err, name)
	})
	if err != nil {
		return nil, err
	}
	plain := &stream.Input{Source: filter}
	if _, err := plain.Peek(ctx, stream.HeadBytes); err != nil {
		return nil, err
	}
	if err := plain.Fault(); err != nil { // or the little that came would pass for another format
		return nil, err
	}
	return plain, nil
}

type explained struct {
	in   io.Reader
	name string
}

func (e explained) Read(p []byte) (int, error) {
	n, err := e.in.Read(p)
	if err == io.EOF { // only a bare io.EOF is the true end
		return n, err
	}
	return n, explain(err, e.name)
}

// explain does not wrap the cause, lest an EOF inside pass for the end of the samples.
func explain(cause error, name string) error {
	switch {
	case cause == nil:
		return nil
	case errors.Is(cause, zstd.ErrWindowSizeExceeded), errors.Is(cause, zstd.ErrDecoderSizeExceeded):
		return fmt.Errorf("%s: its zstd window is over the limit of %d MiB: unpack it with zstd -d --long=31", name, MaxZstdWindow>>20)
	}
	return fmt.Errorf("%s is compressed, and is cut short, damaged or of a kind that is not read (%s)", name, cause.Error())
}
