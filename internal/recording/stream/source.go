package stream

import (
	"context"
	"io"
)

// Source is where stored bytes come from: a Stream, or a part of one.
type Source interface {
	Read(ctx context.Context, p []byte) (int, error)
	Close() error
}

// Blocking lends a context to a source, for the parsers that want an io.Reader.
func Blocking(ctx context.Context, in Source) io.Reader { return blocking{ctx, in} }

type blocking struct {
	ctx context.Context
	in  Source
}

func (b blocking) Read(p []byte) (int, error) { return b.in.Read(b.ctx, p) }
