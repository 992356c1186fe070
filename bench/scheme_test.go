package main

import (
	"context"
	"fmt"
	"io"
	"testing"

	"tandem/channel"
	"tandem/dsp"
	"tandem/frame"
	"tandem/node"
	"tandem/radio"
	"tandem/scheme"
)

// memoryRadio plays samples from memory, and keeps what is sent if sent is not nil.
type memoryRadio struct {
	stopwatchRadio
	heard, sent [][]complex64
}

func (r *memoryRadio) Info() radio.Info {
	info := r.stopwatchRadio.Info()
	info.RxChannels, info.TxChannels = len(r.heard), len(r.heard)
	if len(r.heard[0]) == 0 {
		info.RxChannels = 0
	}
	return info
}

func (r *memoryRadio) Read(_ context.Context, dst [][]complex64) (radio.Block, error) {
	block := radio.Block{At: r.next}
	for antenna, samples := range r.heard {
		block.N = copy(dst[antenna], samples[r.next:])
	}
	if r.next += int64(block.N); block.N == 0 {
		return block, io.EOF
	}
	return block, nil
}

func (r *memoryRadio) Send(_ context.Context, b radio.Burst) error {
	for antenna := range r.sent {
		r.sent[antenna] = append(r.sent[antenna], make([]complex64, int(b.At)+len(b.Samples[0])-len(r.sent[antenna]))...)
		if antenna < len(b.Samples) {
			copy(r.sent[antenna][b.At:], b.Samples[antenna])
		}
	}
	return nil
}

type runner interface {
	Run(context.Context) error
	Totals() node.Totals
}

// hearing returns what a node hears of the senders, as bench.propagate does.
func hearing(b *testing.B, n network, to string, sent map[string][][]complex64, senders ...string) [][]complex64 {
	last := sent[senders[len(senders)-1]]
	heard := make([][]complex64, len(last))
	for antenna := range heard {
		heard[antenna] = make([]complex64, len(last[0])+2000)
	}
	for i, from := range senders {
		hop := channel.Hop{RateHz: rateHz, FreqHz: freqHz, TxPPM: crystalsPPM[from], RxPPM: crystalsPPM[to], Seed: uint64(i), Link: n.link(i, from, to)}
		if err := hop.Add(heard, sent[from]); err != nil {
			b.Fatal(err)
		}
	}
	for antenna, samples := range heard {
		channel.FrontEnd{NoiseRMS: noiseRMS}.Apply(samples, 0, uint64(len(to)+antenna))
	}
	return heard
}

// BenchmarkScheme times each node of each scheme without files. An operation builds the node and
// runs it over all the frames, so its allocations are those of starting up.
func BenchmarkScheme(b *testing.B) {
	for _, name := range scheme.Names() {
		b.Run(name, func(b *testing.B) {
			n, err := networkOf(name, 100)
			if err != nil {
				b.Fatal(err)
			}
			benchmarkNetwork(b, n)
		})
	}
}

func benchmarkNetwork(b *testing.B, n network) {
	sent := map[string][][]complex64{}
	measure := func(name string, heard [][]complex64, build func(radio.Radio) (runner, error)) {
		run := func(b *testing.B, keep [][]complex64) {
			r, err := build(&memoryRadio{heard: heard, sent: keep})
			if err == nil {
				err = r.Run(b.Context())
			}
			if err != nil {
				b.Fatal(err)
			}
			if totals := r.Totals(); max(totals.FramesOK, totals.FramesSent) != int64(n.frames) {
				b.Fatalf("%s lost frames: %+v", name, totals)
			}
		}
		sent[name] = make([][]complex64, n.antennas)
		run(b, sent[name])
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				run(b, nil)
			}
			b.ReportMetric(float64(b.N*max(len(heard[0]), len(sent[name][0])))/b.Elapsed().Seconds()/1e6, "MS/s")
		})
	}
	measure("source", make([][]complex64, n.antennas), func(r radio.Radio) (runner, error) {
		format := node.Format{Scheme: n.scheme, Mod: dsp.QPSK, FEC: frame.FEC12, MaxDelaySamples: -1}
		return node.NewSource(r, node.SourceConfig{Format: format, FrameBytes: frameBytes, PatternFrames: int64(n.frames)})
	})
	var senders []string
	if n.direct {
		senders = append(senders, "source")
	}
	for id := 1; id <= n.relays; id++ {
		relay := fmt.Sprint("relay", id)
		measure(relay, hearing(b, n, relay, sent, "source"), func(r radio.Radio) (runner, error) {
			return node.NewRelay(r, node.RelayConfig{ID: id})
		})
		senders = append(senders, relay)
	}
	measure("destination", hearing(b, n, "destination", sent, senders...), func(r radio.Radio) (runner, error) {
		return node.NewDestination(r, node.DestinationConfig{})
	})
}
