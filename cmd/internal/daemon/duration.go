package daemon

import (
	"sync"
	"time"

	"go.uber.org/zap"

	"tandem/node"
)

// finishGrace is how long a source may take over its last frame, before it is stopped like any node.
const finishGrace = 2 * time.Second

// leastWait gives a busy host the time to open a radio that is there, however short --duration is.
const leastWait = 2 * time.Second

// limitWait keeps a daemon with --duration from waiting for ever for an air or a pipe, and returns
// a function that lifts the limit. Hardware opens or fails, but may take long to load its firmware.
func (r *run) limitWait(stop func()) (cancel func() bool) {
	if r.Flags.Duration == 0 || r.radios[0].backend.kind() == "soapy" {
		return func() bool { return false }
	}
	return time.AfterFunc(max(r.Flags.Duration, leastWait), func() {
		r.Log.Warn("the time is up, and the radio has not opened", zap.Duration("duration", r.Flags.Duration))
		stop()
	}).Stop
}

// deadline serves --duration. A file or a lockstep air can outrun the wall clock or stand still,
// so the time is up when either clock says so.
type deadline struct {
	run     *run
	stop    func()
	samples int64
	first   int64 // the radio's first time
	begun   bool
	once    sync.Once
}

func (r *run) newDeadline(stop func()) *deadline {
	return &deadline{run: r, stop: stop, samples: int64(r.Flags.Duration.Seconds() * r.radio.Info().RateHz)}
}

func (d *deadline) observer() node.Observer {
	switch info := d.run.radio.Info(); {
	case d.samples <= 0 || info.Live:
		return node.Observer{}
	case info.RxChannels == 0:
		return node.Observer{Sending: d.reach}
	}
	return node.Observer{Samples: func(at int64, samples [][]complex64, _ bool) { d.reach(at, samples) }}
}

func (d *deadline) reach(at int64, samples [][]complex64) {
	if !d.begun {
		d.begun, d.first = true, at
	}
	if at+int64(len(samples[0]))-d.first >= d.samples {
		d.expire()
	}
}

// start sets the wall clock going, and returns a function that stops it.
func (d *deadline) start() (cancel func() bool) {
	if d.run.Flags.Duration == 0 {
		return func() bool { return false }
	}
	return time.AfterFunc(d.run.Flags.Duration, d.expire).Stop
}

// expire lets a source end as at the end of its input, so that its last frames arrive and an air
// knows that it has finished.
func (d *deadline) expire() {
	d.once.Do(func() {
		d.run.Log.Info("the time is up", zap.Duration("duration", d.run.Flags.Duration))
		source, ok := (*d.run.node.Load()).(*node.Source)
		if !ok {
			d.stop()
			return
		}
		source.Finish()
		time.AfterFunc(finishGrace, d.stop)
	})
}
