package node

import (
	"slices"
	"testing"
	"time"

	"tandem/channel"
)

// These are the acceptance cases ping-fading and restarts in the air's own time, which a slow host cannot stretch.

const pingEvery = 100 * time.Millisecond

func pingSize(number uint32) int { return []int{84, 1500}[number%10/9] }

// pingFromSource has the source send so many pings from a time on, and the destination answer them.
func (b *bench) pingFromSource(from time.Duration, count uint32) {
	b.source.size, b.destination.size = pingSize, pingSize
	b.source.wants = func(h *host) bool {
		return h.offered < count && h.now >= samplesIn(from+time.Duration(h.offered)*pingEvery)
	}
	b.destination.wants = func(h *host) bool { return int(h.offered) < h.got }
}

func TestEveryPingIsAnsweredSoonInFading(t *testing.T) {
	const from, count = 500 * time.Millisecond, 50
	b := newBench(t, room{hopDB: 16, directDB: absent, dopplerHz: 5, seed: 1})
	b.pingFromSource(from, count)
	var trips []int64
	b.each = func(b *bench) {
		for len(trips) < b.source.got {
			trips = append(trips, b.source.now-samplesIn(from+time.Duration(len(trips))*pingEvery))
		}
	}
	b.run(t, from+count*pingEvery+time.Second)
	slices.Sort(trips)
	if len(trips) != count || trips[count/2] > samplesIn(250*time.Millisecond) {
		t.Errorf("%d pings had these round trips, in samples: %v", count, trips)
	}
}

func TestPingsOutliveARelayAndARestartAtEitherEnd(t *testing.T) {
	const relayDiesAt, within = time.Second, 1500 * time.Millisecond
	b := newBench(t, room{hopDB: 25, directDB: absent, seed: 1})
	b.pingFromSource(0, 1000)
	b.source.restarts, b.destination.restarts = []time.Duration{relayDiesAt + within}, []time.Duration{relayDiesAt + 2*within}
	var answers []int // at the relay's death, at each restart, and at the end
	b.each = func(b *bench) {
		if b.source.now < samplesIn(relayDiesAt+time.Duration(len(answers))*within) {
			return
		}
		answers = append(answers, b.source.got)
		must(t, b.air.Update(func(s *channel.Scenario) {
			s.Link("source", "relay1").GainDB, s.Link("destination", "relay1").GainDB = absent, absent
		}))
	}
	b.run(t, relayDiesAt+3*within+10*time.Millisecond)
	if len(answers) != 4 {
		t.Fatalf("the answers stood at %v", answers)
	}
	// No more than three can have been on their way.
	for i, event := range []string{"a relay died", "the source restarted", "the destination restarted"} {
		if got := answers[i+1] - answers[i]; got <= 3 {
			t.Errorf("only %d pings were answered within %v after %s", got, within, event)
		}
	}
}
