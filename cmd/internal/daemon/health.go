package daemon

import (
	"context"
	"time"

	"go.uber.org/zap"

	"tandem/node"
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
	var before node.Totals
	for check := 0; ; check++ {
		select {
		case <-ctx.Done():
			return
		case <-tick.C:
		}
		if check%diagnosisChecks == 0 {
			if diagnosis := r.diagnosis(); diagnosis != "" {
				r.Log.Warn("no frame has been decoded yet: " + diagnosis)
			}
		}
		now := r.totals()
		logFaults(r.Log, before, now)
		before = now
	}
}

func logFaults(log *zap.Logger, before, now node.Totals) {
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
}
