package channel_test

import (
	"fmt"
	"log"
	"math"
	"math/cmplx"
	"slices"

	"tandem/channel"
)

// Two crystals 10 ppm apart at 915 MHz turn a steady carrier into a tone.
func ExampleHop() {
	hop := channel.Hop{RateHz: 2e6, FreqHz: 915e6, TxPPM: 10, Link: channel.Link{GainDB: -20, DelaySamples: 2.5}}
	sent, heard := slices.Repeat([]complex64{1}, 1000), make([]complex64, 1000)
	if err := hop.Add([][]complex64{heard}, [][]complex64{sent}); err != nil {
		log.Fatal(err)
	}
	turn := cmplx.Phase(complex128(heard[600] / heard[500]))
	fmt.Printf("amplitude %.2f, offset %.0f Hz\n", cmplx.Abs(complex128(heard[500])), turn/(2*math.Pi)*hop.RateHz/100)
	// Output: amplitude 0.10, offset 9150 Hz
}
