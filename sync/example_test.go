package sync_test

import (
	"fmt"
	"math"

	"tandem/dsp"
	"tandem/frame"
	"tandem/sync"
)

func ExampleFinder() {
	stream := sync.NewStream(1)
	finder := sync.NewFinder(stream)

	// A beacon arrives at sample 700, 3% of the sample rate off tune.
	x := stream.Space(4096)[0]
	frame.NewModulator().Beacon(x[700:], &frame.Header{Relays: 2, PayloadBytes: 1000, Seq: 42})
	dsp.Mix(x, x, 0, 0.03)
	stream.Commit(len(x))

	var b sync.Burst
	for finder.Next(&b, math.MaxInt64) == sync.Found {
		fmt.Printf("frame %d at sample %d, offset %.4f\n", b.Header.Seq, b.Start, b.CFO)
	}
	// Output: frame 42 at sample 700, offset 0.0300
}
