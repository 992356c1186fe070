package soapy_test

import (
	"context"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"tandem/channel"
	"tandem/dsp"
	"tandem/hwtest/standin"
	"tandem/radio"
	"tandem/radio/air"
	"tandem/radio/soapy"
)

const rateHz, freqHz = 1e6, 915e6

var (
	receiver    = radio.Config{Receive: true}
	transmitter = radio.Config{Transmit: true}
	relay       = radio.Config{Receive: true, Transmit: true}
)

func ms(n int64) int64 { return n * rateHz / 1000 }

// bench is a lockstep air with no faults. The node "radio" hears itself, and "witness" hears it.
type bench struct {
	*standin.Bench
	t *testing.T
}

var scenario = channel.Scenario{
	RateHz: rateHz, FreqHz: freqHz,
	Nodes: []channel.Node{{Name: "radio"}, {Name: "witness"}},
	Links: []channel.Link{{From: "radio", To: "witness"}, {From: "radio", To: "radio"}},
}

func newBench(t *testing.T, waitFor ...string) bench {
	cfg := air.Config{Lockstep: true, Patience: time.Hour, Linger: time.Hour, WaitFor: append(waitFor, "radio")}
	return bench{standin.NewBench(t, scenario, cfg), t}
}

func (b bench) try(model string, cfg radio.Config, opts soapy.Options) (radio.Radio, error) {
	cfg.RateHz, opts.Args, opts.Synchronous = rateHz, b.Args("radio", model), true
	if cfg.FreqHz == 0 {
		cfg.FreqHz = freqHz
	}
	if opts.TxGain == "" {
		opts.TxGain = "10"
	}
	r, err := soapy.Open(b.t.Context(), cfg, opts)
	if err == nil {
		b.t.Cleanup(func() { _ = r.Close() })
	}
	return r, err
}

func (b bench) open(model string, cfg radio.Config, opts soapy.Options) radio.Radio {
	b.t.Helper()
	r, err := b.try(model, cfg, opts)
	if err != nil {
		b.t.Fatal(err)
	}
	return r
}

// witness records the air's first samples. The bench must wait for it.
func (b bench) witness(samples int64) func() []complex64 { return b.pausingWitness(0, nil, samples) }

// pausingWitness stops reading at a time, and so stops the air, until resume is closed.
func (b bench) pausingWitness(pauseAt int64, resume <-chan struct{}, samples int64) func() []complex64 {
	r, err := b.Open("witness", receiver)
	if err != nil {
		b.t.Fatal(err)
	}
	var heard []complex64
	var done sync.WaitGroup
	done.Go(func() {
		defer r.Close()
		ctx := b.t.Context()
		before, _ := record(ctx, b.t, r, pauseAt)
		if resume != nil {
			select {
			case <-resume:
			case <-ctx.Done():
			}
		}
		after, _ := record(ctx, b.t, r, samples)
		heard = append(before, after[min(len(before), len(after)):]...)
	})
	b.t.Cleanup(done.Wait)
	return func() []complex64 { done.Wait(); return heard }
}

// record reads until a time. It returns the first antenna's samples, each at the index of its
// time, and the blocks that followed a loss, with the number lost in N.
func record(ctx context.Context, t *testing.T, r radio.Radio, until int64) (samples []complex64, losses []radio.Block) {
	buffer := make([][]complex64, r.Info().RxChannels)
	for a := range buffer {
		buffer[a] = make([]complex64, 1500)
	}
	for first := true; int64(len(samples)) < until; first = false {
		block, err := r.Read(ctx, buffer)
		if err != nil {
			if ctx.Err() == nil {
				t.Error(err)
			}
			break
		}
		lost := int(block.At) - len(samples)
		if lost < 0 || lost > 0 && !block.Overflow && !first {
			t.Errorf("after %d samples came %+v", len(samples), block)
			break
		}
		samples = append(append(samples, make([]complex64, lost)...), buffer[0][:block.N]...)
		block.N = lost
		if block.Overflow {
			losses = append(losses, block)
		}
	}
	return samples, losses
}

// noise returns a burst that fills the waveform's band, and fades in and out over 8 samples.
func noise(at int64, n int) radio.Burst {
	random, x := rand.New(rand.NewPCG(uint64(n), 0)), make([]complex64, 8192)
	for k := -3000; k <= 3000; k++ {
		x[(k+len(x))%len(x)] = complex64(cmplx.Rect(0.2, 2*math.Pi*random.Float64()))
	}
	dsp.NewFFT(len(x)).Inverse(x, x)
	x = x[:n]
	for i := range 8 {
		x[i] *= complex(float32(i+1)/9, 0)
		x[n-1-i] *= complex(float32(i+1)/9, 0)
	}
	return radio.Burst{At: at, Samples: [][]complex64{x}}
}

// mismatch is the share of the power at a time that is not the burst's, at whatever phase.
func mismatch(heard []complex64, at int64, b radio.Burst) float64 {
	want := b.Samples[0]
	got := heard[at:][:len(want)]
	size := cmplx.Abs(complex128(dsp.Dot(got, want)))
	return 1 - size*size/(float64(dsp.Energy(got))*float64(dsp.Energy(want))+1e-20)
}

// find returns when a burst was heard whole, or -1.
func find(heard []complex64, b radio.Burst) int64 {
	for at := 0; at+len(b.Samples[0]) <= len(heard); at++ {
		if x := heard[at+20]; real(x)*real(x)+imag(x)*imag(x) > 1e-4 && mismatch(heard, int64(at), b) < 0.01 {
			return int64(at)
		}
	}
	return -1
}

func send(t *testing.T, r radio.Radio, bursts ...radio.Burst) {
	t.Helper()
	for _, b := range bursts {
		if err := r.Send(t.Context(), b); err != nil {
			t.Fatalf("burst at %d: %v", b.At, err)
		}
	}
}

func closeWell(t *testing.T, r radio.Radio) {
	t.Helper()
	if err := r.Close(); err != nil {
		t.Error(err)
	}
}

// train returns bursts that abut, that nearly do, and that stand alone.
func train(at int64) (bursts []radio.Burst) {
	for i, gap := range []int64{0, 0, 1, 30, 200, 900, 1200, 1300, 5000} {
		bursts = append(bursts, noise(at+gap, 700+613*i))
		at += gap + int64(700+613*i)
	}
	return bursts
}
