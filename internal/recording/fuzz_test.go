package recording_test

import (
	"testing"

	"tandem/internal/recording"
	"tandem/internal/recording/container"
	"tandem/internal/recording/decompress"
	"tandem/internal/recording/iqtest"
)

// FuzzFirstBytes covers the choice of format, the decompressors, and the test for text.
func FuzzFirstBytes(f *testing.F) {
	for _, file := range selfDescribing(iqtest.Ramp(8)) {
		f.Add(file)
		for suffix := range compressors {
			f.Add(compressed(f, suffix, file))
		}
	}
	f.Add([]byte("\xff\xfe1\x00,\x002\x00\n\x001\x00,\x002\x00\n\x00"))
	f.Fuzz(func(t *testing.T, file []byte) {
		// An archive takes a window in each of its passes.
		iqtest.CheckStored(t, 6*decompress.MaxZstdWindow, func() (*container.Stored, error) {
			return recording.ReadContainer(t.Context(), "fuzz.cs16", iqtest.Input(file))
		})
	})
}
