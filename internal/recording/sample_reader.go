package recording

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash"
	"io"
	"math"

	"tandem/dsp"
	"tandem/internal/recording/container"
	"tandem/internal/recording/sample"
	"tandem/internal/recording/stream"
)

// sampleReader decodes stored samples at the rate they were stored.
type sampleReader struct {
	container.Stored
	name   string
	warn   container.Warner
	digest hash.Hash // nil unless there is a checksum to check
	// smallReads are served from a buffer even when they need no decoding, to spare system calls.
	smallReads bool

	left      int64 // bytes
	index, at int64 // of the next sample, in the file and in time
	gap       bool
	unread    []byte // taken from the file, and not yet returned; never past a segment's end
	raw       []byte
	mixed     []complex64
	end       error
}

// read fills the first len(dst) channels.
func (r *sampleReader) read(ctx context.Context, dst [][]complex64) (Block, error) {
	if r.end != nil {
		return Block{}, r.end
	}
	b, err := r.readBlock(ctx, dst)
	if errors.Is(err, io.EOF) {
		r.end = r.finish(ctx)
		err = r.end
	}
	return b, err
}

func (r *sampleReader) readBlock(ctx context.Context, dst [][]complex64) (Block, error) {
	var inPlace []byte
	if r.Type.Native() && r.Channels == 1 && !r.smallReads {
		inPlace = sample.AsBytes(dst[0])
	}
	if !r.buffered() {
		if err := r.fill(ctx, inPlace); err != nil {
			return Block{}, err
		}
	}
	b := Block{At: r.at, N: min(len(r.unread)/r.rowBytes(), len(dst[0]), r.mostDecoded()), Overflow: r.gap}
	raw := r.unread
	r.unread = raw[b.N*r.rowBytes():]
	if inPlace == nil {
		r.decode(dst, raw, b.N)
	} else {
		r.keepUnread()
	}
	if r.Scale != 0 {
		for _, x := range dst {
			dsp.Scale(x[:b.N], x[:b.N], complex(r.Scale, 0))
		}
	}
	r.index, r.at, r.gap = r.index+int64(b.N), r.at+int64(b.N), false
	return b, nil
}

// rowBytes hold a sample of every channel.
func (r *sampleReader) rowBytes() int { return r.Type.Size() * r.Channels }

// buffered reports whether the next read would neither wait nor meet a gap.
func (r *sampleReader) buffered() bool { return len(r.unread) >= r.rowBytes() }

func (r *sampleReader) mostDecoded() int {
	if r.Channels == 1 {
		return math.MaxInt
	}
	return sample.ChunkSamples / r.Channels
}

// keepUnread moves the start of a sample out of the caller's memory.
func (r *sampleReader) keepUnread() { r.unread = append(r.scratch(r.rowBytes())[:0], r.unread...) }

// fill reads at least one sample of each channel, into room if that is given.
func (r *sampleReader) fill(ctx context.Context, room []byte) error {
	if err := r.enterSegments(ctx); err != nil {
		return err
	}
	if room == nil {
		room = r.scratch(sample.ChunkBytes)
	}
	if len(r.Segments) > 0 {
		rows := min(int64(len(room)/r.rowBytes()), r.Segments[0].Start-r.index)
		room = room[:int(rows)*r.rowBytes()]
	}
	r.unread = room[:copy(room, r.unread)]
	for !r.buffered() {
		n, err := r.readBytes(ctx, room[len(r.unread):])
		r.unread = room[:len(r.unread)+n]
		if err != nil {
			r.keepUnread()
			return err
		}
	}
	if r.TakeLost != nil {
		lost := r.TakeLost()
		r.at, r.gap = r.at+lost, r.gap || lost > 0
	}
	return nil
}

// enterSegments passes the headers and the gaps of those that begin at the next sample.
func (r *sampleReader) enterSegments(ctx context.Context) error {
	for len(r.Segments) > 0 && r.Segments[0].Start <= r.index {
		next := &r.Segments[0]
		for next.HeaderBytes > 0 {
			n, err := r.readBytes(ctx, r.scratch(int(min(next.HeaderBytes, sample.ChunkBytes))))
			next.HeaderBytes -= int64(n)
			if err != nil {
				return err
			}
		}
		r.at, r.gap, r.Segments = r.at+next.Lost, r.gap || next.Lost > 0, r.Segments[1:]
	}
	return nil
}

func (r *sampleReader) scratch(n int) []byte {
	if len(r.raw) < n {
		r.raw = make([]byte, n)
	}
	return r.raw[:n]
}

func (r *sampleReader) decode(dst [][]complex64, raw []byte, n int) {
	if r.Channels == 1 {
		r.Type.Decode(dst[0][:n], raw)
		return
	}
	if r.mixed == nil {
		r.mixed = make([]complex64, sample.ChunkSamples)
	}
	r.Type.Decode(r.mixed[:n*r.Channels], raw)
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
	n, err := r.In.Read(ctx, p[:min(int64(len(p)), r.left)])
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
	if len(r.unread) > 0 {
		r.warn.Printf("%s ends in mid-sample, so its last %d bytes are left out: it was cut short, or is not %d x %s",
			r.name, len(r.unread), r.Channels, r.Type)
	}
	if r.left > 0 && r.Size != container.UnknownSize {
		r.warn.Printf("%s ends %d bytes before it should: it was cut short", r.name, r.left)
	}
	if r.digest == nil {
		return r.readToChecksum(ctx)
	}
	if _, err := io.Copy(r.digest, stream.Blocking(ctx, r.In)); err != nil { // the trailing bytes count too
		return err
	}
	if !bytes.Equal(r.digest.Sum(nil), r.SHA512) {
		return fmt.Errorf("%s has a bad checksum: its samples do not match core:sha512, so they are damaged or cut short; "+
			"copy it again, or delete that key to accept it as it is", r.name)
	}
	return io.EOF
}

// readToChecksum reads a little past the samples, since a compressor's checksum follows them.
func (r *sampleReader) readToChecksum(ctx context.Context) error {
	if r.left > 0 { // the end has been seen
		return io.EOF
	}
	_, err := io.CopyN(io.Discard, stream.Blocking(ctx, r.In), stream.HeadBytes)
	return cmp.Or(err, io.EOF)
}
