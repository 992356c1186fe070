package daemon

import (
	"context"
	"time"

	"go.uber.org/zap"
)

const (
	healthInterval = 3 * time.Second
	// diagnosisChecks is how many checks pass before a diagnosis is repeated.
	diagnosisChecks = 10
)

// watchHealth tells the operator of a live radio what no frame's line would.
func (r *run) watchHealth(ctx context.Context) {
	tick := time.NewTicker(healthInterval)
	defer tick.Stop()
	var before Report
	for check := 0; ; check++ {
		select {
		case <-ctx.Done():
			return
		case <-tick.C:
		}
		now := r.report()
		if check%diagnosisChecks == 0 && now.Diagnosis != "" {
			r.Log.Warn("no frame has been decoded yet: " + now.Diagnosis)
		}
		logFaults(r.Log, before, now)
		before = now
	}
}

func logFaults(log *zap.Logger, before, now Report) {
	if now.Overflows > before.Overflows {
		message := "the radio lost samples: lower the sample rate, or give it a USB port of its own"
		if now.HostOverflows > before.HostOverflows {
			message = "this host fell behind its radio and dropped samples: lower --rate, or free a core"
		}
		log.Warn(message, zap.Int64("overflows", now.Overflows-before.Overflows),
			zap.Int64("samples_lost", now.SamplesLost-before.SamplesLost))
	}
	if now.Underflows > before.Underflows {
		log.Warn("the transmitter ran out of samples in mid-burst: lower the sample rate, or free a core",
			zap.Int64("underflows", now.Underflows-before.Underflows))
	}
	if now.LateBursts > before.LateBursts {
		log.Warn("bursts missed their slots: raise the source's --turnaround, or free a core",
			zap.Int64("late_bursts", now.LateBursts-before.LateBursts))
	}
	if now.OutDropped > before.OutDropped {
		log.Warn("--out is not taking frames as fast as they come, so whole frames were dropped",
			zap.Int64("out_dropped", now.OutDropped-before.OutDropped))
	}
	if now.EventsDropped > before.EventsDropped {
		log.Warn("--events is not taking lines as fast as they come, so whole lines were dropped",
			zap.Int64("events_dropped", now.EventsDropped-before.EventsDropped))
	}
}
