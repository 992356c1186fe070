package link

import "slices"

const (
	// MaxFramesInFlight limits the frames that relays and destination hold during a turnaround.
	MaxFramesInFlight = 1024

	// A frame is recognised as a repeat up to memoryFrames back, and pauseSamples after its run
	// last moved. No echo comes after such a pause.
	memoryFrames = 2 * MaxFramesInFlight
	pauseSamples = 1 << 21
	// nearFrames is the longest step that needs no explaining.
	nearFrames = 16
	// So many headers in a row, each following the last, move the window with no payload.
	consistentHeaders = 3
	// More old numbers in a row than this, each following the last, are a new run.
	shortEchoFrames, longEchoFrames = 3, 12
	maxRuns                         = 8
)

// Proof is how much of a frame a node has.
type Proof uint8

// A relay that amplifies never has more than BodyHeard.
const (
	HeaderOnly Proof = iota + 1
	BodyHeard
	Verified // the payload passed its CRC
)

// Frame is a frame of which a node has heard all that it will.
type Frame struct {
	Stream, Seq uint16
	SentAt      int64 // when the source's burst began, or would have been heard to
	Samples     int64 // the length of that burst; positive
	Senders     uint8 // bit i is set if sender i was heard; the source is 0
	Proof       Proof
	Sum         uint32 // of the payload, if Verified
}

// Verdict is what to do with a frame.
type Verdict struct {
	// Fresh is false for a frame that is repeated or too late. The rest is then zero.
	Fresh bool
	Run   int64 // counts the runs heard, from 1
	Seq   int64 // the frame's number, which goes on past the header's 16 bits
	// Missed lists earlier frames of which nothing was heard. It lasts until the next call.
	Missed []Gap
}

// Gap is Count frames from Seq on.
type Gap struct{ Seq, Count int64 }

// Window follows the last few runs of one or more sources. Its rules are these:
//
//  1. A frame belongs to the latest run of its stream that it continues or repeats. Failing that
//     it ends an outage of any length, or begins a new run if its number went back.
//  2. Only a verified payload, or several consistent headers, move a run on and count what it missed.
//  3. Only a verified payload shuts out the frames before it. So no header can wedge a node.
//  4. A repeat is dropped, until it shows itself to be a source that began again.
//
// The zero value is ready to use.
type Window struct {
	// ListeningSince is when the node began to listen. Frames before that were not missed.
	ListeningSince int64

	runs   []*run // the latest to be heard first
	begun  int64
	missed []Gap
}

// Close takes a frame. Those of one run must come in the order in which they were sent, but for
// those that a late or repeated burst brings.
func (w *Window) Close(f Frame) Verdict {
	r, seq := w.place(f)
	switch {
	case r.spliced(f, seq):
		r.splicedAt, r.old = f.SentAt, streak{}
	case !r.wants(f, seq) || seq < r.next-nearFrames:
		if r.wentBack(f, seq) {
			r.old.add(f, seq)
		}
		if r.restarted(f, seq) {
			r, seq = w.begin(f, r), int64(f.Seq)
		}
	}
	r.noteSenders(f, seq)
	if !r.wants(f, seq) {
		return Verdict{}
	}

	w.missed = w.missed[:0]
	inARow, needed := r.headers.add(f, seq), consistentHeaders
	if r.leaps(f, seq) {
		needed = nearFrames
	}
	if f.Proof == Verified || inARow >= needed && seq >= r.next {
		w.missed = r.appendMissed(w.missed, seq)
		if f.Proof == Verified && r.leaps(f, seq) {
			r = w.fork(r, f, seq)
		}
		r.move(f, seq)
	}
	w.accept(r, f, seq)
	return Verdict{Fresh: true, Run: r.id, Seq: seq, Missed: w.missed}
}

// place returns a frame's run and its full number.
func (w *Window) place(f Frame) (*run, int64) {
	var latest *run
	for _, r := range w.runs {
		if r.stream != f.Stream {
			continue
		}
		if seq, ok := r.keptPaceTo(f); ok {
			return r, seq
		}
		if seq, ok := r.continuedBy(f); ok {
			return r, seq
		}
		if seq, ok := r.repeatedBy(f); ok && seq >= r.first {
			return r, seq
		}
		if latest == nil && r.moved {
			latest = r
		}
	}
	if latest != nil {
		if seq, ok := latest.repeatedBy(f); ok && (seq >= 0 || latest.barrier > 0) {
			return latest, seq
		}
		if seq, ok := latest.afterOutage(f); ok {
			return latest, seq
		}
	}
	return w.begin(f, latest), int64(f.Seq)
}

// begin starts a run. before, if not nil, is the last one with the same stream number.
func (w *Window) begin(f Frame, before *run) *run {
	seq, since := int64(f.Seq), w.ListeningSince
	if before != nil {
		since = before.lastAt - nearFrames*f.Samples // a recording may have been cut
	}
	w.begun++
	r := w.newRun(w.begun, f, seq)
	// Earlier frames were missed only if there was time for them to pass.
	if seq*f.Samples <= f.SentAt-since {
		r.next = 0
	}
	return r
}

// fork carries a run on from a frame that is further ahead than time allows. Either samples were
// lost unannounced, or it is another source's frame and the run will go on where it was.
func (w *Window) fork(r *run, f Frame, seq int64) *run {
	w.promote(r) // so that it is not the one forgotten
	forked := w.newRun(r.id, f, seq)
	forked.used = true
	forked.noteSenders(f, seq)
	return forked
}

// newRun forgets the oldest run if it must, but first one that stray headers may have made.
func (w *Window) newRun(id int64, f Frame, seq int64) *run {
	if len(w.runs) < maxRuns {
		w.runs = append(w.runs, new(run))
	}
	r := w.runs[len(w.runs)-1]
	for _, candidate := range w.runs {
		if !candidate.moved && !candidate.used {
			r = candidate
		}
	}
	*r = run{id: id, stream: f.Stream, first: seq, firstAt: f.SentAt, next: seq, lastAt: f.SentAt, splicedAt: f.SentAt}
	return r
}

// accept records a fresh frame.
func (w *Window) accept(r *run, f Frame, seq int64) {
	*r.slot(seq) = record{seq: seq, at: f.SentAt, sum: f.Sum, proof: f.Proof}
	if !r.moved {
		r.lastAt = f.SentAt
	}
	if f.Proof > HeaderOnly {
		if !r.used {
			for _, other := range w.runs {
				other.superseded = true
			}
		}
		r.used, r.superseded, r.old = true, false, streak{}
	}
	// A stray header must not bring back a run that has ended.
	if f.Proof > HeaderOnly || !r.moved || seq < r.next {
		w.promote(r)
	}
}

func (w *Window) promote(r *run) {
	copy(w.runs[1:], w.runs[:slices.Index(w.runs, r)])
	w.runs[0] = r
}
