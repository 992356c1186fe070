package radiotest_test

import (
	"path/filepath"
	"testing"

	"tandem/radio"
	"tandem/radio/internal/radiotest"
	"tandem/radio/iqfile"
)

func TestFiles(t *testing.T) {
	for _, name := range []string{"a.cf32", "a.cs8", "a.wav", "a.sigmf-meta"} {
		t.Run(name, func(t *testing.T) {
			radiotest.Run(t, func(t *testing.T) radiotest.Rig {
				path := filepath.Join(t.TempDir(), name)
				return radiotest.Rig{Recorded: true, Open: func(_ radiotest.Role, cfg radio.Config) (radio.Radio, error) {
					cfg.RateHz = 2e6
					return iqfile.Open(t.Context(), path, cfg, iqfile.Options{})
				}}
			})
		})
	}
}
