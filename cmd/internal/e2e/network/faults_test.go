package network

import (
	"fmt"
	"syscall"
	"testing"
	"time"
)

const (
	// Enough frames to keep the source sending for several turnarounds, so that a fault strikes in mid-stream.
	faultBatch = 100

	stuckPhrase = "that is stuck"
)

// mostLost bounds a fault's cost. A relay's burst that is cut short can spoil one frame, and the air
// takes with it some 50 ms of them. A source loses its unread input, and a destination what passes
// while it is away, however long that is.
var mostLost = map[string]int{"relay1": 1, "relay2": 1, "air": 25}

// trial is a lockstep network whose source is fed numbered frames.
type trial struct {
	*network
	ledger *ledger
	fed    int
}

func newTrial(t *testing.T, patience time.Duration) *trial {
	tr := &trial{ledger: &ledger{t: t, size: frameBytes}, network: newNetwork(t, map[string]string{
		"air":         fmt.Sprint("--lockstep --linger 100ms --patience ", patience),
		"source":      fmt.Sprint("--in - --frame-bytes ", frameBytes),
		"destination": "--out -",
	})}
	tr.startAll(tr.ledger, daemons...)
	return tr
}

func (tr *trial) feed(frames int) (first int) {
	tr.Helper()
	var input []byte // written at once, since a source that waits for input lets air time pass
	for range frames {
		input = append(input, payload(tr.fed, tr.ledger.size)...)
		tr.fed++
	}
	_, err := tr.running["source"].stdin.Write(input)
	tr.check(err)
	return tr.fed - frames
}

// deliver feeds frames that must all arrive. It feeds more if the air reports that this machine
// held a node up meanwhile.
func (tr *trial) deliver(frames int) {
	tr.Helper()
	for {
		stuck, first := tr.logged(stuckPhrase), tr.feed(frames)
		tr.waitFor("the last frame", func() bool {
			return tr.ledger.count(tr.fed-1, tr.fed) == 1 || tr.logged(stuckPhrase) > stuck
		})
		if got := tr.ledger.count(first, tr.fed); got == frames {
			return
		} else if tr.logged(stuckPhrase) == stuck {
			tr.Fatalf("%d of frames %d to %d arrived, with no fault%s", got, first, tr.fed-1, tr.logTails())
		}
		tr.waitUntilNoneStuck()
	}
}

func (tr *trial) waitUntilNoneStuck() {
	tr.Helper()
	tr.waitFor("a stuck node's return", func() bool { return tr.logged("node is back") >= tr.logged(stuckPhrase) })
}

// restart kills a process and starts another in its place.
func (tr *trial) restart(name string) {
	tr.Helper()
	joined := tr.logged("node joined") + 1
	if name == "air" {
		joined = len(daemons)
	}
	tr.kill(name)
	if name == "destination" {
		tr.ledger.forgetPartial()
	}
	tr.start(name, tr.ledger)
	tr.waitFor("the return of "+name, func() bool { return tr.logged("node joined") >= joined })
}

// freeze stops a daemon until the air has gone on without it, which gives it an overflow and
// makes the bursts that it was about to send late.
func (tr *trial) freeze(name string) {
	tr.Helper()
	stuck := tr.logged(stuckPhrase)
	tr.signal(name, syscall.SIGSTOP)
	tr.waitFor("the air to lose patience", func() bool { return tr.logged(stuckPhrase) > stuck })
	time.Sleep(100 * time.Millisecond) // any time will do; more makes a longer gap
	tr.signal(name, syscall.SIGCONT)
	tr.waitUntilNoneStuck()
}

// survive causes a fault while frames are in flight. Every frame fed afterwards must arrive.
// It returns how many of the others were lost.
func (tr *trial) survive(fault func(string), name string, after int) (lost int) {
	tr.Helper()
	stuck, first := tr.logged(stuckPhrase), tr.feed(faultBatch)
	tr.waitFor("a frame", func() bool { return tr.ledger.count(first, tr.fed) > 0 || tr.logged(stuckPhrase) > stuck })
	fault(name)
	tr.deliver(after)
	lost = faultBatch - tr.ledger.count(first, first+faultBatch)
	if most, bounded := mostLost[name]; bounded && lost > most && tr.logged(stuckPhrase) <= stuck+1 {
		tr.Errorf("a fault in %s cost %d frames, want at most %d", name, lost, most)
	}
	return lost
}

// end closes the source's input, on which every process must exit.
func (tr *trial) end() {
	tr.Helper()
	tr.check(tr.running["source"].stdin.Close())
	tr.finish()
}

func TestAnyProcessMayBeKilledAndRestarted(t *testing.T) {
	t.Parallel()
	tr := newTrial(t, hangLimit)
	tr.deliver(10)
	for _, name := range append([]string{"air"}, daemons...) {
		t.Logf("killing %s cost %d frames", name, tr.survive(tr.restart, name, 20))
	}
	tr.end()
}

func TestAFrozenNodeHangsNoOther(t *testing.T) {
	t.Parallel()
	tr := newTrial(t, time.Second)
	for _, name := range []string{"relay1", "destination", "source"} {
		t.Logf("freezing %s cost %d frames", name, tr.survive(tr.freeze, name, 20))
	}
	tr.end()
	for _, name := range []string{"relay1", "destination"} {
		if tr.total(name, "overflows") == 0 {
			t.Errorf("%s reported no overflow", name)
		}
	}
}

func TestEitherRelayAloneCarriesEveryFrame(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"relay1", "relay2"} {
		tr := newTrial(t, hangLimit)
		tr.survive(tr.kill, name, 50)
		tr.end()
	}
}
