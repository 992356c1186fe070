package payload

import (
	"context"
	"io"

	"go.uber.org/zap"

	"tandem/cmd/internal/spool"
)

// Output takes one frame's payload in each Write.
type Output interface {
	io.WriteCloser
	// Dropped counts the frames that were left out, whole. It is safe from any goroutine.
	Dropped() int64
}

// Create opens a file, "-" for standard output, or udp://ADDRESS.
func Create(ctx context.Context, spec string, options spool.Options, log *zap.Logger) (Output, error) {
	if IsUDP(spec) {
		return dial(spec, log)
	}
	w, err := spool.Create(ctx, spec, options)
	if err != nil {
		return nil, err
	}
	return w, nil
}
