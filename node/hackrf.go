package node

import (
	"math"
	"time"
)

// HackRFFormat returns f with otp-df, and the turnaround, guard and batch that HackRF relays can
// keep. deviceRateHz is the relays' own sample rate; zero stands for the usual 8 MS/s or more.
func HackRFFormat(f Format, rateHz, deviceRateHz float64, frameBytes int) Format {
	const (
		blockSamples    = 131072 // a HackRF moves no fewer at once
		usualRateHz     = 8e6
		batchSeconds    = 0.4
		maxBatchSamples = 1 << 22 // half of what a relay's radio can queue
	)
	if !(deviceRateHz > 0 && deviceRateHz < usualRateHz) {
		deviceRateHz = usualRateHz
	}
	blockSeconds := blockSamples / deviceRateHz

	f.Scheme = "otp-df"
	// One block to deliver the last sample, one because a relay turns round only between blocks,
	// four of zeros that the driver sends first, and time to decode: 150 ms at 8 MS/s.
	f.Turnaround = time.Duration(math.Ceil(6*blockSeconds*1e3)+51) * time.Millisecond
	// A burst is late by up to two blocks, and the time that USB takes to turn round: 60 ms.
	f.MaxDelaySamples = int((2*blockSeconds + 0.027) * rateHz)

	f.Batch = 2
	p, err := newPlan(f, frameBytes, rateHz, 1)
	if err != nil {
		return f // NewSource will say what is wrong
	}
	batchSamples := min(int(batchSeconds*rateHz), maxBatchSamples)
	for f.Batch = min(max(batchSamples/p.sourceStep, 2), maxFramesInFlight); f.Batch > 2; f.Batch = f.Batch * 7 / 8 {
		if _, err := newPlan(f, frameBytes, rateHz, 1); err == nil {
			break
		}
	}
	return f
}
