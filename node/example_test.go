package node_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"tandem/dsp"
	"tandem/frame"
	"tandem/node"
	"tandem/radio"
	"tandem/radio/iqfile"
)

func check[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// A source, one relay and a destination, joined by files.
func Example() {
	ctx, folder := context.Background(), check(os.MkdirTemp("", "tandem"))
	open := func(name string, transmit bool) radio.Radio {
		cfg := radio.Config{RateHz: 2e6, Transmit: transmit, Receive: !transmit}
		return check(iqfile.Open(ctx, filepath.Join(folder, name), cfg, iqfile.Options{}))
	}

	r := open("source.cf32", true)
	format := node.Format{Scheme: "tr-ofdm", Mod: dsp.QPSK, FEC: frame.FEC12, MaxDelaySamples: -1}
	source := check(node.NewSource(r, node.SourceConfig{Format: format, FrameBytes: 100, PatternFrames: 3}))
	err := errors.Join(source.Run(ctx), r.Close())

	r = check(radio.Join(open("source.cf32", false), open("relay.cf32", true)))
	relay := check(node.NewRelay(r, node.RelayConfig{ID: 2}))
	err = errors.Join(err, relay.Run(ctx), r.Close())

	r = open("relay.cf32", false)
	show := func(e *node.Event) { fmt.Println("frame", e.Seq, e.Result, "through relay", e.Heard[0].ID) }
	destination := check(node.NewDestination(r, node.DestinationConfig{Observer: node.Observer{Frame: show}}))
	if err = errors.Join(err, destination.Run(ctx), r.Close(), os.RemoveAll(folder)); err != nil {
		log.Fatal(err)
	}
	// Output:
	// frame 0 ok through relay 2
	// frame 1 ok through relay 2
	// frame 2 ok through relay 2
}
