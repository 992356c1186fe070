package recording

import (
	"context"
	"os"
)

const chunkSamples = 1 << 15

// WriteOptions describe a new recording.
type WriteOptions struct{ Channels int }

// Writer writes one recording.
type Writer struct {
	out      *stream
	channels int
	mixed    []complex64
	err      error
}

// Create starts a recording.
func Create(path string, opt WriteOptions) (*Writer, error) {
	out, err := openStream(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC)
	return &Writer{out: out, channels: opt.Channels, mixed: make([]complex64, chunkSamples*opt.Channels)}, err
}

// Write appends n samples of each channel. Channels beyond len(samples) get zeros.
func (w *Writer) Write(ctx context.Context, samples [][]complex64, n int) error {
	for done := 0; done < n && w.err == nil; done += chunkSamples {
		count := min(n-done, chunkSamples)
		mixed := w.mixed[:count*w.channels]
		clear(mixed)
		for c, in := range samples {
			for i, v := range in[done:][:count] {
				mixed[i*w.channels+c] = v
			}
		}
		w.err = w.out.write(ctx, asBytes(mixed))
	}
	return w.err
}

// Close finishes the recording.
func (w *Writer) Close(ctx context.Context) error {
	if w.err == nil {
		_ = w.out.ready(ctx) // a FIFO's reader must see it open and close
	}
	return w.out.Close()
}
