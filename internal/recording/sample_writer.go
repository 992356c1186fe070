package recording

import (
	"bytes"
	"context"

	"tandem/internal/recording/sample"
	"tandem/internal/recording/tuner"
)

func (w *Writer) makeBuffers() {
	size := w.Type.Size()
	writeBytes := max(sample.ChunkBytes, sample.ChunkSamples*size)
	w.mixed, w.encoded = make([]complex64, sample.ChunkSamples), make([]byte, 0, writeBytes)
	zero := make([]byte, size)
	w.Type.Encode(zero, w.mixed[:1])
	w.silence = bytes.Repeat(zero, writeBytes/size)
	if w.tuner != nil {
		// The shift's oscillator starts afresh with each chunk, so this size decides the last bit of released samples.
		w.in = sample.MakeChannels(w.Channels, w.tuner.InputsFor(sample.ChunkSamples/w.Channels))
	}
}

// Write appends n samples of each channel. Channels beyond len(samples) get zeros.
func (w *Writer) Write(ctx context.Context, samples [][]complex64, n int) error {
	if w.tuner == nil {
		w.store(ctx, samples, n)
	} else {
		w.tuneAndStore(ctx, samples, n)
	}
	return w.flush(ctx)
}

func (w *Writer) tuneAndStore(ctx context.Context, samples [][]complex64, n int) {
	var count int
	for done := 0; done < n && w.err == nil; done += count {
		count = min(n-done, len(w.in[0]))
		switch {
		case len(samples) > 0:
			w.quiet = 0
		case w.quiet < tuner.SettleSamples:
			count = min(count, tuner.SettleSamples)
			w.quiet += count
		default:
			if made, ok := w.tuner.SkipSilence(n - done); ok {
				w.store(ctx, nil, made)
				return
			}
		}
		for c, in := range w.in {
			if c < len(samples) {
				copy(in, samples[c][done:][:count])
			} else {
				clear(in[:count])
			}
		}
		out := w.tuner.Process(w.in, 0, count)
		w.store(ctx, out, len(out[0]))
	}
}

// store may leave the last of the samples for flush.
func (w *Writer) store(ctx context.Context, samples [][]complex64, n int) {
	rowBytes := w.Channels * w.Type.Size()
	step := sample.ChunkSamples / w.Channels
	if len(samples) == 0 {
		step = len(w.silence) / rowBytes
	}
	for done := 0; done < n && w.err == nil; done += step {
		count := min(n-done, step)
		switch {
		case len(samples) == 0:
			w.putNext(ctx, w.silence[:count*rowBytes])
		case w.Type.Native():
			w.putNext(ctx, sample.AsBytes(w.interleave(samples, done, count)))
		default:
			w.encode(ctx, w.interleave(samples, done, count))
		}
	}
}

func (w *Writer) interleave(samples [][]complex64, from, n int) []complex64 {
	// A write to a pipe may outlive its context, so it never gets the caller's memory.
	if w.Channels == 1 && !w.swapIQ && (w.out.Regular || !w.Type.Native()) {
		return samples[0][from:][:n]
	}
	mixed := w.mixed[:n*w.Channels]
	if len(samples) < w.Channels {
		clear(mixed)
	}
	for c, in := range samples {
		if w.Channels == 1 {
			copy(mixed, in[from:])
			break
		}
		for i, v := range in[from:][:n] {
			mixed[i*w.Channels+c] = v
		}
	}
	if w.swapIQ {
		sample.SwapIQ(mixed)
	}
	return mixed
}

func (w *Writer) encode(ctx context.Context, mixed []complex64) {
	size := len(mixed) * w.Type.Size()
	if len(w.encoded)+size > cap(w.encoded) {
		if err := w.flush(ctx); err != nil {
			return // an abandoned write may still be reading the buffer
		}
	}
	have := len(w.encoded)
	w.encoded = w.encoded[:have+size]
	w.clipped += int64(w.Type.Encode(w.encoded[have:], mixed))
}

// flush writes what is waiting: a WAV header, and the encoded samples.
func (w *Writer) flush(ctx context.Context) error {
	if w.header != nil && w.err == nil {
		w.err, w.header = w.out.Write(ctx, w.header), nil
	}
	w.put(ctx, w.encoded)
	w.encoded = w.encoded[:0]
	return w.err
}

// putNext writes data after what is waiting.
func (w *Writer) putNext(ctx context.Context, data []byte) {
	_ = w.flush(ctx) // put sees w.err
	w.put(ctx, data)
}

func (w *Writer) put(ctx context.Context, data []byte) {
	if len(data) == 0 || w.err != nil {
		return
	}
	if w.digest != nil {
		w.digest.Write(data)
	}
	w.err = w.out.Write(ctx, data)
	if w.err == nil {
		w.index += int64(len(data) / (w.Channels * w.Type.Size()))
	}
}
