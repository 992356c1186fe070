package frame_test

import (
	"fmt"

	"tandem/frame"
)

// The code corrects a payload with one wrong bit in every 24.
func ExampleCodec() {
	var codec frame.Codec
	sent := []byte("hello, relay")
	bits := make([]uint8, frame.CodedBits(len(sent), frame.FEC12))
	codec.Encode(bits, sent, frame.FEC12)

	soft := make([]float32, len(bits))
	for i, bit := range bits {
		soft[i] = 1 - 2*float32(bit) // positive for a 0
		if i%24 == 0 {
			soft[i] = -soft[i]
		}
	}

	got := make([]byte, len(sent))
	ok := codec.Decode(got, soft, frame.FEC12)
	fmt.Printf("%q %v\n", got, ok)
	// Output: "hello, relay" true
}
