package recording_test

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"tandem/dsp"
	"tandem/internal/recording"
)

// Silence takes a short cut past the tuner, which must keep each burst's tail, time and phase.
func TestSilenceIsStoredAsZerosAre(t *testing.T) {
	burst := make([]complex64, 333)
	dsp.Ramp(burst, 0, 0.1)
	dsp.Scale(burst, burst, 0.5)
	for _, deviceRateHz := range []float64{2e6, 8e6, 5e6, 1e6} {
		write := func(asSilence bool) []byte {
			path := filepath.Join(t.TempDir(), "out.cu8")
			w, err := recording.Create(path, recording.WriteOptions{Tuning: recording.Tuning{RateHz: 2e6, DeviceRateHz: deviceRateHz, LOOffsetHz: 0.123e6}})
			if err != nil {
				t.Fatal(err)
			}
			for _, gap := range []int{1001, 5, 70, 40_003} {
				var zeros [][]complex64
				if !asSilence {
					zeros = [][]complex64{make([]complex64, gap)}
				}
				err = errors.Join(err, w.Write(t.Context(), zeros, gap), w.Write(t.Context(), [][]complex64{burst}, len(burst)))
			}
			if err = errors.Join(err, w.Close(t.Context())); err != nil {
				t.Fatal(err)
			}
			data, _ := os.ReadFile(path)
			return data
		}
		got, want := write(true), write(false)
		if len(got) != len(want) || len(want) == 0 {
			t.Fatalf("at %g S/s: %d bytes, want %d", deviceRateHz, len(got), len(want))
		}
		for i := range got {
			if miss := int(got[i]) - int(want[i]); miss < -1 || miss > 1 {
				t.Fatalf("at %g S/s: byte %d is %d, want %d", deviceRateHz, i, got[i], want[i])
			}
		}
	}
}
