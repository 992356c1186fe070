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
var crystalsPPM = map[string]float64{"source": 15, "relay1": -18, "relay2": 9, "destination": -12}

// network is one scheme's nodes.
type network struct {
	scheme, fec      string
	frames           int
	snrDB            float64 // of every link
	relays, antennas int
	direct           bool // the destination hears the source
	timeSenders      bool // the source and relay 1 get the best of several runs too
}

func (n network) name(role string) string {
	return fmt.Sprintf("%s %s %gdB %s", n.scheme, n.fec, n.snrDB, role)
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
	got.source, err = b.daemon(ctx, runs, "source", b.sent("source"), antennas, "--radio", "file:"+b.sent("source"),
		"--in", in, "--scheme", n.scheme, "--mod", "qpsk", "--fec", n.fec, "--frame-bytes", strconv.Itoa(frameBytes))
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
		forwarded, err := b.daemon(ctx, runs, "relay", b.sent(relay), antennas, "--id", strconv.Itoa(id),
			"--rx", "file:"+b.heard(relay), "--tx", "file:"+b.sent(relay))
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
	got.destination, err = b.daemon(ctx, b.Runs, "destination", out, antennas, "--radio", "file:"+b.heard("destination"), "--out", out)
	if err != nil {
		return got, err
	}
	received, err := os.ReadFile(out)
	if err == nil && !bytes.Equal(received, payload) {
		err = fmt.Errorf("%s: the output is not the input; %d of %d frames arrived", n.name("destination"), got.destination.FramesOK, n.frames)
	}
	return got, err
}

// link is the path from a receiver's sender number i, which arrives 3.4 samples after the last.
func (n network) link(i int, from, to string) channel.Link {
	return channel.Link{From: from, To: to, GainDB: channel.GainForSNR(n.snrDB, noiseRMS), DelaySamples: 3.4 * float64(i), Fading: channel.RandomPhase}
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
