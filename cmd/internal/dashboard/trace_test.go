package dashboard

import (
	"reflect"
	"testing"
	"time"

	"tandem/node"
)

func TestTraceMarksEveryLostFrameOnce(t *testing.T) {
	m := NewMonitor(100)
	for _, e := range []node.Event{
		{Result: node.OK, AtSample: 100, Heard: []node.Arrival{{ID: 0, SNRdB: 4}, {ID: 1, SNRdB: 20, FirstHopSNRdB: 7}}},
		{Result: node.BadHeader, AtSample: 200},
		{Result: node.Missed, Count: 2},
		{Result: node.BadPayload, AtSample: 400, Heard: []node.Arrival{{ID: 2, SNRdB: 1, FirstHopSNRdB: 9}}},
	} {
		m.frame(&e)
	}
	want := []tracePoint{
		{1, false, map[int]float64{0: 4, 1: 7}}, {2, true, map[int]float64{}}, {3, true, map[int]float64{}}, {4, true, map[int]float64{2: 1}},
	}
	if got := m.traced(); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestDelayComesFromFramesWithTheMostRelays(t *testing.T) {
	m := NewMonitor(1e6)
	m.frame(heard(node.Arrival{ID: 2}))
	if l := m.view(time.Time{}).Links[0]; l.Compared {
		t.Errorf("a relay heard alone has a delay: %+v", l)
	}
	m.frame(heard(node.Arrival{ID: 1}, node.Arrival{ID: 2, DelaySamples: 20}, node.Arrival{ID: 3, DelaySamples: 25}))
	m.frame(heard(node.Arrival{ID: 2}, node.Arrival{ID: 3, DelaySamples: 5}))
	m.frame(heard(node.Arrival{ID: 2}))
	for i := range 4 { // however slow this host is
		m.recent.frames[i].when = m.recent.frames[0].when
	}
	links := m.view(time.Time{}).Links
	for i, want := range []float64{0, 20, 25} {
		if !links[i].Compared || links[i].DelaySamples != want {
			t.Errorf("got %+v, want a delay of %g", links[i], want)
		}
	}
}
