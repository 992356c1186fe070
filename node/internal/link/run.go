package link

import (
	"math"

	"tandem/frame"
)

const wrap = 1 << 16

// run is one run of a source. Its numbers go on past the header's 16 bits.
type run struct {
	id     int64
	stream uint16

	first, firstAt int64 // the first frame heard
	next           int64 // every frame before this one has been counted
	lastAt         int64 // when the one before next was sent
	splicedAt      int64 // when a splice last repeated a frame, or else firstAt
	barrier        int64 // one more than the highest number verified

	moved      bool // next rests on more than a guess
	used       bool // a frame has had a body
	superseded bool // another run has begun since then

	headers, old streak
	heard        [frame.MaxRelays + 1]int64 // one more than the highest number from each sender
	records      [2 * memoryFrames]record
}

// record is what became of one number.
type record struct {
	seq, at int64
	sum     uint32
	proof   Proof
}

func (r *run) slot(seq int64) *record { return &r.records[seq&int64(len(r.records)-1)] }

// recall returns the record of a number, which is zero if nothing is known of it.
func (r *run) recall(seq int64) record {
	if known := *r.slot(seq); known.seq == seq {
		return known
	}
	return record{}
}

// recallRecent is recall, but for a record that f came too long after to repeat.
func (r *run) recallRecent(f Frame, seq int64) record {
	if known := r.recall(seq); f.SentAt-known.at <= pauseSamples {
		return known
	}
	return record{}
}

// streak counts frames in a row, each of which follows the last in number and in time.
type streak struct {
	seq, at int64
	length  int
	first   Frame
}

func (s *streak) add(f Frame, seq int64) (length int) {
	if step := seq - s.seq; step < 1 || step > nearFrames || !fits(step, f, s.at) || s.length == 0 {
		s.length, s.first = 0, f
	}
	s.seq, s.at = seq, f.SentAt
	s.length++
	return s.length
}

// fits reports whether a source could have moved on by so many frames between a time and f.
func fits(frames int64, f Frame, since int64) bool {
	return frames <= 1 || frames*f.Samples <= f.SentAt-since+f.Samples/2
}

// ahead returns the first number from a given one on that ends in the header's 16 bits.
func ahead(from int64, seq uint16) int64 { return from + int64(seq-uint16(from)) }

// continuedBy reports whether f is just after a frame of this run, or after a short loss.
func (r *run) continuedBy(f Frame) (seq int64, ok bool) {
	if r.barrier > 0 {
		seq = ahead(r.barrier, f.Seq)
		if seq < r.barrier+nearFrames {
			return seq, true
		}
	}
	from := r.next
	if !r.moved {
		from = r.headers.seq + 1
	}
	seq = ahead(from, f.Seq)
	step := seq - from + 1
	return seq, step <= nearFrames || r.moved && step < memoryFrames && fits(step, f, r.lastAt)
}

// silentSince returns the earliest time at which the source may have begun again.
func (r *run) silentSince() int64 { return max(r.lastAt, r.splicedAt) }

// repeatedBy reports whether f has a number that this run passed not long ago.
func (r *run) repeatedBy(f Frame) (seq int64, ok bool) {
	if f.SentAt-r.silentSince() > pauseSamples {
		return 0, false
	}
	until := r.next
	if !r.moved {
		until = r.headers.seq + 1
	}
	seq = ahead(until-memoryFrames, f.Seq)
	return seq, seq < until
}

// keptPaceTo reports whether f is where this run would be after a pause in which the source kept
// its pace. That shows how often the 16 bits have wrapped.
func (r *run) keptPaceTo(f Frame) (seq int64, ok bool) {
	last := r.next - 1
	if !r.moved || last <= r.first || r.lastAt <= r.firstAt || f.SentAt-r.lastAt <= pauseSamples {
		return 0, false
	}
	passed := float64(f.SentAt-r.lastAt) * float64(last-r.first) / float64(r.lastAt-r.firstAt)
	seq = ahead(r.next, f.Seq)
	seq += wrap * int64(max(0, math.Round((passed-float64(seq-last))/wrap)))
	return seq, math.Abs(float64(seq-last)-passed) < min(2*nearFrames+passed/100, memoryFrames)
}

// afterOutage numbers a frame that is far from the last, by its number alone. It returns false if
// the source more likely began again.
func (r *run) afterOutage(f Frame) (seq int64, ok bool) {
	seq = ahead(r.next, f.Seq)
	if seq/wrap == (r.next-1)/wrap {
		return seq, true
	}
	return seq, f.Seq >= nearFrames && seq-r.next < wrap/2
}

// leaps reports whether a frame is further ahead than its time allows.
func (r *run) leaps(f Frame, seq int64) bool {
	return r.moved && seq >= r.next+nearFrames && !fits(seq-r.next+1, f, r.lastAt)
}

// wentBack reports whether a sender of this frame had already passed its number. Each sender keeps
// its own frames in order, so one that has not gone back is merely later than the others.
func (r *run) wentBack(f Frame, seq int64) bool {
	for sender, heard := range &r.heard {
		if f.Senders>>sender&1 == 1 && seq < heard {
			return true
		}
	}
	return false
}

// noteSenders leaves out a header alone that is ahead of the window, since it may be a stray.
func (r *run) noteSenders(f Frame, seq int64) {
	if f.Proof == HeaderOnly && seq > r.next {
		return
	}
	for sender := range r.heard {
		if f.Senders>>sender&1 == 1 {
			r.heard[sender] = max(r.heard[sender], seq+1)
		}
	}
}

// spliced reports whether f can only be a stretch of recording that comes twice: its payload has
// been let through, and a source that began again would still be well short of its number.
func (r *run) spliced(f Frame, seq int64) bool {
	known := r.recall(seq)
	same := f.Proof == Verified && known.proof == Verified && f.Sum == known.sum
	return same && !r.superseded && !fits(int64(f.Seq)-nearFrames, f, r.silentSince())
}

// restarted tells a source that began again with the same stream number, or a recording played
// twice, from a late or repeated burst.
func (r *run) restarted(f Frame, seq int64) bool {
	known := r.recallRecent(f, seq)
	switch {
	case f.Proof == Verified && known.proof == Verified && f.Sum != known.sum:
		return true
	case !r.wentBack(f, seq):
		return false
	case r.old.length > r.longestEcho(f):
		return true
	case f.Proof == HeaderOnly:
		return false
	case known.proof == 0 && seq < r.next-nearFrames && (seq < r.first || f.Proof != Verified):
		return true // it repeats nothing, and is too old to be late
	}
	return r.superseded || seq == 0 && r.headers.seq > 0
}

// longestEcho returns how many old numbers in a row may still be repeats.
func (r *run) longestEcho(f Frame) int {
	first := r.old.first
	switch {
	case f.Proof == BodyHeard:
		return 1 // what a relay drops is lost, and what it repeats is dropped later
	case fits(int64(first.Seq), first, r.silentSince()):
		return shortEchoFrames // a source that began again could have come this far
	}
	return longEchoFrames
}

// wants reports whether a frame adds to what the node has done.
func (r *run) wants(f Frame, seq int64) bool {
	if seq < r.barrier || seq < 0 {
		return false
	}
	if f.Proof == HeaderOnly && r.moved && seq < r.next {
		return false
	}
	return f.Proof > r.recallRecent(f, seq).proof
}

// appendMissed appends the frames between the window and seq of which nothing is known.
func (r *run) appendMissed(gaps []Gap, seq int64) []Gap {
	from := r.next
	for at := max(from, seq-memoryFrames); at <= seq; at++ {
		if at < seq && r.recall(at).proof == 0 {
			continue
		}
		if at > from {
			gaps = append(gaps, Gap{Seq: from, Count: at - from})
		}
		from = at + 1
	}
	return gaps
}

// move puts the window just after a frame. A verified one takes back what headers alone claimed.
func (r *run) move(f Frame, seq int64) {
	r.next, r.lastAt, r.moved, r.old = seq+1, f.SentAt, true, streak{}
	if f.Proof == Verified {
		r.barrier = seq + 1
	}
}
