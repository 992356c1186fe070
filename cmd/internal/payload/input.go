// Package payload carries the user's bytes into a source and out of a destination: files,
// standard input and output, FIFOs and UDP.
package payload

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sys/unix"
)

const (
	// idleWait is how long Next waits before it lets the source move its radio's clock.
	idleWait = 50 * time.Millisecond
	// quietTime is how long a pipe must be silent before a part-filled frame goes out. It is long,
	// so that a producer's hiccup does not move the frame boundaries.
	quietTime = time.Second

	readBytes = 64 << 10
)

// Input cuts the user's bytes into frames.
type Input interface {
	// Next returns a payload that is valid until the next call, io.EOF at the end, or (nil, nil)
	// if nothing came for a moment.
	Next(ctx context.Context) ([]byte, error)
	// Ready reports whether Next would return without waiting. It ends the last payload's life too.
	Ready() bool
	Close() error
}

// Open opens a file, "-" for standard input, or udp://ADDRESS. It does not wait for a FIFO's writer.
func Open(spec string, frameBytes int, log *zap.Logger) (Input, error) {
	if IsUDP(spec) {
		return listen(spec, frameBytes, log)
	}
	f := os.Stdin
	if spec != "-" {
		if info, err := os.Stat(spec); err == nil && info.Mode()&os.ModeNamedPipe != 0 {
			if err := unix.Access(spec, unix.R_OK); err != nil {
				return nil, &os.PathError{Op: "open", Path: spec, Err: err}
			}
			return newStream(func() (io.ReadCloser, error) { return os.Open(spec) }, frameBytes, quietTime), nil
		}
		var err error
		if f, err = os.Open(spec); err != nil {
			return nil, err
		}
	}
	info, err := f.Stat()
	switch {
	case err != nil:
		return nil, errors.Join(err, f.Close())
	case info.IsDir():
		return nil, errors.Join(fmt.Errorf("%s is a folder: give a file", f.Name()), f.Close())
	case info.Mode().IsRegular():
		return &file{f, bufio.NewReaderSize(f, readBytes), make([]byte, frameBytes)}, nil
	}
	return newStream(func() (io.ReadCloser, error) { return f, nil }, frameBytes, quietTime), nil
}

// file reads what never has to be waited for.
type file struct {
	io.Closer
	reader *bufio.Reader
	frame  []byte
}

func (f *file) Next(context.Context) ([]byte, error) {
	n, err := io.ReadFull(f.reader, f.frame)
	if err != nil && !errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, err
	}
	return f.frame[:n], nil
}
