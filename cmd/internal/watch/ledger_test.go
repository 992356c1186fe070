package watch

import (
	"testing"

	"tandem/cmd/internal/control"
	"tandem/cmd/internal/dashboard"
	"tandem/node"
)

const rateHz = 1000

func sourceAt(orders int64, run int, sent int64) control.Status {
	return control.Status{Instance: "s", Progress: node.Progress{Orders: orders, Run: run, Sent: sent}}
}

// destinationAt has delivered the frames from first to last, but for every tenth.
func destinationAt(instance string, seconds int64, run int, first, last int64) control.Status {
	s := control.Status{Instance: instance, Radio: control.Radio{RateHz: rateHz}, Totals: node.Totals{SamplesRead: seconds * rateHz}}
	s.Delivered = control.Deliveries{Run: run, LastSeq: last, Bits: make([]byte, control.KeptDeliveries/8)}
	for n := max(first, last+1-control.KeptDeliveries); n <= last; n++ {
		if n%10 != 0 {
			s.Delivered.Bits[n%control.KeptDeliveries/8] |= 1 << (n % 8)
		}
	}
	return s
}

func TestLedger(t *testing.T) {
	var l ledger
	for _, step := range []struct {
		name                string
		source, destination control.Status
		good, lost          int64 // that the step adds
	}{
		{"at rest", sourceAt(0, node.NoRun, 0), destinationAt("a", 1, 3, 0, 50), 0, 0},
		{"frames in flight are not lost", sourceAt(1, 7, 120), destinationAt("a", 2, 7, 0, 99), 90, 10},
		{"a dead link", sourceAt(1, 7, 200), destinationAt("a", 4, 7, 0, 99), 0, 20},
		{"frames that were given up arrive", sourceAt(1, 7, 200), destinationAt("a", 4, 7, 0, 199), 90, -10},
		{"a gap longer than the list", sourceAt(1, 7, 9096), destinationAt("a", 9, 7, 0, 9095), 3686, 410},
		{"a new destination has no past", sourceAt(1, 7, 65536+100), destinationAt("b", 1, 7, 90, 95), 0, 0},
		{"and numbers frames as the header does", sourceAt(1, 7, 65536+200), destinationAt("b", 2, 7, 90, 199), 90, 10},
		{"an old run with the new one's number", sourceAt(2, 7, 5), destinationAt("b", 3, 7, 90, 199), 0, 0},
		{"the new run", sourceAt(2, 7, 30), destinationAt("b", 3, 7, 0, 19), 18, 2},
	} {
		before := l.count()
		l.update(step.source, step.destination)
		if want := (dashboard.Count{Good: before.Good + step.good, Lost: before.Lost + step.lost}); l.count() != want {
			t.Fatalf("%s: the count is %+v, want %+v", step.name, l.count(), want)
		}
	}
	if !l.has(19) || l.has(10) || l.has(20) {
		t.Error("the picture has other frames than those that arrived")
	}
}

func TestLedgerDoesNotGrowWhileTheDestinationsRadioIsAbsent(t *testing.T) {
	var l ledger
	for sent := range int64(100) {
		l.update(sourceAt(1, 7, sent), destinationAt("a", 1, 7, 0, 0))
	}
	if len(l.inFlight) != 1 {
		t.Errorf("it keeps %d marks of one instant", len(l.inFlight))
	}
}
