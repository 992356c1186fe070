package stream

import (
	"context"
	"errors"
	"io"
)

// KeptBytes is how much of a pipe can be read again.
const KeptBytes = 16 << 20

// Kept reads a pipe and keeps its start. It and the sources from Again are for one goroutine.
type Kept struct {
	pipe  Source
	start []byte
	end   error // what followed start, if the pipe was that short
	at    int
	limit int // on start
}

// Keep takes over a pipe.
func Keep(pipe Source) *Kept { return &Kept{pipe: pipe, limit: KeptBytes} }

// Enough keeps no more than has been read so far.
func (k *Kept) Enough() { k.limit = len(k.start) }

func (k *Kept) Read(ctx context.Context, p []byte) (int, error) {
	if k.at == k.limit && k.end == nil {
		return k.pipe.Read(ctx, p)
	}
	return k.readStart(ctx, p, &k.at)
}

// Close closes the pipe.
func (k *Kept) Close() error { return k.pipe.Close() }

// Again returns the start of the pipe, even beyond what Read has reached.
func (k *Kept) Again() Source { return &keptStart{kept: k} }

func (k *Kept) readStart(ctx context.Context, p []byte, at *int) (int, error) {
	if *at == len(k.start) && k.end == nil {
		if k.start == nil {
			k.start = make([]byte, 0, KeptBytes)
		}
		n, err := k.pipe.Read(ctx, k.start[*at:min(*at+len(p), KeptBytes)])
		k.start = k.start[:*at+n]
		if err != nil && errors.Is(err, ctx.Err()) {
			return 0, err
		}
		k.end = err
	}
	n := copy(p, k.start[*at:])
	*at += n
	if n == 0 {
		return 0, k.end
	}
	return n, nil
}

type keptStart struct {
	kept *Kept
	at   int
}

func (s *keptStart) Read(ctx context.Context, p []byte) (int, error) {
	if s.at == s.kept.limit {
		return 0, io.EOF
	}
	return s.kept.readStart(ctx, p, &s.at)
}

func (*keptStart) Close() error { return nil }
