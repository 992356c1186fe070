package soapy

import (
	"fmt"
	"math"
	"sync"
	"sync/atomic"

	"tandem/dsp"
	"tandem/radio"
)

// maxQueuedSamples bounds the bursts that wait for their time, on each antenna.
const maxQueuedSamples = 1 << 23

// burst is the queue's own copy of a radio.Burst, with every channel filled in.
type burst struct {
	at      int64
	samples [][]complex64
}

func (b *burst) end() int64 { return b.at + int64(len(b.samples[0])) }

// queue holds bursts from Send until the device takes them. It outlives any one link.
type queue struct {
	wake chan struct{} // there is news for the goroutine that writes

	late, underflows atomic.Int64

	mu       sync.Mutex
	bursts   []*burst
	spare    []*burst
	samples  int
	promised int64 // no burst that is not yet queued starts before this
	duty     dutyLimit
}

func newQueue(s *settings) *queue {
	return &queue{wake: make(chan struct{}, 1), promised: math.MinInt64, duty: newDutyLimit(s.MaxDuty, s.RateHz)}
}

func (q *queue) promise(until int64) {
	q.mu.Lock()
	q.promised = max(q.promised, until)
	q.mu.Unlock()
	notify(q.wake)
}

// push copies a burst. A source is allowed some debt, so that it can finish a batch of frames
// before it waits for the duty-cycle limit.
func (q *queue) push(b radio.Burst, channels int, source bool) error {
	n := len(b.Samples[0])
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.samples+n > maxQueuedSamples {
		return fmt.Errorf("%w: %d samples are already waiting", radio.ErrDropped, q.samples)
	}
	if !q.duty.spend(b.At, n, source) {
		return errDuty
	}
	var own *burst
	if last := len(q.spare) - 1; last >= 0 {
		own, q.spare = q.spare[last], q.spare[:last]
	} else {
		own = &burst{samples: makeChannels(channels, 0)}
	}
	own.at = b.At
	dropFirst(own.samples, len(own.samples[0]))
	appendZeros(own.samples, n)
	for ch, x := range b.Samples {
		copy(own.samples[ch], x)
		dsp.Clip(own.samples[ch], fullScale) // before a filter can spread a NaN
	}
	q.bursts = append(q.bursts, own)
	q.samples += n
	q.promised = max(q.promised, own.end())
	notify(q.wake)
	return nil
}

// peek returns the first burst, or nil, and the time before which no other will be added.
func (q *queue) peek() (first *burst, promised int64) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.bursts) > 0 {
		first = q.bursts[0]
	}
	return first, q.promised
}

// pop removes the first burst, whose memory Send may then reuse.
func (q *queue) pop() {
	q.mu.Lock()
	defer q.mu.Unlock()
	first := q.bursts[0]
	q.bursts = q.bursts[:copy(q.bursts, q.bursts[1:])]
	q.samples -= len(first.samples[0])
	q.spare = append(q.spare, first)
}

// popLate removes the first burst, unsent.
func (q *queue) popLate() {
	q.pop()
	q.late.Add(1)
}

// free returns the first time at which the promises made and the duty-cycle limit allow a burst.
func (q *queue) free() int64 {
	q.mu.Lock()
	defer q.mu.Unlock()
	return max(q.promised, q.duty.rested())
}
