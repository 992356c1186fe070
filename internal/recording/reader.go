package recording

import (
	"context"
	"os"

	"tandem/radio"
)

// ReadOptions say what a file does not.
type ReadOptions struct{ Channels int }

// Reader streams the samples of one recording.
type Reader struct {
	in      *stream
	typ     SampleType
	partial []byte // the start of a sample whose end has not arrived
	mixed   []complex64
	at      int64
}

// Open opens a recording.
func Open(_ context.Context, path string, _ ReadOptions) (*Reader, error) {
	in, err := openStream(path, os.O_RDONLY)
	return &Reader{in: in, typ: cf32}, err
}

// Read is radio.Radio's Read.
func (r *Reader) Read(ctx context.Context, dst [][]complex64) (radio.Block, error) {
	into := dst[0]
	if len(dst) > 1 {
		if len(r.mixed) < len(dst)*len(into) {
			r.mixed = make([]complex64, len(dst)*len(into))
		}
		into = r.mixed[:len(dst)*len(into)]
	}
	raw, size := asBytes(into), r.typ.size()*len(dst)
	have := copy(raw, r.partial)
	for have < size {
		n, err := r.in.read(ctx, raw[have:])
		if have += n; err != nil {
			r.partial = append(r.partial[:0], raw[:have]...)
			return radio.Block{}, err
		}
	}
	b := radio.Block{At: r.at, N: have / size}
	r.partial = append(r.partial[:0], raw[b.N*size:have]...)
	if len(dst) > 1 {
		for c, out := range dst {
			for i := range b.N {
				out[i] = into[i*len(dst)+c]
			}
		}
	}
	r.at += int64(b.N)
	return b, nil
}

// Close releases the file.
func (r *Reader) Close() error { return r.in.Close() }
