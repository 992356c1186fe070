package sdriq_test

import (
	"hash/crc32"
	"testing"

	"tandem/internal/recording"
	"tandem/internal/recording/container"
	"tandem/internal/recording/iqtest"
	"tandem/internal/recording/sdriq"
)

const rateHz, centreHz, seconds = uint32(2_400_000), uint64(5_800_000_000), uint64(1_500_000_000)

func header(start uint64, bits uint32) []byte {
	fields := iqtest.PackLE(rateHz, centreHz, start, bits, uint32(0))
	return iqtest.PackLE(fields, crc32.ChecksumIEEE(fields))
}

func TestEachReleasesHeader(t *testing.T) {
	x := iqtest.Ramp(100)
	shorts := iqtest.Stores("ci16_le", x)
	var wide []int32
	for _, v := range x {
		wide = append(wide, int32(real(v)*(1<<23)), int32(imag(v)*(1<<23)))
	}
	for name, c := range map[string]struct {
		file    []byte
		warning string
	}{
		"16 bits, seconds":      {iqtest.PackLE(header(seconds, 16), shorts), ""},
		"24 bits, milliseconds": {iqtest.PackLE(header(1000*seconds, 24), wide), ""},
		"a bad CRC":             {iqtest.PackLE(header(seconds, 16)[:28], uint32(0), shorts), "fails its CRC"},
		"before the CRC":        {iqtest.PackLE(rateHz, uint32(0), centreHz, seconds, uint64(24), wide), ""},
		"before the size":       {iqtest.PackLE(rateHz, uint32(0), centreHz, seconds, shorts), ""},
	} {
		t.Run(name, func(t *testing.T) {
			l := iqtest.Load(t, iqtest.Save(t, t.TempDir(), "a.sdriq", c.file), recording.ReadOptions{})
			l.Is(t, c.warning, x)
			if l.RateHz != float64(rateHz) || l.FreqHz != float64(centreHz) || l.Start.Unix() != int64(seconds) {
				t.Errorf("%+v", l.Meta)
			}
		})
	}
	iqtest.WantError(t, iqtest.Load(t, iqtest.Save(t, t.TempDir(), "a.sdriq", shorts), recording.ReadOptions{}).Err, "header is damaged")
}

func FuzzSDRIQ(f *testing.F) {
	f.Add(iqtest.PackLE(header(seconds, 24), make([]byte, 20)))
	f.Add(iqtest.PackLE(rateHz, uint32(0), centreHz, seconds, make([]byte, 20)))
	f.Fuzz(func(t *testing.T, file []byte) {
		iqtest.CheckStored(t, 4<<20, func() (*container.Stored, error) { return sdriq.Open(t.Context(), iqtest.Input(file), nil) })
	})
}
