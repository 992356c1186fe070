package node

import (
	"cmp"
	"slices"
	"strings"
	gosync "sync"
	"testing"
	"time"

	"tandem/channel"
	"tandem/dsp"
	"tandem/radio"
)

func TestBothDirectionsShareTheAirAndNobodyTalksOverAnother(t *testing.T) {
	const length = 3 * time.Second
	b := newBench(t, room{hopDB: 16, directDB: absent, dopplerHz: 5, seed: 1})
	b.source.wants, b.destination.wants = saturate, saturate
	b.source.size, b.destination.size = mixedSize, mixedSize
	b.run(t, length)
	forward, back := b.destination.kbits(length), b.source.kbits(length)
	if min(forward, back) < 120 || b.source.gaps+b.destination.gaps > 0 {
		t.Errorf("%.0f kbit/s forward and %.0f back, with %d packets lost", forward, back, b.source.gaps+b.destination.gaps)
	}
	if b.source.end.Totals().Link.Retries == 0 {
		t.Error("the fading cost nothing, so this tested no retransmission")
	}
	// The crystals drift apart by 63 samples in this time, and the least gap is 328.
	for _, relay := range b.relayBursts {
		all := slices.Concat(b.source.bursts, b.destination.bursts, relay)
		slices.SortFunc(all, func(a, b [2]int64) int { return cmp.Compare(a[0], b[0]) })
		for i := 1; i < len(all); i++ {
			if all[i][0] < all[i-1][1] {
				t.Fatalf("bursts %v and %v overlap", all[i-1], all[i])
			}
		}
	}
}

func TestAnIdleLinkUsesUnderATenthOfTheAir(t *testing.T) {
	for _, snrDB := range []float64{25, 2} {
		b := newBench(t, room{hopDB: snrDB, directDB: absent, seed: 1})
		b.run(t, 4*time.Second)
		// The first two seconds hold the pairing.
		var used int64
		for _, burst := range slices.Concat(b.source.bursts, b.destination.bursts, b.relayBursts[0]) {
			if burst[0] > samplesIn(2*time.Second) {
				used += burst[1] - burst[0]
			}
		}
		if share := float64(used) / float64(samplesIn(2*time.Second)); share >= 0.1 || !b.source.end.Totals().Link.Up {
			t.Errorf("%v dB: the link used %.3f of the air: %+v", snrDB, share, b.source.end.Totals().Link)
		}
	}
}

func TestRelaysAreCalledWhenTheDirectPathFadesAndLeftOutWhenItIsBack(t *testing.T) {
	b := newBench(t, room{hopDB: 25, directDB: 25, seed: 1})
	b.source.wants = saturate
	const stage = 2 * time.Second
	var modes []LinkMode
	var bytesAt []int64
	b.each = func(b *bench) {
		if b.source.now < int64(len(modes)+1)*samplesIn(stage) {
			return
		}
		status := b.source.end.Totals().Link
		modes, bytesAt = append(modes, status.Sending), append(bytesAt, status.BytesSent)
		changeDB := []float64{-40, 40, 0}[len(modes)-1]
		must(t, b.air.Update(func(s *channel.Scenario) { s.Link("source", "destination").GainDB += changeDB }))
	}
	b.run(t, 3*stage+10*time.Millisecond)
	if len(modes) != 3 || modes[0].Relays != 0 || modes[1].Relays != 2 || modes[2].Relays != 0 {
		t.Fatalf("the modes were %+v", modes)
	}
	if faded := bytesAt[1] - bytesAt[0]; faded < 50e3 || bytesAt[0] < 2*faded || b.destination.gaps > 0 {
		t.Errorf("the bytes stood at %v, and %d packets were lost", bytesAt, b.destination.gaps)
	}
}

func TestWhatTheUserFixesHoldsBothWays(t *testing.T) {
	for _, name := range []string{"tr-ofdm", "otp-df", "infix-sc"} {
		b := newBench(t, room{hopDB: 25, directDB: absent, seed: 1})
		b.format.Scheme, b.format.FixScheme, b.format.Mod, b.format.FixMod = name, true, dsp.QPSK, true
		b.source.wants, b.destination.wants = saturate, saturate
		b.run(t, 1200*time.Millisecond)
		for _, h := range []*host{&b.source, &b.destination} {
			if mode := h.end.Totals().Link.Sending; mode.Scheme != name || mode.Mod != "qpsk" || h.got < 3 {
				t.Errorf("%s: %d packets came, and an end sends as %+v", name, h.got, mode)
			}
		}
	}
}

func TestAnEndRefusesWhatCannotWork(t *testing.T) {
	good := radio.Info{Name: "it", RateHz: linkRateHz, RxChannels: 1, TxChannels: 1, Timed: true, Live: true}
	for want, change := range map[string]func(*radio.Info, *LinkFormat){
		"both send and receive": func(i *radio.Info, _ *LinkFormat) { i.TxChannels = 0 },
		"--preset hackrf":       func(i *radio.Info, _ *LinkFormat) { i.Timed = false },
		"--turnaround":          func(_ *radio.Info, f *LinkFormat) { f.Turnaround = 0 },
		"one antenna":           func(_ *radio.Info, f *LinkFormat) { f.Scheme, f.FixScheme = "ot-af", true },
		"no scheme":             func(_ *radio.Info, f *LinkFormat) { f.Scheme, f.FixScheme = "other", true },
		"--max-delay":           func(_ *radio.Info, f *LinkFormat) { f.MaxDelaySamples = 1 << 22 },
	} {
		r, f := &tape{info: good}, newBench(t, room{}).format
		change(&r.info, &f)
		if _, err := NewEnd(r, EndConfig{Source: &f, Packets: &host{}}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// `make test-race` runs this.
func TestAnEndCanBeWatchedLive(t *testing.T) {
	b := newBench(t, room{hopDB: 25, directDB: absent, seed: 1})
	b.source.wants, b.destination.wants = saturate, saturate
	var watcher gosync.WaitGroup
	var sawUp bool
	b.each = func(b *bench) {
		watcher.Wait()
		end := b.source.end
		watcher.Go(func() { sawUp = end.Diagnosis() == "" && end.Totals().Link.Up })
	}
	b.run(t, 500*time.Millisecond)
	watcher.Wait()
	if !sawUp {
		t.Error("another goroutine did not see the link up")
	}
}
