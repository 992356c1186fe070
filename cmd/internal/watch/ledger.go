package watch

import (
	"math"
	"time"

	"tandem/cmd/internal/control"
	"tandem/cmd/internal/dashboard"
)

// ledger sets the source's count of frames against the destination's list of those it delivered.
// So it counts the losses of a dead link too, of which a destination alone sees nothing. Frames
// of which no destination can give an account count as neither delivered nor lost.
type ledger struct {
	earlier dashboard.Count // of the stretches before this one, but the bytes of all
	stretch
	destination  string // its instance
	payloadBytes int64  // its total at the last look
}

// stretch is a part of one run, all heard by one destination. Its numbers are those of frames.
type stretch struct {
	run                        runID
	first, settled, changeFrom int64 // frames below settled have arrived, or are given up
	good, goodSinceChange      int64
	arrived                    [control.KeptDeliveries]int64 // each frame's number plus 1
	inFlight                   []mark
	// lastSeq is the destination's latest. Until it moves from staleSeq, it is that of an earlier
	// run with the same number.
	lastSeq, staleSeq int64
}

type runID struct {
	order
	number int
}

// mark says how many frames the source had sent by a time on the destination's sample clock.
type mark struct{ atSample, sent int64 }

func (l *ledger) begin(run runID, first int64) {
	stale := int64(-1)
	if run != l.run && run.number == l.run.number {
		stale = l.lastSeq
	}
	l.earlier = l.count()
	l.stretch = stretch{run: run, first: first, settled: first, changeFrom: first, lastSeq: -1, staleSeq: stale}
}

func (l *ledger) update(source, destination control.Status) {
	if source.Instance == "" || destination.Totals.SamplesRead == 0 {
		return
	}
	run, sent := runID{orderOf(source), source.Progress.Run}, source.Progress.Sent
	switch {
	case destination.Instance != l.destination:
		l.begin(run, sent)
		l.destination, l.payloadBytes, l.staleSeq = destination.Instance, destination.Totals.PayloadBytes, -1
	case run != l.run:
		l.begin(run, 0)
	}
	l.earlier.Bytes += destination.Totals.PayloadBytes - l.payloadBytes
	l.payloadBytes = destination.Totals.PayloadBytes
	if d := destination.Delivered; d.Bits != nil && d.Run == run.number && d.LastSeq != l.staleSeq {
		l.book(d, sent)
	}

	now := destination.Totals.SamplesRead
	switch last := len(l.inFlight) - 1; {
	case last >= 0 && l.inFlight[last].atSample == now: // the clock stands still while the radio is absent
		l.inFlight[last].sent = sent
	case last < 0 || l.inFlight[last].sent != sent:
		l.inFlight = append(l.inFlight, mark{now, sent})
	}
	for len(l.inFlight) > 0 && float64(now-l.inFlight[0].atSample) > flightSeconds(source)*destination.Radio.RateHz {
		l.settled = max(l.settled, l.inFlight[0].sent)
		l.inFlight = l.inFlight[1:]
	}
}

// flightSeconds is longer than a frame takes from the source's queue to the destination. One that
// comes later still is counted as delivered after all.
func flightSeconds(source control.Status) float64 {
	turnaround, _ := time.ParseDuration(control.Text(source.Settings["turnaround"])) // 0 if it has none
	return 1 + 2*turnaround.Seconds()
}

// book takes in the destination's list. Frames come in order, so the last settles all before it.
func (l *ledger) book(d control.Deliveries, sent int64) {
	// A destination that joins late knows a frame's number only as a header has it.
	const headerNumbers = 1 << 16
	shift := headerNumbers * int64(math.Round(float64(sent-d.LastSeq)/headerNumbers))
	end := d.LastSeq + shift + 1
	oldest := end - control.KeptDeliveries
	if oldest > l.settled {
		l.begin(l.run, oldest)
	}
	for n := max(l.first, oldest); n < end; n++ {
		if !d.Has(n-shift) || l.has(n) {
			continue
		}
		l.arrived[n%control.KeptDeliveries] = n + 1
		l.good++
		if n >= l.changeFrom {
			l.goodSinceChange++
		}
	}
	l.settled, l.lastSeq, l.staleSeq = max(l.settled, end), d.LastSeq, -1
}

func (s *stretch) has(frame int64) bool { return s.arrived[frame%control.KeptDeliveries] == frame+1 }

// noteChange starts sinceChange afresh, from the frames that the source has yet to send.
func (l *ledger) noteChange(source control.Status) {
	l.changeFrom, l.goodSinceChange = max(l.settled, source.Progress.Sent), 0
}

func (l *ledger) count() dashboard.Count {
	return dashboard.Count{Good: l.earlier.Good + l.good, Lost: l.earlier.Lost + l.settled - l.first - l.good, Bytes: l.earlier.Bytes}
}

func (l *ledger) sinceChange() dashboard.Count {
	return dashboard.Count{Good: l.goodSinceChange, Lost: max(0, l.settled-l.changeFrom) - l.goodSinceChange}
}
