package sync

import (
	"math"

	"tandem/dsp"
	"tandem/frame"
)

// Channel gives, for the burst that Next has just found, the gain that its beacon met on each
// carrier of one antenna. It is not smoothed. Delays count from the burst's Start, and a burst that
// arrives just as it was sent has 1 on every carrier.
func (f *Finder) Channel(dst *[frame.Carriers]complex64, antenna int) {
	sent := frame.Level * math.Sqrt(float64(frame.FFTSize)/frame.Carriers)
	frame.Slope(dst, float64(beaconBackoff)/frame.FFTSize)
	dsp.MulScale(dst[:], dst[:], f.reader.channel[antenna][:], complex(float32(1/sent), 0))
}
