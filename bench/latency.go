package main

import (
	"context"
	"errors"
	"io"
	"math"
	"os"
	"slices"
	"time"

	"tandem/node"
	"tandem/radio"
)

// latencyReadSamples is the most that one Read returns: half a millisecond at 2 MS/s.
const latencyReadSamples = 1024

// clocks holds a time on the wall clock and on this process's CPU clock. Where the two differ,
// the host had given the CPU to something else.
type clocks struct{ wall, cpu time.Duration }

var epoch = time.Now()

func now() clocks { return clocks{time.Since(epoch), ownCPUTime()} }

// stopwatchRadio plays a recording to a relay, and notes when each block went in and each burst
// came out.
type stopwatchRadio struct {
	recording io.Reader
	next      int64
	readAt    []clocks // of each block
	sentAt    clocks
	bursts    int
}

func (*stopwatchRadio) Info() radio.Info {
	return radio.Info{Name: "stopwatch", RateHz: rateHz, FreqHz: freqHz, RxChannels: 1, TxChannels: 1, Timed: true}
}

func (r *stopwatchRadio) Read(_ context.Context, dst [][]complex64) (radio.Block, error) {
	// Blocks keep to a grid, so that a sample's time tells its block.
	into := int(r.next % latencyReadSamples)
	n, err := readValues(r.recording, dst[0][:min(len(dst[0]), latencyReadSamples-into)])
	if into == 0 {
		r.readAt = append(r.readAt, now())
	}
	r.next += int64(n)
	return radio.Block{At: r.next - int64(n), N: n}, err
}

func (r *stopwatchRadio) Send(context.Context, radio.Burst) error {
	r.sentAt = now()
	r.bursts++
	return nil
}

func (*stopwatchRadio) Silence(context.Context, int64) error { return nil }
func (*stopwatchRadio) Earliest() int64                      { return 0 }
func (*stopwatchRadio) Stats() radio.Stats                   { return radio.Stats{} }
func (*stopwatchRadio) Close() error                         { return nil }

// relayLatencies returns, for each frame of a recording, the time from the Read that
// held the source's last sample to the relay's Send.
func relayLatencies(ctx context.Context, path string) ([]clocks, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	var latencies []clocks
	r := &stopwatchRadio{recording: file}
	relay, err := node.NewRelay(r, node.RelayConfig{ID: 1, Observer: node.Observer{Frame: func(e *node.Event) {
		if e.Result == node.Forwarded && len(e.Heard) > 0 {
			last := min(e.Heard[0].AtSample+e.Heard[0].Samples, r.next) - 1
			read := r.readAt[last/latencyReadSamples]
			latencies = append(latencies, clocks{r.sentAt.wall - read.wall, r.sentAt.cpu - read.cpu})
		}
	}}})
	if err != nil {
		return nil, err
	}
	if err := errors.Join(relay.Run(ctx), ctx.Err()); err != nil {
		return nil, err
	}
	if len(latencies) == 0 || len(latencies) != r.bursts || slices.ContainsFunc(latencies, func(c clocks) bool { return c.wall <= 0 }) {
		return nil, errors.New("the relay's events do not match its bursts, so its latency is unknown")
	}
	return latencies, nil
}

// measureLatency pools every run: keeping the best would hide the tail that is being measured.
func (b *bench) measureLatency(ctx context.Context) error {
	var wall, cpu []time.Duration
	for range b.Runs {
		latencies, err := relayLatencies(ctx, b.heard("relay1"))
		if err != nil {
			return err
		}
		for _, c := range latencies {
			wall, cpu = append(wall, c.wall), append(cpu, c.cpu)
		}
	}
	b.table.add(row{name: "Relay latency, median", value: quantileMicroseconds(wall, 0.5), unit: "µs"})
	b.table.add(row{name: "Relay latency, 99.9th percentile", value: quantileMicroseconds(wall, 0.999), unit: "µs", atMost: 1000})
	b.table.add(row{name: "Relay latency in CPU time, 99.9th percentile", value: quantileMicroseconds(cpu, 0.999), unit: "µs"})
	return nil
}

// quantileMicroseconds returns the least time that the given share of the times do not exceed.
func quantileMicroseconds(times []time.Duration, share float64) float64 {
	slices.Sort(times)
	return times[int(math.Ceil(share*float64(len(times))))-1].Seconds() * 1e6
}
