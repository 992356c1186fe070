package recording

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"hash"
	"io"
	"math"

	"tandem/radio"
)

const (
	// chunkSamples, over all channels, bounds every buffer that converts samples.
	chunkSamples = 1 << 15
	unknownSize  = math.MaxInt64
)

// byteSource is where stored samples come from.
type byteSource interface {
	read(ctx context.Context, p []byte) (int, error)
	Close() error
}

// blocking lends a context to a source, for the parsers that want an io.Reader.
type blocking struct {
	ctx context.Context
	byteSource
}

func (b blocking) Read(p []byte) (int, error) { return b.read(b.ctx, p) }

// segment is a run of samples with nothing lost inside it.
type segment struct {
	start       int64 // index of its first sample in the file
	headerBytes int64 // to skip before that sample
	lost        int64 // samples missing before it
}

// stored is a file's samples and what its container says of them.
type stored struct {
	Meta
	typeFault string // why Type is not known, if the container should have told
	in        byteSource
	// size counts the bytes of samples and segment headers, or is unknownSize.
	size        int64
	segments    []segment
	sha512      []byte
	annotations func(visit func(Annotation) error) error // nil if there are none
}

// sampleReader decodes stored samples at the rate they were stored.
type sampleReader struct {
	stored
	name   string
	warn   warner
	digest hash.Hash // nil unless there is a checksum to check

	left      int64 // bytes
	index, at int64 // of the next sample, in the file and in time
	gap       bool
	partial   []byte // the start of a sample whose end has not arrived
	raw       []byte
	mixed     []complex64
	end       error
}

// read fills the first len(dst) channels.
func (r *sampleReader) read(ctx context.Context, dst [][]complex64) (radio.Block, error) {
	if r.end != nil {
		return radio.Block{}, r.end
	}
	b, err := r.readBlock(ctx, dst)
	if errors.Is(err, io.EOF) {
		r.end = r.finish(ctx)
		err = r.end
	}
	return b, err
}

func (r *sampleReader) readBlock(ctx context.Context, dst [][]complex64) (radio.Block, error) {
	want := len(dst[0])
	for len(r.segments) > 0 && r.segments[0].start <= r.index {
		next := &r.segments[0]
		for next.headerBytes > 0 {
			n, err := r.readBytes(ctx, r.scratch(int(min(next.headerBytes, chunkSamples))))
			if next.headerBytes -= int64(n); err != nil {
				return radio.Block{}, err
			}
		}
		r.at, r.gap, r.segments = r.at+next.lost, r.gap || next.lost > 0, r.segments[1:]
	}
	if len(r.segments) > 0 {
		want = int(min(int64(want), r.segments[0].start-r.index))
	}

	size := r.Type.size() * r.Channels
	inPlace := r.Type.native() && r.Channels == 1
	raw := asBytes(dst[0][:want])
	if !inPlace {
		raw = r.scratch(min(want, chunkSamples/r.Channels) * size)
	}
	have := copy(raw, r.partial)
	for have < size {
		n, err := r.readBytes(ctx, raw[have:])
		if have += n; err != nil {
			r.partial = append(r.partial[:0], raw[:have]...)
			return radio.Block{}, err
		}
	}
	if r.index == 0 && r.Container == Raw && isWAV(raw[:have]) {
		return radio.Block{}, fmt.Errorf("%s carries a WAV file: give --format wav", r.name)
	}
	b := radio.Block{At: r.at, N: have / size, Overflow: r.gap}
	r.partial = append(r.partial[:0], raw[b.N*size:have]...)
	if !inPlace {
		r.decode(dst, raw, b.N)
	}
	r.index, r.at, r.gap = r.index+int64(b.N), r.at+int64(b.N), false
	return b, nil
}

func (r *sampleReader) scratch(n int) []byte {
	if len(r.raw) < n {
		r.raw = make([]byte, n)
	}
	return r.raw[:n]
}

func (r *sampleReader) decode(dst [][]complex64, raw []byte, n int) {
	if r.Channels == 1 {
		r.Type.decode(dst[0][:n], raw)
		return
	}
	if r.mixed == nil {
		r.mixed = make([]complex64, chunkSamples)
	}
	r.Type.decode(r.mixed[:n*r.Channels], raw)
	for c, out := range dst {
		for i := range out[:n] {
			out[i] = r.mixed[i*r.Channels+c]
		}
	}
}

// readBytes returns either bytes or an error.
func (r *sampleReader) readBytes(ctx context.Context, p []byte) (int, error) {
	if r.left == 0 {
		return 0, io.EOF
	}
	n, err := r.in.read(ctx, p[:min(int64(len(p)), r.left)])
	if n == 0 {
		return 0, err
	}
	r.left -= int64(n)
	if r.digest != nil {
		r.digest.Write(p[:n])
	}
	return n, nil
}

// finish returns io.EOF if the file was sound.
func (r *sampleReader) finish(ctx context.Context) error {
	if len(r.partial) > 0 {
		r.warn.printf("%s ends in mid-sample, so its last %d bytes are left out: it was cut short, or is not %d x %s",
			r.name, len(r.partial), r.Channels, r.Type)
	}
	if r.digest == nil {
		return io.EOF
	}
	if _, err := io.Copy(r.digest, blocking{ctx, r.in}); err != nil { // the trailing bytes count too
		return err
	}
	if !bytes.Equal(r.digest.Sum(nil), r.sha512) {
		return fmt.Errorf("%s has a bad checksum: its samples do not match core:sha512, so they are damaged or cut short; "+
			"copy it again, or delete that key to accept it as it is", r.name)
	}
	return io.EOF
}

// length counts the stored samples on each channel, or returns -1 for a pipe.
func (s *stored) length() int64 {
	if s.size == unknownSize {
		return -1
	}
	left, size, index := s.size, int64(s.Type.size()*s.Channels), int64(0)
	for _, seg := range s.segments {
		if seg.start-index > left/size {
			break
		}
		left, index = max(0, left-(seg.start-index)*size-seg.headerBytes), seg.start
	}
	return index + left/size
}
