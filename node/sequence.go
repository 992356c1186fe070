package node

import (
	"tandem/frame"
	"tandem/scheme"
	"tandem/sync"
)

// sequencer follows the sequence numbers of the last few runs of a source, newest first. The
// relays may still be forwarding one run when the next has begun.
type sequencer struct{ runs [4]*run }

// run is one run of a source. Its numbers go on past the header's 16 bits.
type run struct {
	stream uint16
	next   int64                      // every frame before this one is finished
	begun  bool                       // a frame has been finished
	lastAt int64                      // the start of its latest burst
	heard  [frame.MaxRelays + 1]int64 // one more than the highest number from each sender
}

// run returns the run that a burst belongs to. firstAt is when this node began to listen.
func (s *sequencer) run(b *sync.Burst, firstAt int64) *run {
	for age, r := range s.runs {
		if r != nil && r.stream == b.Header.Stream {
			if !r.restarted(b, age > 0) {
				return r
			}
			break
		}
	}
	r := &run{stream: b.Header.Stream, next: int64(b.Header.Seq)}
	// Earlier frames were missed only if there was time for them to pass while this node listened.
	if _, layout, err := scheme.Plan(&b.Header); err == nil && r.next*int64(layout.SourceSamples()) <= b.Start-firstAt {
		r.next = 0
	}
	copy(s.runs[1:], s.runs[:])
	s.runs[0] = r
	return r
}

func (r *run) unwrap(seq uint16) int64 { return r.next + int64(int16(seq-uint16(r.next))) }

// restarted tells a source that began again with the same stream number, or a recording played
// twice, from a late or repeated burst. superseded says that another run has begun since this one.
func (r *run) restarted(b *sync.Burst, superseded bool) bool {
	// No echo comes after such a pause, and the numbers cannot wrap in less.
	const pauseSamples = 1 << 21
	seq, heard := r.unwrap(b.Header.Seq), r.heard[b.Header.Sender]
	switch {
	case seq < r.next-2*maxFramesInFlight:
		return true
	case seq < 0:
		return r.begun
	case seq < heard && (superseded || b.Start-r.lastAt > pauseSamples):
		return true
	}
	return b.Header.Seq == 0 && seq < r.next && heard > seq+1
}

// admit returns a burst's full number, and whether its frame is still to be finished.
func (r *run) admit(b *sync.Burst) (seq int64, fresh bool) {
	seq = r.unwrap(b.Header.Seq)
	r.heard[b.Header.Sender], r.lastAt = max(r.heard[b.Header.Sender], seq+1), b.Start
	if !r.begun && seq >= 0 {
		// A node that joins a run may hear the source first, which is a turnaround ahead of the relays.
		r.next = min(r.next, seq)
	}
	return seq, seq >= r.next
}

// finish closes a frame, and returns how many before it were never heard of.
func (r *run) finish(seq int64) (missed int64) {
	missed, r.next, r.begun = seq-r.next, seq+1, true
	return missed
}

// reportMissed reports the frames just before seq.
func (l *listener) reportMissed(count, seq int64) {
	if count > 0 {
		e := l.newEvent(nil, nil, frame.Layout{})
		e.Seq, e.Count, e.AtSample = seq-count, count, l.finder.Searched()
		l.report(Missed)
	}
}

// countDuplicate counts a burst that can add nothing to its frame.
func (l *listener) countDuplicate() { l.count(func(t *Totals) { t.FramesDuplicate++ }) }
