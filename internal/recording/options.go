package recording

import (
	"fmt"
	"strings"

	"tandem/internal/recording/container"
	"tandem/internal/recording/sample"
)

// MaxChannels is the most that one file may interleave.
const MaxChannels = 64

// Tuning relates a waveform to the file that holds it. Zero means "not given".
type Tuning struct {
	// RateHz and FreqHz are the waveform's sample rate and carrier.
	RateHz, FreqHz float64
	// DeviceRateHz is the file's sample rate, where that is not the waveform's.
	DeviceRateHz float64
	// LOOffsetHz is the file's centre frequency less the waveform's carrier.
	LOOffsetHz float64
	// SwapIQ says that the file has Q first, or a mirrored spectrum.
	SwapIQ bool
}

func (t Tuning) check() error {
	for _, flag := range []struct {
		name string
		hz   float64
	}{{"--rate", t.RateHz}, {"--device-rate", t.DeviceRateHz}, {"--freq", t.FreqHz}} {
		if flag.hz != 0 && !(flag.hz >= 1 && flag.hz <= container.MaxHz) {
			return fmt.Errorf("%s is %g, and must lie between 1 and %g", flag.name, flag.hz, container.MaxHz)
		}
	}
	return nil
}

func checkChannels(n int) error {
	if n < 1 || n > MaxChannels {
		return fmt.Errorf("%d channels are outside the limit of 1 to %d: check --channels", n, MaxChannels)
	}
	return nil
}

// parseFormat reads a flag that names a sample type, or says that a pipe carries WAV.
func parseFormat(flag, format string) (t sample.Type, forceWAV bool, err error) {
	t, forceWAV = sample.TypeNamed(format), strings.EqualFold(format, "wav")
	if format != "" && !forceWAV && !t.Known() {
		err = fmt.Errorf("%s %q is not a sample type: give %s, a complex SigMF type such as ci16_be, or wav", flag, format, sample.CommonTypes)
	}
	return t, forceWAV, err
}
