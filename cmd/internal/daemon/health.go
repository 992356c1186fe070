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

func logInterferers(log *zap.Logger, all node.Interferers) {
	log.Info("removing narrow interference: " + all.String())
}

// logFaults warns of each count that has grown, under its key in the report.
func logFaults(log *zap.Logger, before, now Report) {
	warn := func(key string, more int64, message string) {
		if more > 0 {
			log.Warn(message, zap.Int64(key, more))
		}
	}
	if len(now.Interferers.List()) > len(before.Interferers.List()) {
		logInterferers(log, now.Interferers)
	}
	byHost := now.HostOverflows - before.HostOverflows
	warn("host_overflows", byHost, "this host fell behind its radio and dropped samples: lower --rate, or free a core")
	warn("overflows", now.Overflows-before.Overflows-byHost, "the radio lost samples: lower the rate, or give it a USB port of its own")
	warn("underflows", now.Underflows-before.Underflows, "the transmitter ran dry in mid-burst: lower the rate, or free a core")
	warn("late_bursts", now.LateBursts-before.LateBursts, "bursts missed their slots: raise the source's --turnaround, or free a core")
	warn("out_dropped", now.OutDropped-before.OutDropped, "--out is not keeping up, so whole frames were dropped")
	warn("events_dropped", now.EventsDropped-before.EventsDropped, "--events is not keeping up, so whole lines were dropped")
}
