package dashboard

import (
	"encoding/json"
	"math"
	"math/cmplx"
	"slices"
	"testing"
	"time"

	"tandem/node"
)

func heard(arrivals ...node.Arrival) *node.Event {
	return &node.Event{Result: node.OK, Scheme: "tr-ofdm", Heard: arrivals, Symbols: make([]complex64, 500)}
}

func TestViewSaysWhetherSymbolsArePrecoded(t *testing.T) {
	for name, want := range map[string]bool{"otp-df": true, "tr-ofdm": false, "from a later version": false} {
		m := NewMonitor(1e5)
		m.frame(&node.Event{Scheme: name})
		if got := m.view(time.Time{}).Precoded; got != want {
			t.Errorf("%s: got %v", name, got)
		}
	}
}

func TestCallbacksNeitherWaitNorAllocate(t *testing.T) {
	m := NewMonitor(1e5)
	o, event := m.Observer(Destination), heard(node.Arrival{ID: 1})
	samples, at := [][]complex64{make([]complex64, 4096)}, int64(0)
	call := func() {
		o.Frame(event)
		o.Samples(at, samples, false)
		at += 4096
	}
	if allocs := testing.AllocsPerRun(100, call); allocs != 0 {
		t.Errorf("%v allocations for each block", allocs)
	}
	if len(m.tap.segments) != cap(m.tap.segments) {
		t.Fatal("the queue of segments should be full by now")
	}
	m.mu.Lock() // a reader that is stuck for good
	defer m.mu.Unlock()
	call()
}

func TestWaterfallPlacesAToneAtAnyReadSize(t *testing.T) {
	tone := make([]complex64, 20000)
	for n := range tone {
		tone[n] = complex64(cmplx.Rect(0.1, -2*math.Pi*float64(n)/4)) // −20 dBFS at −rate/4
	}
	tone[3] = complex(float32(math.NaN()), 0)
	for _, size := range []int{1, 100, 4096} {
		tap, w, at := newTap(1e5), newWaterfall(), int64(1000)
		for block := range slices.Chunk(tone, size) {
			tap.feed(at, [][]complex64{block})
			at += int64(len(block))
		}
		w.advance(tap.segments)
		w.advance(tap.segments)
		if newest := slices.Min(w.rows[:bins]); newest != noSignal {
			t.Errorf("reads of %d: a row with no samples shows −%d dBFS", size, newest)
		}
		if row := w.rows[bins : 2*bins]; row[bins/4] != 20 || row[3*bins/4] < 100 {
			t.Errorf("reads of %d: the tone is at −%d dBFS and its mirror at −%d", size, row[bins/4], row[3*bins/4])
		}
	}
}

func TestLinksAverageAndExpire(t *testing.T) {
	m := NewMonitor(1e6)
	m.frame(heard(node.Arrival{ID: 1, SNRdB: 40}, node.Arrival{ID: 2, SNRdB: 40}))
	m.frame(heard(node.Arrival{ID: 1, SNRdB: 0}))
	m.frame(heard(node.Arrival{ID: 1, SNRdB: 10 * math.Log10(19)}))
	start := time.Now()
	for i, after := range []time.Duration{0, 2 * linkWindow, 2 * linkWindow} {
		m.recent.frames[i].when = start.Add(after)
	}
	links := m.view(start).Links
	if len(links) != 1 || links[0].ID != 1 || math.Abs(links[0].SNRdB-10) > 1e-9 {
		t.Errorf("got %+v, want relay 1 alone at the mean power of 1 and 19", links)
	}
	if v := m.view(start.Add(time.Hour)); len(v.Links)+len(v.Symbols) != 0 {
		t.Error("old frames are still shown")
	}
}

func TestNonFiniteMeasurementsAreLeftOut(t *testing.T) {
	m, e := NewMonitor(1e6), heard(node.Arrival{ID: 1, SNRdB: math.Inf(1)}, node.Arrival{ID: 2})
	e.Symbols[0] = complex(float32(math.NaN()), 0)
	m.frame(e)
	v := m.view(time.Time{})
	if _, err := json.Marshal(v); err != nil || len(v.Links) != 1 {
		t.Errorf("%d links, error %v", len(v.Links), err)
	}
}

func TestHistory(t *testing.T) {
	var h history
	now := time.Now()
	for n := range int64(100) {
		now = now.Add(2 * time.Second)
		h.add(now, countOf(Relay, node.Totals{
			FramesOK: 6 * n, FramesSent: 6 * n, FramesMissed: n, FramesBadHeader: n, FramesBadPayload: n, PayloadBytes: 100 * n,
		}))
	}
	if r := h.headline(now); *r.LossPercent != 25 || r.BitsPerSec != 400 {
		t.Errorf("%v%% lost at %v bit/s, want 25 and 400", *r.LossPercent, r.BitsPerSec)
	}
	h.add(now.Add(time.Second), h[len(h)-1].Count)
	if points := h.points(now); len(points) != historyPoints || points[historyPoints-1].LossPercent != nil {
		t.Errorf("%d points; the last, with no frames, is %+v", len(points), points[len(points)-1])
	}
}

func BenchmarkTap(b *testing.B) {
	tap, samples, at := newTap(20e6), [][]complex64{make([]complex64, 4096)}, int64(0)
	for b.Loop() {
		tap.feed(at, samples)
		at += 4096
	}
	b.ReportMetric(float64(at)/b.Elapsed().Seconds()/1e6, "MS/s")
}
