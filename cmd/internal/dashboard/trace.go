package dashboard

import (
	"math"

	"tandem/node"
)

const tracedFrames = 256

// trace is a ring of what became of the latest frames at a destination, lost ones included.
type trace struct {
	frames [tracedFrames]tracedFrame
	n      uint64
	missed int64 // frames since the newest that left no event of their own
}

type tracedFrame struct {
	atSample int64
	lost     bool
	heard    [maxTransmitters]bool
	pathDB   [maxTransmitters]float64
}

// tracePoint is one frame of a trace.
type tracePoint struct {
	// AtSeconds is on the radio's sample clock.
	AtSeconds float64 `json:"at_seconds"`
	Lost      bool    `json:"lost"`
	// PathsDB holds, for each transmitter that was heard, the SNR of its path's weaker hop.
	PathsDB map[int]float64 `json:"paths_db"`
}

func (t *trace) add(e *node.Event) {
	if e.Result == node.Missed {
		t.missed += e.Count
		return
	}
	if e.Result != node.OK && e.Result != node.BadPayload {
		return // a bad header comes again as a missed frame
	}
	if t.n > 0 {
		t.spreadMissed(t.frames[(t.n-1)%tracedFrames].atSample, e.AtSample)
	}
	t.missed = 0
	f := tracedFrame{atSample: e.AtSample, lost: e.Result != node.OK}
	for _, a := range e.Heard {
		weaker := a.SNRdB
		if a.ID > 0 {
			weaker = min(weaker, a.FirstHopSNRdB)
		}
		if a.ID >= 0 && a.ID < maxTransmitters && finite(weaker) {
			f.heard[a.ID], f.pathDB[a.ID] = true, weaker
		}
	}
	t.push(f)
}

// spreadMissed places the frames that were never heard evenly between the two that were.
func (t *trace) spreadMissed(from, to int64) {
	if to < from { // the radio's clock began again
		t.n = 0
		return
	}
	step := float64(to-from) / float64(t.missed+1)
	for i := max(0, t.missed-tracedFrames); i < t.missed; i++ {
		t.push(tracedFrame{atSample: from + int64(step*float64(i+1)), lost: true})
	}
}

func (t *trace) push(f tracedFrame) {
	t.frames[t.n%tracedFrames] = f
	t.n++
}

// points lists the frames, oldest first.
func (t *trace) points(rateHz float64) (points []tracePoint) {
	if !(rateHz > 0) {
		return nil
	}
	for n := t.n - min(t.n, tracedFrames); n < t.n; n++ {
		f := &t.frames[n%tracedFrames]
		p := tracePoint{AtSeconds: math.Round(float64(f.atSample)/rateHz*1e6) / 1e6, Lost: f.lost, PathsDB: map[int]float64{}}
		for id, heard := range f.heard {
			if heard {
				p.PathsDB[id] = math.Round(f.pathDB[id]*10) / 10
			}
		}
		points = append(points, p)
	}
	return points
}
