package network

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"
)

var (
	soakFrames   = flag.Int("soak", 0, "frames for TestSoak")
	realtimeSpan = flag.Duration("realtime", 0, "length of TestRealTime")
)

// residentKiB needs Linux.
func (n *network) residentKiB(name string) (size int) {
	n.Helper()
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", n.running[name].Process.Pid))
	n.check(err)
	_, rest, _ := strings.Cut(string(status), "RssAnon:")
	_, err = fmt.Sscan(rest, &size)
	n.check(err)
	return size
}

// TestSoak has two halves, since a restart would hide a leak. In the first the air dies and the
// daemons' memory is watched; in the second the daemons die and the air's is.
func TestSoak(t *testing.T) {
	if *soakFrames == 0 {
		t.Skip("run by `make soak`")
	}
	const (
		roundFrames = 1000
		// A leak of one payload for each frame would exceed this in a run of 100,000.
		slackKiB = 3 << 10
	)
	tr := newTrial(t, 500*time.Millisecond)
	rounds := max(*soakFrames/2/roundFrames, 16)
	var faults, lost int
	for _, half := range []struct{ killed, watched []string }{
		{[]string{"air"}, daemons},
		{daemons, []string{"air"}},
	} {
		sizes := map[string][]int{}
		for round := range rounds {
			fault, name := tr.freeze, daemons[round/2%len(daemons)]
			if round%2 == 1 {
				fault, name = tr.restart, half.killed[round/2%len(half.killed)]
			}
			lost += tr.survive(fault, name, roundFrames-faultBatch)
			faults++
			for _, name := range half.watched {
				sizes[name] = append(sizes[name], tr.residentKiB(name))
			}
		}
		for _, name := range half.watched {
			// Eight rounds hold every kind of fault, and average out the collector's cycle.
			early, late := mean(sizes[name][4:12]), mean(sizes[name][rounds-8:])
			t.Logf("%-11s %6d KiB early, %6d KiB late", name, early, late)
			if late > early+slackKiB {
				t.Errorf("the memory of %s grew: %v", name, sizes[name])
			}
		}
	}
	tr.end()
	late, overflows := tr.total("air", "late_bursts"), tr.total("air", "overflows")
	t.Logf("%d frames fed, %d arrived; %d faults cost %d; the last air saw %v late bursts and %v overflows",
		tr.fed, tr.ledger.count(0, tr.fed), faults, lost, late, overflows)
	if late == 0 || overflows == 0 {
		t.Error("the faults should have caused both")
	}
}

func mean(values []int) (sum int) {
	for _, v := range values {
		sum += v
	}
	return sum / len(values)
}

// TestRealTime is a measurement, and needs a quiet machine.
func TestRealTime(t *testing.T) {
	if *realtimeSpan == 0 {
		t.Skip("run by `make realtime`")
	}
	const rateHz, mostLate = 2e6, 0.001
	n := newNetwork(t, map[string]string{"air": "--rate 2M", "source": "--frames 1000000000"})
	n.startAll(nil, daemons[1:]...)
	begun := time.Now()
	n.start("source", nil)
	time.Sleep(*realtimeSpan)
	n.signal("source", syscall.SIGINT)
	time.Sleep(200 * time.Millisecond) // for the frames in flight
	for _, name := range daemons[1:] {
		n.signal(name, syscall.SIGINT)
		<-n.running[name].done
	}
	n.signal("air", syscall.SIGINT)
	n.finish()
	seconds := time.Since(begun).Seconds()

	var late, overflows float64
	for _, name := range append([]string{"air"}, daemons...) {
		state := n.running[name].ProcessState
		t.Logf("%-11s %4.1f%% of a core", name, 100*(state.UserTime()+state.SystemTime()).Seconds()/seconds)
		if name != "air" {
			late += n.total(name, "late_bursts")
			overflows += n.total(name, "overflows")
		}
	}
	// A node counts the bursts that it held back and those that the air found late.
	bursts := n.total("air", "bursts") - n.total("air", "late_bursts") + late
	slipped := n.total("air", "samples_slipped") / rateHz
	t.Logf("%.0f of %.0f bursts late (%.3f%%), %.0f overflows; %.0f of %.0f frames arrived; the air slipped by %.1f s",
		late, bursts, 100*late/bursts, overflows, n.total("destination", "frames_ok"), n.total("source", "frames_sent"), slipped)
	if !(late/bursts < mostLate) || overflows > 0 || slipped > 0 || n.total("destination", "frames_ok") == 0 {
		t.Errorf("want frames, under %v%% of bursts late, no overflow and no time slipped", 100*mostLate)
	}
}
