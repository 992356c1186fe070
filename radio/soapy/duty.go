package soapy

import (
	"fmt"
	"math"

	"tandem/radio"
)

var errDuty = fmt.Errorf("%w: it would exceed --max-duty", radio.ErrDropped)

// dutyLimit is a token bucket over radio time, in samples. A rested radio may transmit for duty
// seconds without a break; in the long run it transmits for at most that share of the time.
type dutyLimit struct {
	duty, capacity float64
	credit         float64 // at the end of the last burst
	end            int64
}

func newDutyLimit(duty, rateHz float64) dutyLimit {
	capacity := duty * (1 - duty) * rateHz
	return dutyLimit{duty: duty, capacity: capacity, credit: capacity}
}

// rested returns when the debt is paid. A burst may start then, however long it is.
func (d *dutyLimit) rested() int64 {
	if d.credit >= 0 {
		return math.MinInt64
	}
	return d.end + int64(math.Ceil(-d.credit/d.duty))
}

// spend accounts for a burst, unless the limit forbids it.
func (d *dutyLimit) spend(at int64, samples int, mayBorrow bool) bool {
	credit := min(d.capacity, d.credit+d.duty*float64(max(at-d.end, 0)))
	if at < d.rested() && (!mayBorrow || credit < -d.capacity) {
		return false
	}
	d.credit, d.end = credit-(1-d.duty)*float64(samples), at+int64(samples)
	return true
}
