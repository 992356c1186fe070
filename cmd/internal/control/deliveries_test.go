package control

import (
	"math/rand/v2"
	"testing"

	"tandem/node"
)

func TestDeliveriesListTheLatestFramesOfTheLatestRun(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var d Deliveries
	for _, run := range []int{0, 5, 5} { // a source that restarts may take the same number again
		delivered, seq := map[int64]bool{}, int64(0)
		for range 100 {
			e := node.Event{Run: run, Seq: seq, Result: []node.Result{node.OK, node.BadPayload}[rng.IntN(2)]}
			d.add(&e)
			delivered[seq] = e.Result == node.OK
			for n := seq - KeptDeliveries - 9; n < seq+9; n++ {
				if want := delivered[n] && n > seq-KeptDeliveries; d.Has(n) != want {
					t.Fatalf("after frame %d of run %d, frame %d is listed as %v", seq, run, n, !want)
				}
			}
			seq += 1 + rng.Int64N(1<<rng.IntN(14))
		}
	}
}
