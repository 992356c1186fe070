package link

import (
	"flag"
	"os"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestMain(m *testing.M) {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": "200", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	os.Exit(m.Run())
}

const burstSamples, periodSamples = 2000, 4500

// source is the model of one source: numbers that never wrap, and what its listener has had.
type source struct {
	stream uint16
	run    uint32 // goes into every payload, unless the source sends a test pattern
	next   int64

	recent  []Frame // the last few that were let through
	id      int64   // the window's number for this run, or 0
	counted int64   // every frame before this true number is reported, as heard or as missed
	mayDrop int     // frames that may yet pass for repeats of the run before
	heard   map[int64]bool
}

// world drives a Window as a destination or, with BodyHeard, as a relay would.
type world struct {
	window  Window
	proof   Proof
	now     int64
	sources []*source
	runs    uint32
	begun   map[int64]bool
	exact   bool // nothing has happened that makes the count of missed frames a guess
}

func (w *world) frame(s *source, proof Proof) Frame {
	f := Frame{Stream: s.stream, Seq: uint16(s.next), SentAt: w.now, Samples: burstSamples, Senders: 1, Proof: proof}
	if proof == Verified {
		f.Sum = s.run<<16 | uint32(f.Seq)
	}
	return f
}

// pass lets time go by for so many frames of every source.
func (w *world) pass(frames int64) {
	w.now += frames * periodSamples
	for _, s := range w.sources {
		s.next += frames
	}
}

// hear takes one frame from every source, and holds the window to the model.
func (w *world) hear(t *rapid.T, proof Proof) {
	for _, s := range w.sources {
		f := w.frame(s, proof)
		v := w.window.Close(f)
		if !v.Fresh {
			s.mayDrop--
			if s.mayDrop < 0 && (proof > HeaderOnly || w.exact) {
				t.Fatalf("frame %d of stream %d was dropped", s.next, s.stream)
			}
			continue
		}
		if proof > HeaderOnly {
			if !w.begun[v.Run] { // an old number after another run has begun is a run of its own
				w.begun[v.Run] = true
				for _, other := range w.sources {
					other.recent = nil
				}
			}
			longestEcho := map[Proof]int{Verified: 3, BodyHeard: 1}[proof]
			s.recent = append(s.recent, f)
			s.recent = s.recent[max(0, len(s.recent)-longestEcho):]
		}
		if uint16(v.Seq) != f.Seq || v.Seq < 0 {
			t.Fatalf("frame %d was numbered %d", s.next, v.Seq)
		}
		if w.exact {
			s.account(t, v, proof)
		}
	}
	w.pass(1)
}

// account checks that each frame is reported once, under its true number.
func (s *source) account(t *rapid.T, v Verdict, proof Proof) {
	if s.id == 0 {
		s.id = v.Run
	}
	if v.Run != s.id || v.Seq != s.next {
		t.Fatalf("frame %d of run %d was taken for frame %d of run %d", s.next, s.id, v.Seq, v.Run)
	}
	s.heard[s.next] = true
	skipHeard := func() {
		for s.heard[s.counted] {
			s.counted++
		}
	}
	for _, gap := range v.Missed {
		skipHeard()
		if gap.Seq != s.counted || gap.Count < 1 {
			t.Fatalf("missed %+v, where the first frame not reported is %d", gap, s.counted)
		}
		for seq := range s.heard {
			if seq >= gap.Seq && seq < gap.Seq+gap.Count {
				t.Fatalf("missed %+v, though %d was heard", gap, seq)
			}
		}
		s.counted += gap.Count
	}
	skipHeard()
	if proof == Verified && s.counted != s.next+1 {
		t.Fatalf("frame %d was delivered with frame %d not reported", s.next, s.counted)
	}
}

func newWorld(t *rapid.T) *world {
	w := &world{proof: rapid.SampledFrom([]Proof{Verified, BodyHeard}).Draw(t, "proof"), exact: true, begun: map[int64]bool{}}
	for i := range rapid.IntRange(1, 2).Draw(t, "sources") {
		w.sources = append(w.sources, &source{stream: uint16(i), heard: map[int64]bool{}})
	}
	return w
}

var outages = rapid.OneOf(rapid.Int64Range(1, 40), rapid.Int64Range(1, 400_000),
	rapid.Custom(func(t *rapid.T) int64 { // around where 15 and 16 bits run out
		return rapid.Int64Range(1, 6).Draw(t, "halves")<<15 + rapid.Int64Range(-2100, 2100).Draw(t, "off")
	}))

// steady returns what happens on a link whose sources keep running.
func (w *world) steady() map[string]func(*rapid.T) {
	return map[string]func(*rapid.T){
		"frames": func(t *rapid.T) {
			for range rapid.IntRange(1, 30).Draw(t, "count") {
				w.hear(t, w.proof)
			}
		},
		"bad payload": func(t *rapid.T) { w.hear(t, HeaderOnly) },
		"loss":        func(t *rapid.T) { w.pass(rapid.Int64Range(1, 14).Draw(t, "count")); w.hear(t, w.proof) },
		"outage": func(t *rapid.T) {
			w.pass(outages.Draw(t, "count"))
			for range consistentHeaders {
				w.hear(t, w.proof)
			}
		},
		"repeat": func(t *rapid.T) {
			s := rapid.SampledFrom(w.sources).Draw(t, "source")
			for _, f := range s.recent {
				if w.now-f.SentAt > nearFrames*periodSamples || f.Seq == 0 || s.mayDrop > 0 {
					continue // that is how a source that began again looks
				}
				f.SentAt, f.Senders = w.now, rapid.SampledFrom([]uint8{1, 2}).Draw(t, "senders")
				if w.window.Close(f).Fresh {
					t.Fatalf("frame %d was let through twice", f.Seq)
				}
			}
			w.hear(t, w.proof)
		},
	}
}

func TestEveryFrameIsReportedOnceUnderItsTrueNumber(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := newWorld(t)
		w.pass(rapid.SampledFrom([]int64{0, 1, 33_000, wrap - 10}).Draw(t, "frames before the link comes up"))
		for range consistentHeaders {
			w.hear(t, w.proof)
		}
		t.Repeat(w.steady())
	})
}

func TestNothingWedgesTheWindow(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := newWorld(t)
		w.exact = false
		w.pass(outages.Draw(t, "frames before the node starts"))
		w.window.ListeningSince = w.now
		actions := w.steady()
		actions["stray headers"] = func(t *rapid.T) {
			s := rapid.SampledFrom(w.sources).Draw(t, "source")
			f := w.frame(s, HeaderOnly)
			f.Seq += rapid.OneOf(rapid.Uint16(), rapid.Uint16Range(0, 700)).Draw(t, "ahead")
			f.Stream += rapid.SampledFrom([]uint16{0, 0, 0, 100}).Draw(t, "other stream")
			for range rapid.IntRange(1, 2).Draw(t, "count") {
				w.window.Close(f)
				f.Seq++
			}
			w.hear(t, w.proof)
		}
		actions["restart"] = func(t *rapid.T) {
			s := rapid.SampledFrom(w.sources).Draw(t, "source")
			s.next, s.recent = 0, nil
			w.pass(rapid.Int64Range(0, 5).Draw(t, "first frames lost"))
			if rapid.Bool().Draw(t, "new stream") {
				w.runs++
				s.stream, s.mayDrop = uint16(2+w.runs), 0
				return
			}
			s.mayDrop = 3
			if w.proof == Verified && rapid.Bool().Draw(t, "new payloads") {
				w.runs++
				s.run = w.runs
			}
			for range 2 * nearFrames {
				w.hear(t, w.proof)
			}
			s.mayDrop = 0
		}
		t.Repeat(actions)
	})
}

// script feeds a window frames of one stream, a period apart, and returns those let through.
type script struct {
	Window
	now    int64
	missed int64
}

func (s *script) play(proof Proof, senders uint8, sum uint32, from, to int) (fresh []int) {
	for seq := from; seq <= to; seq++ {
		s.now += periodSamples
		v := s.Close(Frame{Seq: uint16(seq), SentAt: s.now, Samples: burstSamples, Senders: senders, Proof: proof, Sum: sum})
		if v.Fresh {
			fresh = append(fresh, seq)
		}
		for _, gap := range v.Missed {
			s.missed += gap.Count
		}
	}
	return fresh
}

func TestARelayThatIsLaterThanItsGuardIsNoRestart(t *testing.T) {
	var s script
	s.play(Verified, 1<<1, 0, 0, 19)
	if again := s.play(Verified, 1<<2, 0, 0, 19); len(again) > 0 {
		t.Errorf("frames %v were delivered twice", again)
	}
}

func TestNewPayloadsUnderOldNumbersAreANewRunAtOnce(t *testing.T) {
	var s script
	s.play(Verified, 1, 1, 0, 99)
	if fresh := s.play(Verified, 1, 2, 1, 3); !slices.Equal(fresh, []int{1, 2, 3}) || s.missed != 1 {
		t.Errorf("frames %v were delivered and %d missed, want 1 to 3 and frame 0", fresh, s.missed)
	}
}

func TestHeadersAloneCountLossesButShutNothingOut(t *testing.T) {
	var s script
	s.play(Verified, 1, 0, 0, 9)
	s.play(HeaderOnly, 1, 0, 640, 645)
	if s.missed != 0 {
		t.Errorf("headers that no source had time to reach moved the window by %d", s.missed)
	}
	s.now += 700 * periodSamples
	s.play(HeaderOnly, 1, 0, 680, 681)
	if s.missed != 0 {
		t.Errorf("two headers moved the window by %d", s.missed)
	}
	s.play(HeaderOnly, 1, 0, 682, 682)
	if s.missed != 664 {
		t.Errorf("three headers counted %d frames as missed, want 664", s.missed)
	}
	if fresh := s.play(Verified, 1, 0, 10, 700); len(fresh) != 691 {
		t.Errorf("%d of the next 691 frames were delivered", len(fresh))
	}
}

func TestAnotherSourceWithTheSameStreamNumberCostsNothing(t *testing.T) {
	var s script
	s.play(Verified, 1, 0, 0, 9)
	for seq := 10; seq < 200; seq++ {
		if len(s.play(Verified, 1, 1, seq+630, seq+630))+len(s.play(Verified, 1, 0, seq, seq)) != 2 {
			t.Fatalf("a frame was dropped at %d", seq)
		}
	}
}

func TestOldFramesInTheMiddleOfARunAreNotDelivered(t *testing.T) {
	var s script
	s.play(Verified, 1, 0, 0, 4)
	s.play(Verified, 1, 0, 6, 39)
	for i, stretch := range [][2]int{{5, 5}, {10, 19}, {3, 6}} {
		if again := s.play(Verified, 1, 0, stretch[0], stretch[1]); len(again) > 0 {
			t.Errorf("frames %v were delivered after frame 39", again)
		}
		s.play(Verified, 1, 0, 40+i, 40+i)
	}
	if fresh := s.play(Verified, 1, 0, 43, 44); len(fresh) != 2 || s.missed != 1 {
		t.Errorf("then came frames %v, with %d missed", fresh, s.missed)
	}
}

// Two of the stretches outlast the pause that ends a run.
func TestASpliceOfAnyLengthRepeatsNothing(t *testing.T) {
	for _, from := range []int{980, 100, 30} {
		var s script
		s.play(Verified, 1, 0, 0, 999)
		again := s.play(Verified, 1, 0, from, 989)
		s.play(HeaderOnly, 1, 0, 990, 995)
		if fresh := s.play(Verified, 1, 0, 996, 1001); len(again) > 0 || !slices.Equal(fresh, []int{1000, 1001}) || s.missed != 0 {
			t.Errorf("from %d: %d frames came again, and then %v, with %d missed", from, len(again), fresh, s.missed)
		}
	}
}

func TestARestartIsNoSplice(t *testing.T) {
	for name, c := range map[string]struct {
		sum                   uint32
		from, silent, mayLose int
	}{
		"its first frames faded":      {from: 100, silent: 100, mayLose: shortEchoFrames},
		"its first frames were cut":   {from: nearFrames, mayLose: longEchoFrames},
		"many were cut, new payloads": {from: 100, sum: 1, mayLose: longEchoFrames},
	} {
		var s script
		s.play(Verified, 1, 0, 0, 999)
		s.now += int64(c.silent) * periodSamples
		if lost := 1000 - c.from - len(s.play(Verified, 1, c.sum, c.from, 999)); lost > c.mayLose {
			t.Errorf("%s: %d frames were lost", name, lost)
		}
	}
}
