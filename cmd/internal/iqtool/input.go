// Package iqtool does the work of `tandem iq`. Every job streams, so its memory does not depend on
// the length of a recording.
package iqtool

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"tandem/internal/recording"
	"tandem/internal/recording/stream"
	"tandem/radio"
)

const (
	blockSamples  = 1 << 15
	progressEvery = 2 * time.Second
)

// Input is an open recording.
type Input struct {
	*recording.Reader
	// Progress, if set, is told every few seconds how far the work has come.
	Progress func(message string)
	// Network is the one whose frames are looked for.
	Network uint8

	path        string
	done, total int64
	reported    time.Time
}

// Open opens a recording.
func Open(ctx context.Context, path string, opt recording.ReadOptions) (*Input, error) {
	r, err := recording.Open(ctx, path, opt)
	if err != nil {
		return nil, err
	}
	return &Input{Reader: r, path: path, total: r.Samples(), reported: time.Now()}, nil
}

// Read is the Reader's, with progress.
func (in *Input) Read(ctx context.Context, dst [][]complex64) (radio.Block, error) {
	b, err := in.Reader.Read(ctx, dst)
	if in.done += int64(b.N); in.Progress != nil && time.Since(in.reported) >= progressEvery {
		message := fmt.Sprintf("%s: %d million samples", in.Name, in.done/1e6)
		if in.total > 0 {
			message += fmt.Sprintf(", %d%%", 100*in.done/in.total)
		}
		in.Progress(message)
		in.reported = time.Now()
	}
	return radio.Block{At: b.At, N: b.N, Overflow: b.Overflow}, err
}

// each visits every block, with the number of samples lost before it.
func (in *Input) each(ctx context.Context, visit func(samples [][]complex64, lost int64) error) error {
	buffer, samples := make([][]complex64, in.Channels), make([][]complex64, in.Channels)
	for c := range buffer {
		buffer[c] = make([]complex64, blockSamples)
	}
	for next := int64(0); ; {
		b, err := in.Read(ctx, buffer)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		for c := range buffer {
			samples[c] = buffer[c][:b.N]
		}
		if err := visit(samples, b.At-next); err != nil {
			return err
		}
		next = b.At + int64(b.N)
	}
}

// refuseToOverwrite fails if any of the targets is one of this input's files, under any name.
func (in *Input) refuseToOverwrite(targets ...string) error {
	for _, read := range recording.Files(in.path) {
		a := statRegular(read, os.Stdin)
		for _, target := range targets {
			if b := statRegular(target, os.Stdout); a != nil && b != nil && os.SameFile(a, b) {
				return fmt.Errorf("%s would write over its own input, %s: choose another name", target, in.Name)
			}
		}
	}
	return nil
}

func statRegular(path string, standard *os.File) os.FileInfo {
	info, err := os.Stat(path)
	if path == stream.Pipe {
		info, err = standard.Stat()
	}
	if err != nil || !info.Mode().IsRegular() {
		return nil
	}
	return info
}
