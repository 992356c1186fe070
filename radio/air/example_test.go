package air_test

import (
	"context"
	"fmt"
	"log"

	"tandem/channel"
	"tandem/radio"
	"tandem/radio/air"
)

// One sample crosses a link that takes 20 dB and 3 samples.
func Example() {
	ctx := context.Background()
	medium, err := air.New(channel.Scenario{
		RateHz: 2e6,
		Nodes:  []channel.Node{{Name: "source"}, {Name: "destination"}},
		Links:  []channel.Link{{From: "source", To: "destination", GainDB: -20, DelaySamples: 3}},
	}, air.Config{Lockstep: true, Once: true})
	if err != nil {
		log.Fatal(err)
	}
	go func() { _ = medium.Run(ctx) }()

	source, err := medium.Open("source", radio.Config{Transmit: true})
	if err != nil {
		log.Fatal(err)
	}
	if err := source.Send(ctx, radio.Burst{At: 20000, Samples: [][]complex64{{1}}}); err != nil {
		log.Fatal(err)
	}
	source.Close()

	destination, err := medium.Open("destination", radio.Config{Receive: true})
	if err != nil {
		log.Fatal(err)
	}
	defer destination.Close()
	for heard := make([]complex64, 1000); err == nil; {
		var block radio.Block
		block, err = destination.Read(ctx, [][]complex64{heard})
		for n, v := range heard[:block.N] {
			if v != 0 {
				fmt.Println(v, "at", block.At+int64(n))
			}
		}
	}
	fmt.Println(err)
	// Output:
	// (0.1+0i) at 20003
	// EOF
}
