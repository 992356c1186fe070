package node

import (
	"flag"
	"runtime"
	"slices"
	"testing"
	"time"
)

var fullSoak = flag.Bool("soak", false, "run the two-way soak for 40 minutes of air, past the wrap of the header's numbers")

// The hosts check every packet. A stream's offsets wrap after its first 64 KiB, and every 16 MiB from then on.
func TestTwoWaySoak(t *testing.T) {
	unit := 150 * time.Millisecond
	if *fullSoak {
		unit = 30 * time.Second
	}
	b := newBench(t, room{hopDB: 20, directDB: 14, dopplerHz: 2, seed: 3})
	b.source.size, b.destination.size = mixedSize, mixedSize
	b.source.restarts = []time.Duration{3 * unit, 8 * unit}
	b.destination.restarts = []time.Duration{6 * unit, 20 * unit, 35 * unit, 70 * unit}
	b.source.wants = saturate
	b.destination.wants = func(h *host) bool { return int64(h.offered) < 4*h.now/linkRateHz }

	var heapKiB []uint64
	var reads, relayedReads float64
	b.each = func(b *bench) {
		reads++
		if b.source.end.role.status.Sending.Relayed {
			relayedReads++
		}
		if b.source.now >= int64(len(heapKiB)+1)*samplesIn(5*unit) {
			var m runtime.MemStats
			runtime.GC()
			runtime.ReadMemStats(&m)
			heapKiB = append(heapKiB, m.HeapAlloc>>10)
		}
	}
	b.run(t, 80*unit)

	for _, way := range [][2]*host{{&b.source, &b.destination}, {&b.destination, &b.source}} {
		from, to := way[0], way[1]
		t.Logf("%d packets and %d bytes came, and %d did not; %d were given up at restarts or counted as dropped; one run sent %d frames",
			to.got, to.gotBytes, to.gaps, from.givenUp, from.mostFrames)
		if int64(to.gaps) > from.givenUp || to.got < 20 {
			t.Error("packets went missing uncounted, or too few came")
		}
	}
	t.Logf("the relays were called %.0f%% of the time; heap in KiB: %v", 100*relayedReads/reads, heapKiB)
	if !*fullSoak {
		return
	}
	if b.source.mostFrames <= 1<<16 {
		t.Error("the header's sequence number did not wrap")
	}
	if half := len(heapKiB) / 2; slices.Max(heapKiB[half:]) > slices.Max(heapKiB[:half])*11/10 {
		t.Error("the heap grew")
	}
}
