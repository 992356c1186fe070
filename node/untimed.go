package node

import (
	"tandem/node/internal/link"
	"tandem/radio"
	"tandem/scheme"
)

// HackRFFormat returns f with the scheme, turnaround, guard and batch that HackRF relays can
// keep. deviceRateHz is the relays' own sample rate; zero stands for the usual 8 MS/s or more.
func HackRFFormat(f Format, rateHz, deviceRateHz float64, frameBytes int) Format {
	return untimedFormat(f, radio.HackRFNeeds(deviceRateHz), rateHz, frameBytes)
}

// untimedFormat returns f for half-duplex relays that have no timestamps.
func untimedFormat(f Format, needs radio.Needs, rateHz float64, frameBytes int) Format {
	const (
		batchSeconds    = 0.4
		maxBatchSamples = link.MaxHeldSamples / 2
	)
	f.Scheme = untimedScheme()
	f.Turnaround = needs.Turnaround
	f.MaxDelaySamples = int(needs.Lateness.Seconds() * rateHz)

	f.Batch = 2
	p, err := newPlan(f, frameBytes, rateHz, 1)
	if err != nil {
		return f // NewSource will say what is wrong
	}
	batchSamples := min(int(batchSeconds*rateHz), maxBatchSamples)
	for f.Batch = min(max(batchSamples/p.sourceStep, 2), link.MaxFramesInFlight); f.Batch > 2; f.Batch = f.Batch * 7 / 8 {
		if _, err := newPlan(f, frameBytes, rateHz, 1); err == nil {
			break
		}
	}
	return f
}

// untimedScheme names the first scheme that gives each relay a slot of its own.
func untimedScheme() string {
	return scheme.NamesWhere(func(s *scheme.Scheme) bool { return s.OwnSlots })[0]
}
