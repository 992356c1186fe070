package radio

import (
	"math"
	"time"
)

// Needs is what a relay's radio asks of the source's schedule.
type Needs struct {
	// Turnaround runs from a burst's end to the earliest answer, with time to decode.
	Turnaround time.Duration
	// Lateness is how long after its time a burst may leave.
	Lateness time.Duration
}

// HackRFNeeds returns a HackRF's needs at its own sample rate, for a source that cannot ask the
// relays. Zero stands for the usual 8 MS/s or more.
func HackRFNeeds(deviceRateHz float64) Needs {
	const (
		blockSamples = 131072 // a HackRF moves no fewer at once
		usualRateHz  = 8e6
	)
	if !(deviceRateHz > 0 && deviceRateHz < usualRateHz) {
		deviceRateHz = usualRateHz
	}
	blockSeconds := blockSamples / deviceRateHz
	return Needs{
		// One block to deliver the last sample, one because a relay turns round only between blocks,
		// four of zeros that the driver sends first, and time to decode: 150 ms at 8 MS/s.
		Turnaround: time.Duration(math.Ceil(6*blockSeconds*1e3)+51) * time.Millisecond,
		// Up to two blocks, and the time that USB takes to turn round: 60 ms.
		Lateness: time.Duration(math.Round((2*blockSeconds + 0.027) * 1e9)),
	}
}
