package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"strconv"

	"tandem/channel"
)

const (
	rateHz     = 2_000_000
	freqHz     = 915_000_000
	frameBytes = 1000
	usualSNRdB = 25
	// At weakSNRdB nearly every frame has errors for the code to correct, and it corrects them.
	weakSNRdB = 11
	noiseRMS  = 0.003
)

// crystalsPPM gives every hop a carrier offset and a drifting sample clock.
var crystalsPPM = map[string]float64{"source": 15, "relay1": -18, "relay2": 9, "relay3": 3, "relay4": -6, "destination": -12}

// network is one scheme's nodes.
type network struct {
	scheme, mod, fec string
	frames           int
	snrDB            float64 // of every link
	relays, antennas int
	direct           bool // the destination hears the source
	aligned          bool // the relays must arrive together
	timeSenders      bool // the source and relay 1 get the best of several runs too
	hackRF           bool // the source, relay 1 and the destination are timed at a HackRF's rate too
}

func (n network) name(role string) string {
	return fmt.Sprintf("%s %s %s %gdB %s", n.scheme, n.mod, n.fec, n.snrDB, role)
}

func (n network) formatFlags() []string {
	flags := []string{"--scheme", n.scheme, "--mod", n.mod, "--fec", n.fec, "--frame-bytes", strconv.Itoa(frameBytes)}
	if n.relays > 0 {
		flags = append(flags, "--relays", strconv.Itoa(n.relays))
	}
	return flags
}

// chainOutcome has what each kind of daemon did; relay is relay 1.
type chainOutcome struct {
	source, relay, destination outcome
	sourceSamples              int64
}

func (b *bench) sent(node string) string  { return b.path(node + "-sent.cf32") }
func (b *bench) heard(node string) string { return b.path(node + "-heard.cf32") }

// runChain carries seeded bytes from source to destination, through files and the channel model.
// It leaves what relay 1 heard.
func (b *bench) runChain(ctx context.Context, n network) (got chainOutcome, err error) {
	payload := make([]byte, n.frames*frameBytes)
	_, _ = rand.NewChaCha8([32]byte{}).Read(payload) // never fails
	in, out, antennas := b.path("in.bin"), b.path("out.bin"), "--channels="+strconv.Itoa(n.antennas)
	if err := os.WriteFile(in, payload, 0o644); err != nil {
		return got, err
	}
	runs := 1
	if n.timeSenders {
		runs = b.Runs
	}
	got.source, err = b.run(ctx, job{role: "source", output: b.sent("source"), args: append(n.formatFlags(),
		antennas, "--radio", "file:"+b.sent("source"), "--in", in)}, runs, n.hackRF)
	if err != nil {
		return got, err
	}
	file, err := os.Stat(b.sent("source"))
	if err != nil {
		return got, err
	}
	got.sourceSamples = file.Size() / 8 / int64(n.antennas)

	var senders []string
	if n.direct {
		senders = append(senders, "source")
	}
	for id := 1; id <= n.relays; id++ {
		relay := fmt.Sprint("relay", id)
		if err := b.propagate(ctx, n, []string{"source"}, relay); err != nil {
			return got, err
		}
		forwarded, err := b.run(ctx, job{role: "relay", heard: b.heard(relay), output: b.sent(relay), args: []string{
			antennas, "--id", strconv.Itoa(id), "--rx", "file:" + b.heard(relay), "--tx", "file:" + b.sent(relay),
		}}, runs, n.hackRF && id == 1)
		if err != nil {
			return got, err
		}
		if forwarded.FramesOK != int64(n.frames) {
			return got, fmt.Errorf("%s: relay %d forwarded %d of %d frames", n.scheme, id, forwarded.FramesOK, n.frames)
		}
		if id == 1 {
			got.relay, runs = forwarded, 1
			if err := b.keep(b.heard(relay), n.name("relay")); err != nil {
				return got, err
			}
		} else {
			os.Remove(b.heard(relay))
		}
		senders = append(senders, relay)
	}
	if err := b.propagate(ctx, n, senders, "destination"); err != nil {
		return got, err
	}
	for node := range crystalsPPM {
		os.Remove(b.sent(node))
	}

	defer os.Remove(b.heard("destination"))
	if err := b.keep(b.heard("destination"), n.name("destination")); err != nil {
		return got, err
	}
	got.destination, err = b.run(ctx, job{role: "destination", heard: b.heard("destination"), output: out, args: []string{
		antennas, "--radio", "file:" + b.heard("destination"), "--out", out,
	}}, b.Runs, n.hackRF)
	if err != nil {
		return got, err
	}
	received, err := os.ReadFile(out)
	if err == nil && !bytes.Equal(received, payload) {
		err = fmt.Errorf("%s: the output is not the input; %d of %d frames arrived", n.name("destination"), got.destination.FramesOK, n.frames)
	}
	return got, err
}

// link is the path from a receiver's sender number i, which arrives 3.4 samples after the last, or
// less where the scheme or the default --max-delay would not hold them all.
func (n network) link(i int, from, to string) channel.Link {
	stepSamples := min(3.4, 6.8/float64(max(n.relays-1, 1)))
	if n.aligned {
		stepSamples = 0
	}
	return channel.Link{From: from, To: to, GainDB: channel.GainForSNR(n.snrDB, noiseRMS), DelaySamples: stepSamples * float64(i), Fading: channel.RandomPhase}
}

// propagate writes what one node hears of the senders.
func (b *bench) propagate(ctx context.Context, n network, senders []string, to string) error {
	scenario := channel.Scenario{RateHz: rateHz, FreqHz: freqHz, Seed: 1, Nodes: []channel.Node{
		{Name: to, PPM: crystalsPPM[to], FrontEnd: channel.FrontEnd{NoiseRMS: noiseRMS}},
	}}
	var streams []channel.Stream
	for i, from := range senders {
		file, err := os.Open(b.sent(from))
		if err != nil {
			return err
		}
		defer file.Close()
		streams = append(streams, channel.Stream{From: from, Antennas: n.antennas, Read: antennaReader(file)})
		scenario.Nodes = append(scenario.Nodes, channel.Node{Name: from, PPM: crystalsPPM[from]})
		scenario.Links = append(scenario.Links, n.link(i, from, to))
	}
	return writeRecording(b.heard(to), func(write func([][]complex64) error) error {
		return channel.Combine(scenario, to, n.antennas, streams, func(block [][]complex64) error {
			return errors.Join(write(block), ctx.Err())
		})
	})
}
