package channel

import (
	"math"
	"slices"
	"sort"

	"tandem/dsp"
)

// burstGap is the silence, in samples, that ends a burst.
const burstGap = 64

// clock is a node's sample counter against true time t, in samples: it reads t + ahead(t).
// Keeping the small difference apart preserves its precision over days.
type clock struct {
	drift        float64 // ppm·1e-6
	since, start float64 // ahead(since) = start
}

func (c clock) ahead(t float64) float64 { return c.start + c.drift*(t-c.since) }

// when returns the true time at which the counter shows reading.
func (c clock) when(reading float64) float64 {
	return c.since + (reading-c.since-c.start)/(1+c.drift)
}

// retuned returns a clock that takes over from c at true time t with another error.
func (c clock) retuned(t, ppm float64) clock {
	if ppm*1e-6 == c.drift {
		return c
	}
	return clock{drift: ppm * 1e-6, since: t, start: c.ahead(t)}
}

// segment is a burst, or as much of one as came in one call.
type segment struct {
	at, end int64
	burst   int64
	samples [][]complex64
}

// transmitter holds what a node has sent and others may still hear. Silence is not stored.
type transmitter struct {
	segments []segment // in order of time
	bursts   int64
	soundEnd int64 // just after the last sample that was not zero
}

func (t *transmitter) add(at int64, samples [][]complex64) {
	first, last := 0, 0 // the sound not yet stored
	for n := 0; n < len(samples[0]); n++ {
		if silent(samples, n) {
			continue
		}
		now := at + int64(n)
		if begins := t.bursts == 0 || now-t.soundEnd >= burstGap; begins || first == last {
			t.store(at, samples, first, last)
			first = n
			if begins {
				t.bursts++
			}
		}
		for n+burstGap < len(samples[0]) && !silent(samples, n+burstGap) {
			n += burstGap // no gap fits in between
		}
		last, t.soundEnd = n+1, at+int64(n)+1
	}
	t.store(at, samples, first, last)
}

func silent(samples [][]complex64, n int) bool {
	for _, x := range samples {
		if x[n] != 0 {
			return false
		}
	}
	return true
}

// store copies samples first to last, with zero for any that would poison a receiver's sums.
func (t *transmitter) store(at int64, samples [][]complex64, first, last int) {
	if first == last {
		return
	}
	s := segment{at: at + int64(first), end: at + int64(last), burst: t.bursts}
	for _, x := range samples {
		x = slices.Clone(x[first:last])
		if !finite(x) {
			for n := range x {
				if !finite(x[n : n+1]) {
					x[n] = 0
				}
			}
		}
		s.samples = append(s.samples, x)
	}
	t.segments = append(t.segments, s)
}

func finite(x []complex64) bool { return dsp.Energy(x) <= math.MaxFloat32 }

// overlapping returns the segments that have samples from time from up to to.
func overlapping(segments []segment, from, to int64) []segment {
	segments = segments[sort.Search(len(segments), func(i int) bool { return segments[i].end > from }):]
	n := 0
	for n < len(segments) && segments[n].at < to {
		n++
	}
	return segments[:n]
}

// gather returns one antenna's samples from time from on, as many as scratch holds, or nil if that
// antenna is silent.
func gather(scratch []complex64, segments []segment, antenna int, from int64) []complex64 {
	to := from + int64(len(scratch))
	var found []complex64
	for _, s := range segments {
		switch {
		case antenna >= len(s.samples):
			continue
		case s.at <= from && to <= s.end:
			return s.samples[antenna][from-s.at : to-s.at]
		case found == nil:
			found = scratch
			clear(found)
		}
		start := max(from, s.at)
		copy(found[start-from:], s.samples[antenna][start-s.at:])
	}
	return found
}
