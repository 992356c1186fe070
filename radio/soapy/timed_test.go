package soapy_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync"
	"testing"

	"tandem/dsp"
	"tandem/hwtest/standin"
	"tandem/radio"
	"tandem/radio/air"
	"tandem/radio/soapy"
)

func TestTimedBurstsLeaveAtTheirSample(t *testing.T) {
	offsetHz := 1e6
	for _, c := range []struct {
		model    string
		channels int
		opts     soapy.Options
	}{
		{"usrp", 1, soapy.Options{FixedDelaySamples: 57}},
		{"usrp,key=unheard-of", 2, soapy.Options{FixedDelaySamples: 57}},
		{"usrp,master_clock_rate=2e6", 1, soapy.Options{FixedDelaySamples: 57, DeviceRateHz: 1.9e6}}, // coerced
		{"lime,short=1", 1, soapy.Options{FixedDelaySamples: 28}},
		{"lime", 2, soapy.Options{FixedDelaySamples: 28, LOOffsetHz: &offsetHz}},
	} {
		t.Run(c.model, func(t *testing.T) {
			cfg := relay
			cfg.Channels = c.channels
			r := newBench(t).open(c.model, cfg, c.opts)
			bursts := train(r.Earliest() + ms(10))
			send(t, r, bursts...)
			heard, losses := record(t.Context(), t, r, ms(300)) // long enough for an idle LimeSDR's underflows
			for i, b := range bursts {
				if m := mismatch(heard, b.At, b); !(m < 0.002) {
					t.Errorf("burst %d: %.4f of the power is wrong", i, m)
				}
			}
			if stats := r.Stats(); stats != (radio.Stats{}) || len(losses) > 0 || !r.Info().Timed {
				t.Errorf("%+v, %+v, losses %v", r.Info(), stats, losses)
			}
		})
	}
}

// Each burst comes with 20 ms of notice, as a relay's do.
func TestRelayEndsLoneBurstsEarlyAndStillJoinsCloseOnes(t *testing.T) {
	for _, model := range []string{"usrp", "lime"} {
		b := newBench(t, "witness")
		heard := b.witness(ms(400))
		r := b.open(model+",delay=0", relay, soapy.Options{})
		readUntil := func(until int64) {
			for buffer := [][]complex64{make([]complex64, 4096)}; ; {
				if block, err := r.Read(t.Context(), buffer); err != nil {
					t.Fatal(err)
				} else if block.At+int64(block.N) >= until {
					return
				}
			}
		}
		var bursts []radio.Burst
		for i := range int64(20) {
			bursts = append(bursts, noise(ms(30+12*i), 500))
		}
		for i, burst := range append(bursts, train(ms(300))...) {
			readUntil(burst.At - ms(20))
			send(t, r, burst)
			if i == len(bursts)-1 {
				readUntil(burst.At - ms(12))
				if ended := len(b.Trace("radio", "end")); model == "usrp" && ended != i+1 {
					t.Errorf("a lone burst is still open, 12 ms before it is due")
				}
			}
		}
		readUntil(ms(410))
		for i, burst := range train(ms(300)) {
			if !(mismatch(heard(), burst.At, burst) < 0.002) || r.Stats() != (radio.Stats{}) {
				t.Errorf("%s: burst %d was not sent, or %+v", model, i, r.Stats())
			}
		}
	}
}

func TestSourcesSendEveryBurstBeforeClosing(t *testing.T) {
	for _, model := range []string{"usrp", "lime", "hackrf", "plain"} {
		t.Run(model, func(t *testing.T) {
			b := newBench(t, "witness")
			heard := b.witness(ms(400))
			r := b.open(model, transmitter, soapy.Options{})
			bursts := train(r.Earliest() + ms(120))
			send(t, r, bursts...)
			closeWell(t, r)
			start := find(heard(), bursts[0])
			for i, burst := range bursts {
				if start < 0 || !(mismatch(heard(), start+burst.At-bursts[0].At, burst) < 0.01) {
					t.Fatalf("burst %d is not in its place after the first, at %d", i, start)
				}
			}
			if faults := b.Trace("radio", "cut", "underflow"); len(faults) > 0 || r.Stats() != (radio.Stats{}) {
				t.Errorf("%q, %+v", faults, r.Stats())
			}
		})
	}
}

// The bench fails a test in which a sample wraps round.
func TestNoSampleExceedsFullScale(t *testing.T) {
	for _, model := range []string{"lime", "hackrf"} {
		b := newBench(t, "witness")
		heard := b.witness(ms(200))
		r := b.open(model, transmitter, soapy.Options{})
		loud := noise(r.Earliest(), 2000)
		dsp.Scale(loud.Samples[0], loud.Samples[0], 20)
		loud.Samples[0][5], loud.Samples[0][9] = complex(float32(math.NaN()), 0), complex(0, float32(math.Inf(1)))
		send(t, r, loud)
		closeWell(t, r)
		if energy := dsp.Energy(heard()); !(energy > 1000) {
			t.Errorf("%s sent an energy of %g", model, energy)
		}
	}
}

func TestALateRelayIsSilent(t *testing.T) {
	// Neither of these would tell us.
	for _, model := range []string{"lime,quiet=1", "hackrf"} {
		r := newBench(t).open(model, relay, soapy.Options{})
		past, _ := record(t.Context(), t, r, ms(20))
		for _, at := range []int64{-5, int64(len(past)), r.Earliest() - ms(2)} {
			if err := r.Send(t.Context(), noise(at, 3000)); !errors.Is(err, radio.ErrLate) {
				t.Errorf("%s, at %d: %v", model, at, err)
			}
		}
		if heard, losses := record(t.Context(), t, r, ms(200)); dsp.Peak(heard) > 0.02 || len(losses) > 0 {
			t.Errorf("%s transmitted", model)
		}
	}
}

func TestABurstThatTheDeviceFindsLateIsCounted(t *testing.T) {
	for _, model := range []string{"usrp,delay=0,late_at=0", "lime,delay=0,late_at=0"} {
		r := newBench(t).open(model, relay, soapy.Options{})
		late, next := noise(r.Earliest()+ms(10), 8000), noise(r.Earliest()+ms(30), 1000)
		send(t, r, late, next)
		heard, _ := record(t.Context(), t, r, ms(60))
		if r.Stats().LateBursts != 1 || !(mismatch(heard, next.At, next) < 0.002) {
			t.Errorf("%s: %+v, or the next burst was spoiled", model, r.Stats())
		}
		if r.Info().Name == "USRP" && dsp.Peak(heard[:next.At]) > 0.02 {
			t.Error("a USRP sent the rest of a late burst")
		}
	}
}

// A USRP drops all that follows a late burst until the run ends, and says so only once.
func TestALateBurstDoesNotSpoilTheRestOfItsRun(t *testing.T) {
	const length = 3000
	r := newBench(t).open("usrp,delay=0,late_at=0", relay, soapy.Options{})
	var run []radio.Burst
	for at := r.Earliest() + ms(10); len(run) < 6; at += length {
		run = append(run, noise(at, length))
	}
	send(t, r, run...)
	heard, _ := record(t.Context(), t, r, ms(60))
	var lost []int
	for i, b := range run {
		if !(mismatch(heard, b.At, b) < 0.002) {
			lost = append(lost, i)
		}
	}
	// Ending the run takes the time of the burst that abuts the late one.
	if !slices.Equal(lost, []int{0, 1}) || r.Stats().LateBursts != 2 {
		t.Errorf("bursts %v were lost, with %+v; want the first two, both counted", lost, r.Stats())
	}
}

func TestRelayDropsWhatItMayNotQueue(t *testing.T) {
	r := newBench(t).open("usrp", relay, soapy.Options{MaxDuty: 0.01})
	at := r.Earliest() + ms(10)
	send(t, r, noise(at, 8000), noise(at+ms(10), 8000)) // a rested radio has 9900 in hand
	for why, c := range map[string]struct {
		at   int64
		want error
	}{"overlap": {at + ms(17), radio.ErrLate}, "duty": {at + ms(20), radio.ErrDropped}, "far ahead": {at + ms(100_000), radio.ErrDropped}} {
		if err := r.Send(t.Context(), noise(c.at, 100)); !errors.Is(err, c.want) {
			t.Errorf("%s: %v", why, err)
		}
	}
	send(t, r, noise(r.Earliest(), 100))
}

func TestGivingUpStopsTheTransmitter(t *testing.T) {
	for _, model := range []string{"usrp", "lime", "hackrf"} {
		b := newBench(t, "witness")
		// A lockstep air may run on to a burst's end at once, so the witness holds it short of the start.
		closed := make(chan struct{})
		heard := b.pausingWitness(ms(200), closed, ms(400))
		r := b.open(model, transmitter, soapy.Options{})
		ctx, cancel := context.WithCancel(t.Context())
		if err := r.Send(ctx, noise(ms(250), 5000)); err != nil {
			t.Fatal(err)
		}
		cancel()
		closeWell(t, r)
		close(closed)
		calls := b.Trace("radio", "activate tx", "deactivate tx", "close tx", "unmake")
		if !slices.Equal(calls, []string{"activate tx", "deactivate tx", "close tx", "unmake"}) || dsp.Peak(heard()) > 0.02 {
			t.Errorf("%s: %q, and a peak of %g on the air", model, calls, dsp.Peak(heard()))
		}
		if open := len(b.Trace("radio", "burst")) - len(b.Trace("radio", "end")); open != 0 {
			t.Errorf("%s was left in the middle of a burst", model)
		}
		if err := r.Send(t.Context(), noise(math.MaxInt32, 100)); err == nil {
			t.Errorf("%s took a burst after closing", model)
		}
	}
}

// On a paced air a busy host may miss any one burst, so this sends until one comes back.
func TestLiveRelayReadsAndSendsFromTwoGoroutines(t *testing.T) {
	for _, model := range []string{"usrp,delay=0", "lime,delay=0,unplug_at=0.05,unplug_for=0"} {
		t.Run(model, func(t *testing.T) {
			t.Parallel()
			b := standin.NewBench(t, scenario, air.Config{})
			r, err := soapy.Open(t.Context(), radio.Config{RateHz: rateHz, FreqHz: freqHz, Receive: true, Transmit: true},
				soapy.Options{Args: b.Args("radio", model), TxGain: "0"})
			if err != nil {
				t.Fatal(err)
			}
			defer closeWell(t, r)
			for try := 0; try < 200; try++ {
				burst := noise(r.Earliest()+ms(100), 3000)
				var sending sync.WaitGroup
				sending.Go(func() {
					if err := r.Send(t.Context(), burst); err != nil && !errors.Is(err, radio.ErrLate) && !errors.Is(err, radio.ErrDropped) {
						t.Error(err)
					}
				})
				heard, _ := record(t.Context(), t, r, burst.At+3000)
				sending.Wait()
				if t.Failed() || r.Info().Live && mismatch(heard, burst.At, burst) < 0.002 {
					return
				}
			}
			t.Error("no burst came back at its time")
		})
	}
}
