package measure

import (
	"strings"
	"testing"

	"tandem/cmd/internal/control"
)

// A relay can restart between two looks, so that no request to it fails.
func TestADisturbedNodeSpoilsItsVisit(t *testing.T) {
	const run = 7
	for want, disturb := range map[string]func(before, after *control.Status){
		"":             func(_, after *control.Status) { after.Runs = []control.Tally{{Run: run}} },
		"restarted":    func(_, after *control.Status) { after.Instance = "second" },
		"opened again": func(_, after *control.Status) { after.Totals.Reopens++ },
		"same number":  func(before, _ *control.Status) { before.Runs = []control.Tally{{Run: run}} },
		"[tx-gain]":    func(_, after *control.Status) { after.Settings = control.Settings{"tx-gain": 21.0} },
	} {
		applied := control.Settings{"tx-gain": 20.0}
		before := control.Status{Instance: "first", Settings: applied}
		after := before
		disturb(&before, &after)
		err := checkSteady(before, after, applied, run)
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("wanted %q, got %v", want, err)
		}
	}
}
