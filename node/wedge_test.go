package node

import (
	"context"
	"slices"
	"testing"
	"time"

	"tandem/dsp"
	"tandem/frame"
	"tandem/radio"
)

// numbered returns a source's output whose frames begin at a number, under stream number 7.
func numbered(t *testing.T, f Format, first int64, payloads [][]byte) *tape {
	t.Helper()
	out := newTape(nil, 1)
	s, err := NewSource(out, SourceConfig{Format: f, FrameBytes: len(payloads[0]), Payloads: &payloadList{left: payloads}})
	must(t, err)
	s.seq, s.stream = first, 7
	must(t, s.Run(t.Context()))
	return out
}

// headerOf returns the header of a source's burst.
func headerOf(t *testing.T, source *tape, burst int) frame.Header {
	t.Helper()
	d, err := NewDestination(newTape([][]complex64{source.out[0][source.bursts[burst][0]:source.bursts[burst][1]]}, 0), DestinationConfig{})
	must(t, err)
	must(t, d.Run(t.Context()))
	return d.burst.Header
}

func beaconOf(h frame.Header) []complex64 {
	x := make([]complex64, frame.BeaconSamples)
	frame.NewModulator().Beacon(x, &h)
	return x
}

// bothWays returns what a destination makes of a source's samples, directly and through a relay.
func bothWays(t *testing.T, x []complex64, gaps map[int]int) map[string]*outcome {
	t.Helper()
	direct, relay := newTape([][]complex64{noisy(x, 25)}, 0), newTape([][]complex64{noisy(x, 25)}, 1)
	direct.gaps, relay.gaps = gaps, gaps
	if gaps == nil {
		runRelay(t, 1, relay)
		return map[string]*outcome{"direct": runDestination(t, direct), "relayed": receive(t, relay.out...)}
	}
	packed := &packing{tape: relay}
	r, err := NewRelay(packed, RelayConfig{ID: 1})
	must(t, err)
	must(t, r.Run(t.Context()))
	return map[string]*outcome{"direct": runDestination(t, direct), "relayed": receive(t, packed.sent)}
}

// packing keeps a relay's bursts without the silence between them.
type packing struct {
	*tape
	sent []complex64
	at   []int64
}

func (p *packing) Silence(context.Context, int64) error { return nil }

func (p *packing) Send(_ context.Context, b radio.Burst) error {
	p.sent, p.at = append(p.sent, b.Samples[0]...), append(p.at, b.At)
	return nil
}

func TestEveryFrameHeardAfterALateJoinOrAnOutageIsDelivered(t *testing.T) {
	f, sent := format("tr-ofdm"), randomPayloads(1, 16, 20)
	before := numbered(t, f, 1, sent[:8])
	period := before.bursts[1][0] - before.bursts[0][0]
	for _, lost := range []int{33_000, 40_000, 65_000, 65_530, 140_000} {
		after := numbered(t, f, int64(9+lost), sent[8:]).out[0]
		// The link comes up late: the node has been listening since frame 0.
		for _, o := range bothWays(t, slices.Concat(make([]complex64, 256), after), map[int]int{256: (9 + lost) * period}) {
			o.wantAll(t, sent[8:])
		}
		outcomes := bothWays(t, slices.Concat(before.out[0], after), map[int]int{len(before.out[0]): lost * period})
		for _, o := range outcomes {
			o.wantAll(t, sent)
		}
		if missed := outcomes["direct"].totals.FramesMissed; missed != int64(lost) {
			t.Errorf("%d frames counted as missed, want %d", missed, lost)
		}
	}
}

func TestAStrayBeaconCostsOneFrameAtMost(t *testing.T) {
	sent := randomPayloads(2, 40, 20)
	for _, turnaround := range []time.Duration{0, 10 * time.Millisecond} {
		source := numbered(t, withTurnaround(format("tr-ofdm"), turnaround), 1, sent)
		for _, ahead := range []uint16{1, 2, 20, 630, 30_000, 65_000} {
			for sender := range 2 {
				h, x := headerOf(t, source, 10), slices.Clone(source.out[0])
				h.Seq, h.Sender = h.Seq+ahead, sender
				clear(x[source.bursts[10][0]:source.bursts[10][1]])
				copy(x[source.bursts[10][0]:], beaconOf(h))
				for way, o := range bothWays(t, x, nil) {
					if got := o.arrived(t, sent); len(got) < len(sent)-1 || o.totals.FramesMissed > 2 {
						t.Errorf("%s, %d ahead from sender %d: frames %v arrived, totals %+v", way, ahead, sender, got, o.totals)
					}
				}
			}
		}
	}
}

func TestAFarSlotHoldsUpNoOtherFrame(t *testing.T) {
	sent := randomPayloads(3, 30, 20)
	source := numbered(t, withTurnaround(format("tr-ofdm"), 2*time.Millisecond), 1, sent)
	for _, far := range [][]int{{0}, {10}, {10, 11}, {10, 11, 12, 13, 14, 15}} {
		x := slices.Clone(source.out[0])
		for _, burst := range far {
			h := headerOf(t, source, burst)
			h.OffsetSamples = 10 * testRateHz
			copy(x[source.bursts[burst][0]:], beaconOf(h))
		}
		for _, lockstep := range []bool{false, true} {
			relay := newTape([][]complex64{noisy(x, 25)}, 1)
			relay.info.Lockstep, relay.info.Turnaround = lockstep, 2*time.Millisecond
			totals := runRelay(t, 1, relay).totals
			if len(relay.out[0]) > len(x) || totals.LateBursts > 0 || totals.FramesDropped != int64(len(far)) {
				t.Errorf("far slots %v: %d samples out for %d in, totals %+v", far, len(relay.out[0]), len(x), totals)
			}
			if got := receive(t, relay.out...).arrived(t, sent); len(got) != len(sent)-len(far) {
				t.Errorf("far slots %v: frames %v were forwarded", far, got)
			}
		}
	}
}

func TestAFarSlotIsKeptWhenItsTimeComes(t *testing.T) {
	sent := randomPayloads(3, 2, 20)
	source := numbered(t, format("tr-ofdm"), 1, sent)
	h := headerOf(t, source, 0)
	h.OffsetSamples = 10 * testRateHz
	x := slices.Concat(beaconOf(h), source.out[0][frame.BeaconSamples:], make([]complex64, 40_000))
	relay := &packing{tape: newTape([][]complex64{x}, 1)}
	relay.gaps = map[int]int{len(x) - 30_000: h.OffsetSamples - len(x) + 10_000}
	r, err := NewRelay(relay, RelayConfig{ID: 1})
	must(t, err)
	must(t, r.Run(t.Context()))
	if len(relay.at) != 2 || relay.at[1] < int64(h.OffsetSamples)-1 || relay.at[1] > int64(h.OffsetSamples)+1 {
		t.Errorf("bursts at %v, want the second frame's, and then one at %d", relay.at, h.OffsetSamples)
	}
}

func TestABeaconWithNoBodyLeavesARelaySilent(t *testing.T) {
	for _, name := range []string{"tr-ofdm", "diff-ofdm", "combined-ofdm", "infix-sc"} {
		for _, frameBytes := range []int{1, 4096} {
			source := runSource(t, format(name), randomPayloads(4, 1, frameBytes))
			for _, snrDB := range []float64{0, 6, 20, 60} {
				for _, bursts := range []int{0, 1} {
					x := slices.Clone(source.out[0])
					if bursts == 0 {
						clear(x[frame.BeaconSamples:])
					}
					tone := make([]complex64, len(x))
					dsp.Ramp(tone, 0, 0.477) // outside the band
					dsp.AddScaled(x, tone, 0.2*frame.Level)
					relay := newTape([][]complex64{noisy(x, snrDB)}, 1)
					if o := runRelay(t, 1, relay); len(relay.bursts) != bursts || o.totals.Preambles != 1 {
						t.Errorf("%s, %d bytes, %g dB: sent %v, want %d bursts", name, frameBytes, snrDB, relay.bursts, bursts)
					}
				}
			}
		}
	}
}

func TestARestartWithTheSameStreamNumberAndNoFrame0IsFollowed(t *testing.T) {
	sent := randomPayloads(5, 60, 20)
	x := numbered(t, format("tr-ofdm"), 1, sent).out[0]
	for way, o := range bothWays(t, slices.Concat(x, x), nil) {
		// The relay takes one frame for an echo, and the destination three.
		again := &outcome{payloads: o.payloads[len(sent):]}
		got := again.arrived(t, sent)
		if len(got) < len(sent)-map[string]int{"direct": 3, "relayed": 4}[way] || o.totals.FramesMissed < int64(1+len(sent)-len(got)) {
			t.Errorf("%s: frames %v of the second run arrived, totals %+v", way, got, o.totals)
		}
	}
}

func TestASplicedRecordingDeliversNothingTwice(t *testing.T) {
	sent := randomPayloads(5, 70, 20)
	source := numbered(t, format("tr-ofdm"), 0, sent)
	x := source.out[0]
	for _, o := range bothWays(t, slices.Concat(x[:source.bursts[60][0]], x[source.bursts[25][0]:]), nil) {
		o.wantAll(t, sent)
	}
}

func TestARelayClipsItsPeaks(t *testing.T) {
	source := runSource(t, format("tr-ofdm"), randomPayloads(6, 1, 100))
	x := noisy(source.out[0], 25)
	x[frame.BeaconSamples+440] = 1.2 // too brief to be taken for a pulse
	relay := newTape([][]complex64{x}, 1)
	runRelay(t, 1, relay)
	if peak := dsp.Peak(relay.out[0]); peak != frame.PeakLimit {
		t.Errorf("the burst peaks at %g, want a spike cut to %g", peak, frame.PeakLimit)
	}
}

func TestALiveDestinationGivesUpACostlySearchAndKeepsUp(t *testing.T) {
	costly, cheap := format("otp-df"), randomPayloads(7, 40, 400)
	costly.Mod, costly.Relays = dsp.QAM16, 4
	source := runSource(t, costly, randomPayloads(8, 1, 4096))
	slots := make([]complex64, len(source.out[0]))
	for id := 1; id <= 4; id++ {
		relay := newTape(source.out, 1)
		runRelay(t, id, relay)
		dsp.AddScaled(slots, relay.out[0][:len(slots)], 1)
	}
	plain := runSource(t, format("direct"), cheap)
	x := slices.Concat(plain.out[0][:plain.bursts[1][0]], noisy(slots, 5), plain.out[0][plain.bursts[1][0]:], make([]complex64, 300_000))
	// The node waits at its first frame until all has arrived, so it is behind from then on.
	r := stalledLive{newTape([][]complex64{x}, 0), make(chan struct{})}
	r.info.Live = true
	o := &outcome{}
	d, err := NewDestination(r, DestinationConfig{Out: o, Observer: Observer{Frame: func(*Event) { <-r.finished }}})
	must(t, err)
	must(t, d.Run(t.Context()))
	o.wantAll(t, cheap)
	if totals := d.Totals(); totals.FramesGivenUp != 1 || totals.FramesBadPayload != 1 || totals.HostOverflows != 0 {
		t.Errorf("totals %+v, want one frame given up and no overflow", totals)
	}
}

// halfDuplex notes the time of the latest sample read at which it was given a burst.
type halfDuplex struct {
	*tape
	lastGivenAt int
}

func (h *halfDuplex) Send(ctx context.Context, b radio.Burst) error {
	h.lastGivenAt = h.index
	return h.tape.Send(ctx, b)
}

func TestAHalfDuplexRelayHasItsWholeBatchBeforeItTurnsRound(t *testing.T) {
	f := HackRFFormat(format(""), testRateHz, 0, 1000)
	source := runSource(t, f, randomPayloads(9, f.Batch, 1000))
	for id := 1; id <= 2; id++ {
		r := &halfDuplex{tape: newTape(source.out, 1)}
		r.info.Timed, r.info.Lockstep, r.info.Turnaround = false, true, f.Turnaround
		relay, err := NewRelay(r, RelayConfig{ID: id})
		must(t, err)
		must(t, relay.Run(t.Context()))
		if len(r.bursts) != f.Batch || r.lastGivenAt > r.bursts[0][0]-testRateHz/10 {
			t.Errorf("relay %d: the last of %d bursts was given at %d, and the first leaves at %d", id, len(r.bursts), r.lastGivenAt, r.bursts[0][0])
		}
	}
}
