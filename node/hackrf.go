package node

import "time"

// HackRFFormat returns f with otp-df, and the turnaround, guard and batch that HackRF relays can
// keep when their converters run at 8 MS/s or more.
func HackRFFormat(f Format, rateHz float64, frameBytes int) Format {
	const (
		turnaround = 150 * time.Millisecond
		guard      = 60 * time.Millisecond
		batchTime  = 400 * time.Millisecond
	)
	f.Scheme, f.Turnaround, f.MaxDelaySamples, f.Batch = "otp-df", turnaround, int(guard.Seconds()*rateHz), 2
	if p, err := newPlan(f, frameBytes, rateHz, 1); err == nil {
		f.Batch = min(max(int(batchTime.Seconds()*rateHz)/p.sourceStep, 2), maxFramesInFlight)
	}
	return f
}
