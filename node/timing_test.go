package node

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"tandem/frame"
	"tandem/radio"
)

func TestTurnaroundCostsLatencyAndNotThroughput(t *testing.T) {
	const frames, bytes, turnaround = 12, 1500, 20 * time.Millisecond
	sent := randomPayloads(1, frames, bytes)
	source := runSource(t, withTurnaround(format("tr-ofdm"), turnaround), sent)
	period := float64(source.bursts[frames-1][0]-source.bursts[0][0]) / (frames - 1)
	// QPSK at rate 1/2 is one bit on each data carrier, and the relays take half of the time.
	share := 8 * bytes / period / (frame.DataCarriers / 2.0 / frame.SymbolSamples)
	if t.Logf("throughput is %.1f%% of the half-duplex limit", 100*share); share < 0.8 {
		t.Error("want at least 80%")
	}

	relay := newTape(source.out, 1)
	runRelay(t, 1, relay)
	for i, b := range relay.bursts {
		if wait := float64(b[0]-source.bursts[i][1]) - turnaround.Seconds()*testRateHz; wait < 0 || wait >= period {
			t.Errorf("frame %d is forwarded %.0f samples after its turnaround, want the first slot", i, wait)
		}
		for _, s := range source.bursts {
			if b[0] < s[1] && s[0] < b[1] {
				t.Errorf("the relay's burst %v overlaps the source's %v", b, s)
			}
		}
	}
	receive(t, relay.out...).wantAll(t, sent)
}

// Over 200 ms, crystals 40 ppm apart would put the relays 16 samples apart.
func TestRelaysCorrectTheirClocksOverALongTurnaround(t *testing.T) {
	n, sent := rough(), randomPayloads(2, 2, 100)
	n.relays = []path{{id: 1, ppm: -20}, {id: 2, ppm: 20}}
	n.link.Paths = nil
	o := n.run(t, withTurnaround(format("tr-ofdm"), 200*time.Millisecond), sent)
	o.wantAll(t, sent)
	if heard := o.events[0].Heard; math.Abs(heard[0].DelaySamples-heard[1].DelaySamples) > 1.2 {
		t.Errorf("the relays arrive apart: %+v", heard)
	}
}

func TestRelayOutputLinesUpWithItsInputAndIsSilentBetween(t *testing.T) {
	source := runSource(t, format("tr-ofdm"), randomPayloads(3, 3, 100))
	for _, in := range [][]complex64{source.out[0], source.out[0][:source.bursts[2][1]]} {
		relay := newTape([][]complex64{noisy(in, 20)}, 1)
		runRelay(t, 1, relay)
		if len(relay.bursts) != 3 || len(relay.out[0]) != max(len(in), relay.bursts[2][1]) {
			t.Fatalf("bursts %v in %d samples, from %d", relay.bursts, len(relay.out[0]), len(in))
		}
		for i, b := range relay.bursts {
			if wait := b[0] - source.bursts[i][1]; wait < 0 || wait > 200 {
				t.Errorf("burst %d starts %d samples after the source's ends", i, wait)
			}
		}
	}
}

func TestRelayStaysSilent(t *testing.T) {
	sent := randomPayloads(4, 2, 100)
	source := runSource(t, format("tr-ofdm"), sent).out
	other := newTape(source, 1)
	runRelay(t, 1, other)
	for want, c := range map[string]struct {
		id     int
		in     [][]complex64
		change func(*tape)
	}{
		"only other relays":  {1, other.out, func(*tape) {}},
		"has no relays":      {1, runSource(t, format("direct"), sent).out, func(*tape) {}},
		"raise the source's": {3, source, func(*tape) {}},
		"--preset hackrf":    {1, source, func(r *tape) { r.info.Timed = false }},
		"bursts were late":   {1, source, func(r *tape) { r.promised = math.MaxInt32 }},
	} {
		r := newTape(c.in, 1)
		c.change(r)
		if o := runRelay(t, c.id, r); len(r.bursts) > 0 || !strings.Contains(o.diagnosis, want) {
			t.Errorf("sent %v and said %q; want nothing, and %q", r.bursts, o.diagnosis, want)
		}
	}
}

// stalledLive is a live radio whose samples all arrive while the node is stuck on its first frame.
type stalledLive struct {
	*tape
	finished chan struct{}
}

func (s stalledLive) Read(ctx context.Context, dst [][]complex64) (radio.Block, error) {
	block, err := s.tape.Read(ctx, dst)
	if err != nil {
		close(s.finished)
	}
	return block, err
}

func TestALiveRadioIsReadWhileTheNodeIsStuck(t *testing.T) {
	sent := randomPayloads(5, 200, 400)
	r := stalledLive{newTape(runSource(t, format("direct"), sent).out, 0), make(chan struct{})}
	r.info.Live = true
	o := &outcome{}
	d, err := NewDestination(r, DestinationConfig{Out: o, Observer: Observer{Frame: func(*Event) { <-r.finished }}})
	must(t, err)
	must(t, d.Run(t.Context()))
	got := o.arrived(t, sent)
	if totals := d.Totals(); totals.HostOverflows == 0 || len(got) < 100 || len(got) == len(sent) || !slices.Contains(got, 50) {
		t.Errorf("%d frames arrived, with totals %+v; want those that the queue holds, and an overflow", len(got), totals)
	}
}

func TestTheQueueHoldsItsTimeOfALimeSDRsShortReads(t *testing.T) {
	const rateHz = 2e6
	r := stalledLive{newTape([][]complex64{make([]complex64, rateHz)}, 0), make(chan struct{})}
	r.info.RateHz, r.readSize = rateHz, 1020
	q := startReadAhead(t.Context(), &core{radio: r, info: r.info})
	defer q.stop()
	<-r.finished
	if held := float64(len(q.full)*r.readSize) / rateHz; held < 0.9*queueSeconds {
		t.Errorf("it holds %.3f s", held)
	}
}
