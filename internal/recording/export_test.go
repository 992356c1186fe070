package recording

import (
	"context"

	"tandem/internal/recording/container"
	"tandem/internal/recording/stream"
)

// ReadContainer tells the format of bytes that are not on disk.
func ReadContainer(ctx context.Context, name string, in *stream.Input) (*container.Stored, error) {
	return file{path: name, name: name}.readContainer(ctx, in, ReadOptions{})
}
