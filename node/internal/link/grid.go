package link

import "tandem/frame"

// OnGrid rounds up to a time that a header's offset can carry.
func OnGrid(samples int) int {
	return (samples + frame.OffsetStep - 1) / frame.OffsetStep * frame.OffsetStep
}

// GapSamples returns the silence to leave between bursts. It absorbs crystals 100 ppm apart over
// the span that is timed from one beacon and, on radios, their settling time.
func GapSamples(spanSamples int, radios bool, rateHz float64) int {
	gap := 128 + spanSamples/10000
	if radios {
		gap += max(128, int(200e-6*rateHz))
	}
	return gap
}
