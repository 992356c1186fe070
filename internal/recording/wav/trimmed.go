package wav

import (
	"bytes"
	"context"
	"errors"
	"io"

	"tandem/internal/recording/stream"
)

// maxTrailerBytes is the most that is held back to tell chunks from samples.
const maxTrailerBytes = 1 << 20

// trimmed leaves out the chunks that follow the samples of a pipe or a compressed file.
// Anything else that follows the claimed length is more samples.
type trimmed struct {
	stream.Source
	left    int64  // of the claimed bytes
	held    []byte // read beyond them
	end     error  // what followed held
	settled bool   // held is samples
}

func (t *trimmed) Read(ctx context.Context, p []byte) (int, error) {
	if t.left > 0 {
		n, err := t.Source.Read(ctx, p[:min(int64(len(p)), t.left)])
		t.left -= int64(n)
		return n, err
	}
	if err := t.settle(ctx); err != nil {
		return 0, err
	}
	if len(t.held) > 0 {
		n := copy(p, t.held)
		t.held = t.held[n:]
		return n, nil
	}
	if t.end != nil {
		return 0, t.end
	}
	return t.Source.Read(ctx, p)
}

// settle reads on for as long as the bytes could be chunks. Only its context can fail it.
func (t *trimmed) settle(ctx context.Context) error {
	if t.settled {
		return nil
	}
	buf := make([]byte, stream.HeadBytes)
	for t.end == nil && mayBeTrailer(t.held) {
		n, err := t.Source.Read(ctx, buf)
		t.held = append(t.held, buf[:n]...)
		if err != nil && errors.Is(err, ctx.Err()) {
			return err
		}
		t.end = err
	}
	t.settled = true
	if t.end != nil && new(chunks).readTrailingChunks(io.NewSectionReader(bytes.NewReader(t.held), 0, int64(len(t.held))), 0) {
		t.held = nil
	}
	return nil
}

func mayBeTrailer(start []byte) bool {
	return len(start) < 8 || len(start) <= maxTrailerBytes && printable(start[:4]) && le.Uint32(start[4:]) <= maxTrailerBytes
}
