package stream

import (
	"context"
	"errors"
	"io"
)

// HeadBytes is the most that [Input.Peek] returns.
const HeadBytes = 4096

// Input is a source whose first bytes can be seen before it is read.
type Input struct {
	Source
	// Whole is the same bytes for random access. It is nil for a pipe or a compressed file.
	Whole *io.SectionReader

	peeked []byte // and not yet read
	end    error  // what follows them
}

// Input returns the rest of the stream.
func (s *Stream) Input() *Input { return &Input{Source: s, Whole: s.Section()} }

// FromSection returns an Input that does not disturb whole, and whose Close does nothing.
func FromSection(whole *io.SectionReader) *Input {
	return &Input{Source: Unblocking(io.NewSectionReader(whole, 0, whole.Size()), nil), Whole: whole}
}

// Peek returns the first bytes, and waits for more only while it has fewer than least. A fault in
// reading shows when the bytes before it have been read.
func (in *Input) Peek(ctx context.Context, least int) ([]byte, error) {
	head := make([]byte, HeadBytes)
	if in.Whole != nil {
		n, _ := in.Whole.ReadAt(head, 0)
		return head[:n], nil
	}
	for len(in.peeked) < least && in.end == nil {
		n, err := in.Source.Read(ctx, head[len(in.peeked):])
		in.peeked = append(in.peeked, head[len(in.peeked):][:n]...)
		if err != nil && errors.Is(err, ctx.Err()) {
			return nil, err
		}
		in.end = err
	}
	return in.peeked, nil
}

// Fault returns the error that Peek met, unless that was only the end.
func (in *Input) Fault() error {
	if errors.Is(in.end, io.EOF) {
		return nil
	}
	return in.end
}

func (in *Input) Read(ctx context.Context, p []byte) (int, error) {
	if len(in.peeked) > 0 {
		n := copy(p, in.peeked)
		in.peeked = in.peeked[n:]
		return n, nil
	}
	if in.end != nil {
		return 0, in.end
	}
	return in.Source.Read(ctx, p)
}

// Unblocking makes a source of a reader that never waits. The closer may be nil.
func Unblocking(in io.Reader, closer io.Closer) Source { return unblocking{in, closer} }

type unblocking struct {
	in     io.Reader
	closer io.Closer
}

func (u unblocking) Read(ctx context.Context, p []byte) (int, error) {
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	return u.in.Read(p)
}

func (u unblocking) Close() error {
	if u.closer == nil {
		return nil
	}
	return u.closer.Close()
}

// Filter passes a source through a decoder that wants an io.Reader. Its first error is final.
type Filter struct {
	in  blocking
	out io.Reader
	err error
}

// NewFilter calls open, which may read a header, within ctx.
func NewFilter(ctx context.Context, in Source, open func(io.Reader) (io.Reader, error)) (f *Filter, err error) {
	f = &Filter{in: blocking{ctx, in}}
	f.out, err = open(&f.in)
	return f, err
}

func (f *Filter) Read(ctx context.Context, p []byte) (n int, _ error) {
	f.in.ctx = ctx
	for n == 0 && len(p) > 0 && f.err == nil {
		n, f.err = f.out.Read(p)
	}
	switch {
	case n > 0:
		return n, nil
	case ctx.Err() != nil: // a decoder may take that for damage
		return 0, ctx.Err()
	}
	return 0, f.err
}

// Close closes the source.
func (f *Filter) Close() error { return f.in.in.Close() }
