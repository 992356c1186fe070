package air

import (
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"tandem/channel"
	"tandem/radio"
	"tandem/radio/internal/radiotest"
)

func TestConformance(t *testing.T) {
	for name, setup := range map[string]struct {
		lockstep bool
		network  string
	}{
		"lockstep": {true, ""}, "lockstep unix": {true, "unix"}, "lockstep tcp": {true, "tcp"},
		"paced": {false, ""}, "paced unix": {false, "unix"},
	} {
		t.Run(name, func(t *testing.T) {
			radiotest.Run(t, func(t *testing.T) radiotest.Rig {
				s := chain(string(radiotest.Transmitter), string(radiotest.Receiver))
				s.Nodes[0].PPM, s.Nodes[1].NoiseRMS, s.Links[0].DelaySamples = 5, 0.003, 2.5
				s.RateHz = 1e6
				address := map[string]string{"unix": socketPath(t), "tcp": "127.0.0.1:0"}[setup.network]
				a, address, _ := start(t, s, Config{Lockstep: setup.lockstep}, address)
				late := func() int64 { return a.Stats().LateBursts }
				return radiotest.Rig{LateBursts: late, Open: func(role radiotest.Role, cfg radio.Config) (radio.Radio, error) {
					if address == "" {
						return a.Open(string(role), cfg)
					}
					return Dial(t.Context(), address, string(role), cfg)
				}}
			})
		})
	}
}

// relayed runs a source, a relay that repeats all it hears 20 ms later, and a destination, each
// dawdling at random, and returns everything that the destination read.
func relayed(t *testing.T, seed uint64, address string) (heard []complex64) {
	s := chain("source", "relay", "destination")
	s.Seed = seed
	for i, ppm := range []float64{20, -20, 7} {
		s.Nodes[i].PPM, s.Nodes[i].NoiseRMS = ppm, 0.001
	}
	s.Links[0].Fading, s.Links[0].DopplerHz, s.Links[1].DelaySamples = channel.Rayleigh, 30, 3.3
	a, address, _ := start(t, s, Config{Lockstep: true, Once: true, Linger: 30 * time.Millisecond}, address)
	dawdle := func() {
		if rand.N(8) == 0 {
			time.Sleep(rand.N(time.Millisecond))
		}
	}
	var nodes sync.WaitGroup
	run := func(name string, cfg radio.Config, step func(radio.Radio) error) {
		nodes.Go(func() {
			dawdle()
			r := join(t, a, address, name, cfg)
			defer r.Close()
			var err error
			for ; err == nil; err = step(r) {
				dawdle()
			}
			if !errors.Is(err, io.EOF) {
				t.Errorf("%s: %v", name, err)
			}
		})
	}
	sent := 0
	run("source", txOnly, func(r radio.Radio) error {
		sent++
		if sent > 10 {
			return io.EOF
		}
		return r.Send(t.Context(), steady(r.Earliest()+9000, 5000, 0.2))
	})
	in, out := make([]complex64, 3000), make([]complex64, 7000)
	run("relay", duplex, func(r radio.Radio) error {
		b, err := r.Read(t.Context(), [][]complex64{in})
		if err != nil || real(in[0])*real(in[0])+imag(in[0])*imag(in[0]) < 1e-4 {
			return err
		}
		return r.Send(t.Context(), radio.Burst{At: b.At + 40000, Samples: [][]complex64{in[:b.N]}})
	})
	run("destination", rxOnly, func(r radio.Radio) error {
		b, err := r.Read(t.Context(), [][]complex64{out})
		heard = append(heard, out[:b.N]...)
		return err
	})
	nodes.Wait()
	if stats := a.Stats(); stats.Bursts < 20 || stats.LateBursts+stats.Overflows > 0 {
		t.Errorf("%+v", stats)
	}
	return heard
}

func TestLockstepRepeatsForASeed(t *testing.T) {
	want := relayed(t, 1, "")
	if !slices.ContainsFunc(want, func(v complex64) bool { return real(v) > 0.05 }) {
		t.Fatal("nothing was relayed")
	}
	for _, address := range []string{"", "", socketPath(t), "127.0.0.1:0"} {
		if got := relayed(t, 1, address); !slices.Equal(got, want) {
			t.Errorf("at %q the run differs: %d samples, against %d", address, len(got), len(want))
		}
	}
	if slices.Equal(relayed(t, 2, ""), want) {
		t.Error("another seed gave the same run")
	}
}

func TestTransmittersAreSummed(t *testing.T) {
	s := chain("a", "rx", "b")
	s.Links[1] = channel.Link{From: "b", To: "rx", DelaySamples: 2}
	a, _, _ := start(t, s, Config{Lockstep: true}, "")
	rx := join(t, a, "", "rx", rxOnly)
	for name, value := range map[string]complex64{"a": 1, "b": 1i} {
		tx := join(t, a, "", name, duplex)
		check(t, tx.Send(t.Context(), steady(50000, 3, value)))
		check(t, tx.Close())
	}
	if got := readSpan(t, rx, 49999, 50006); !slices.Equal(got, []complex64{0, 1, 1, 1 + 1i, 1i, 1i, 0}) {
		t.Errorf("heard %v", got)
	}
}

func TestLongBurstOnTwoAntennasCrossesTheSocket(t *testing.T) {
	const at, n = 50000, 2*mostSamples + 5
	s := chain("tx", "rx")
	_, address, _ := start(t, s, Config{Lockstep: true}, socketPath(t))
	rx := join(t, nil, address, "rx", radio.Config{Receive: true, Channels: 2})
	tx := join(t, nil, address, "tx", radio.Config{Receive: true, Transmit: true, Channels: 2})
	b := radio.Burst{At: at, Samples: [][]complex64{make([]complex64, n), make([]complex64, n)}}
	for i := range n {
		b.Samples[0][i], b.Samples[1][i] = complex(float32(i), 1), complex(2, float32(-i))
	}
	check(t, tx.Send(t.Context(), b))
	check(t, tx.Close())
	net := must(channel.NewNetwork(s))
	net.Transmit("tx", at, b.Samples)
	got, want := [][]complex64{make([]complex64, 4096), make([]complex64, 4096)}, [][]complex64{make([]complex64, 4096), make([]complex64, 4096)}
	for next := int64(0); next < at+n; next += 4096 {
		must(rx.Read(t.Context(), got))
		net.Receive("rx", next, want)
		if !slices.Equal(got[0], want[0]) || !slices.Equal(got[1], want[1]) {
			t.Fatalf("the block at %d differs", next)
		}
	}
}

func TestStuckNodeIsLeftBehindAndReturns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, _, _ := start(t, chain("sleeper", "rx"), Config{Lockstep: true, Patience: 10 * time.Second}, "")
		sleeper, rx := join(t, a, "", "sleeper", duplex), join(t, a, "", "rx", rxOnly)
		begun := time.Now()
		readSpan(t, rx, 100000, 100001)
		if waited := time.Since(begun); waited != 10*time.Second {
			t.Errorf("the air waited %v", waited)
		}
		check(t, sleeper.Send(t.Context(), steady(sleeper.Earliest(), 10, 1)))
		var reader sync.WaitGroup
		reader.Go(func() { readSpan(t, rx, 140000, 140001) })
		if b, _ := read(t, sleeper, 100); !b.Overflow || b.At < 100000 || sleeper.Stats().LateBursts != 1 {
			t.Errorf("it came back to %+v, %+v", b, sleeper.Stats())
		}
		synctest.Wait()
		if now := a.Stats().Samples; now >= 140000 {
			t.Errorf("the air ran on to %d without the node that had returned", now)
		}
		check(t, sleeper.Close())
		reader.Wait()
	})
}

func TestLockstepWaitsForItsNodes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, _, _ := start(t, chain("a", "b", "c"), Config{Lockstep: true, WaitFor: []string{"a", "b"}, Patience: time.Second}, "")
		first := join(t, a, "", "a", rxOnly)
		time.Sleep(time.Minute)
		if a.Stats().Samples != 0 {
			t.Error("it started without b")
		}
		join(t, a, "", "b", rxOnly)
		readSpan(t, first, 0, 8000)
		if b, _ := read(t, join(t, a, "", "c", rxOnly), 1); b.At < 8000 || b.Overflow {
			t.Errorf("a late node began with %+v", b)
		}
	})
}

func TestKilledSourceFallsSilentAndDoesNotEndTheRun(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, _, _ := start(t, chain("source", "rx"), Config{Lockstep: true, Once: true, Linger: 50 * time.Millisecond}, "")
		source, rx := join(t, a, "", "source", txOnly), join(t, a, "", "rx", rxOnly)
		ctx, kill := context.WithCancel(t.Context())
		check(t, source.Send(ctx, steady(30000, 100, 1)))
		kill()
		check(t, source.Close())

		var sum complex64
		var end error
		go func() {
			for x := make([]complex64, 1000); end == nil; {
				var b radio.Block
				b, end = rx.Read(t.Context(), [][]complex64{x})
				for _, v := range x[:b.N] {
					sum += v
				}
			}
		}()
		synctest.Wait()
		if end != nil || sum != 0 {
			t.Fatalf("with the source dead, heard %v and %v", sum, end)
		}
		source = join(t, a, "", "source", txOnly)
		check(t, source.Send(t.Context(), steady(source.Earliest(), 7, 1i)))
		check(t, source.Close())
		synctest.Wait()
		if !errors.Is(end, io.EOF) || sum != 7i {
			t.Errorf("after the second source, heard %v and %v", sum, end)
		}
	})
}

func TestPacedAirFollowsTheWallClock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, _, _ := start(t, chain("source", "relay"), Config{}, "")
		source, relay := join(t, a, "", "source", txOnly), join(t, a, "", "relay", duplex)
		if info := relay.Info(); !info.Live || !info.Timed || info.Turnaround != 20*time.Millisecond {
			t.Errorf("%+v", info)
		}
		first, _ := read(t, relay, 100)

		begun := time.Now()
		check(t, source.Send(t.Context(), steady(2e6, 10, 1)))
		if waited := time.Since(begun); (waited - (time.Second - pacedAhead)).Abs() > 5*time.Millisecond {
			t.Errorf("a burst due in a second was held for %v", waited)
		}
		if err := relay.Send(t.Context(), steady(first.At+40000, 10, 1)); !errors.Is(err, radio.ErrLate) {
			t.Errorf("a burst for the past gave %v", err)
		}
		check(t, relay.Send(t.Context(), steady(relay.Earliest(), 10, 1)))
		if b, _ := read(t, relay, 100); !b.Overflow || b.At < 1e6 {
			t.Errorf("after a long pause, read %+v", b)
		}
		if got := readSpan(t, relay, 2e6-1, 2e6+1); got[0] != 0 || got[1] != 1 {
			t.Errorf("the burst's start was heard as %v", got)
		}
		if stats := a.Stats(); stats.LateBursts != 0 || stats.Overflows != 1 {
			t.Errorf("%+v", stats)
		}
	})
}

func TestUpdateActsWhileRunning(t *testing.T) {
	a, _, _ := start(t, chain("tx", "rx"), Config{Lockstep: true}, "")
	tx, rx := join(t, a, "", "tx", duplex), join(t, a, "", "rx", rxOnly)
	check(t, tx.Send(t.Context(), steady(20000, 200000, 1)))
	check(t, tx.Close())
	before := readSpan(t, rx, 30000, 30001)[0]
	check(t, a.Update(func(s *channel.Scenario) { s.Link("tx", "rx").GainDB = -20 }))
	if a.Update(func(s *channel.Scenario) { s.Node("tx").Muted, s.Node("tx").PPM = true, 1e6 }) == nil {
		t.Error("an impossible crystal was accepted")
	}
	if after := readSpan(t, rx, 100000, 100001)[0]; before != 1 || after != 0.1 {
		t.Errorf("heard %v, then %v", before, after)
	}
}

func TestFullQueueDropsBursts(t *testing.T) {
	a := must(New(chain("tx"), Config{Lockstep: true}))
	tx := join(t, a, "", "tx", duplex)
	silence := [][]complex64{make([]complex64, mostQueuedSamples/4)}
	for i, want := range []error{nil, nil, nil, nil, radio.ErrDropped} {
		if err := tx.Send(t.Context(), radio.Burst{At: tx.Earliest(), Samples: silence}); !errors.Is(err, want) {
			t.Errorf("burst %d gave %v, want %v", i, err, want)
		}
	}
}

func TestLockstepMovesAtAnyRate(t *testing.T) {
	for _, rate := range []float64{1e3, 48e3, 20e6} {
		s := chain("a")
		s.RateHz, s.Nodes[0].PPM = rate, 200
		a, _, _ := start(t, s, Config{Lockstep: true}, "")
		r := join(t, a, "", "a", duplex)
		for range 50 {
			b, _ := read(t, r, 1<<15)
			if allowed := b.At + int64(r.Info().Turnaround.Seconds()*rate) - 1000; r.Earliest() > allowed {
				t.Fatalf("at %v S/s a relay must send from %d, but is allowed %d", rate, r.Earliest(), allowed)
			}
		}
	}
}
