package sync

import "tandem/frame"

// Stretch returns how many of the receiver's samples pass in one of the transmitter's, as the
// pilots of the last Fit show it. A segment of that body had so many samples.
func (t *Tracker) Stretch(segmentSamples int) float64 {
	const mostError = 200e-6 // more than any two crystals differ by, so the pilots were misread
	excess := -t.drift * frame.FFTSize / float64(segmentSamples)
	if !(excess > -mostError && excess < mostError) {
		return 1
	}
	return 1 + excess
}
