package sigmf

import (
	"bytes"
	"testing"

	"tandem/internal/recording/container"
	"tandem/internal/recording/stream"
)

const SortWindow = sortWindow

// OpenText is Open for metadata and samples that are not on disk.
func OpenText(t *testing.T, text []byte, in stream.Source, size int64) (*container.Stored, error) {
	m, err := parseMetadata(bytes.NewReader(text), nil)
	if err != nil {
		return nil, err
	}
	if m.dataset == ".." || bytes.ContainsRune([]byte(m.dataset), '/') {
		t.Fatalf("dataset %q leaves its folder", m.dataset)
	}
	s, err := m.describe(nil)
	if err == nil {
		m.attach(s, in, size, func(visit func(annotation) error) error {
			_, err := parseMetadata(bytes.NewReader(text), visit)
			return err
		})
	}
	return s, err
}
