package recording

import (
	"cmp"
	"context"
	"math"

	"tandem/frame"
	"tandem/internal/recording/container"
)

// Reopener opens a recording again from its start, and gives no warnings. Of a pipe it has only
// the first [stream.KeptBytes]. It serves until the first reader is closed.
type Reopener func(ctx context.Context, opt ReadOptions) (*Reader, error)

// Chooser picks one of the ways to read a file that disagrees with opt. The first is opt's own.
type Chooser func(ctx context.Context, reopen Reopener, opt ReadOptions, readings []Tuning) Tuning

// readings lists what the flags could mean for a file that states other values. Either the file
// is wrong and the flags correct it, or it is right and holds the link somewhere in its band.
// That goes for the rate and for the centre, each unless its own flag has settled it.
func (t Tuning) readings(stated container.Meta) []Tuning {
	rates, offsets := []float64{t.DeviceRateHz}, []float64{t.LOOffsetHz}
	if t.DeviceRateHz == 0 && t.RateHz != 0 && stated.RateHz >= 1 && container.Differ(stated.RateHz, t.RateHz) {
		rates = append(rates, stated.RateHz)
	}
	if t.LOOffsetHz == 0 && t.FreqHz != 0 && stated.FreqHz > 0 && container.Differ(stated.FreqHz, t.FreqHz) {
		offsets = append(offsets, stated.FreqHz-t.FreqHz)
	}
	readings := []Tuning{t}
	for _, deviceRateHz := range rates {
		for _, offsetHz := range offsets {
			other := t
			other.DeviceRateHz, other.LOOffsetHz = deviceRateHz, offsetHz
			if other != t && other.holdsLink(stated.RateHz) {
				readings = append(readings, other)
			}
		}
	}
	return readings
}

// holdsLink allows the outermost tenth of the carriers to be cut off, which the code survives.
func (t Tuning) holdsLink(statedHz float64) bool {
	sampledHz := cmp.Or(t.DeviceRateHz, t.RateHz, statedHz)
	edgeHz := cmp.Or(t.RateHz, sampledHz) * frame.Carriers / frame.FFTSize / 2
	return math.Abs(t.LOOffsetHz)+0.8*edgeHz <= sampledHz/2
}
