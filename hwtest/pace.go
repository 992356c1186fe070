package hwtest

import (
	"math"
	"time"
)

// pace compares the samples received with the host's clock, for a driver such as the Pluto's that
// has neither timestamps nor a word for overflow.
//
// The lag is the host's time less that of the samples. Queues and a busy host add to it for a
// moment, and a loss for good. So its least value early in the run is compared with its least late.
type pace struct {
	rateHz      float64
	want        int64
	start       time.Time
	early, late time.Duration
}

func newPace(rateHz float64, want int64) *pace {
	return &pace{rateHz: rateHz, want: want, start: time.Now(), early: math.MaxInt64, late: math.MaxInt64}
}

func (p *pace) duration(samples int64) time.Duration {
	return time.Duration(float64(samples) / p.rateHz * float64(time.Second))
}

// note takes the number of samples received so far.
func (p *pace) note(samples int64, now time.Time) {
	lag := now.Sub(p.start) - p.duration(samples)
	if samples <= p.want/4 || p.early == math.MaxInt64 {
		p.early = min(p.early, lag)
	}
	if samples >= p.want-p.want/4 {
		p.late = min(p.late, lag)
	}
}

// shortfall is the time that has gone missing, or 0 if crystals and buffers could explain it.
func (p *pace) shortfall() time.Duration {
	const buffering, crystalShare = 100 * time.Millisecond, 1000
	if missing := p.late - p.early; missing > buffering+p.duration(p.want)/crystalShare {
		return missing
	}
	return 0
}
