package dsp_test

import (
	"fmt"

	"tandem/dsp"
)

// A tone of five cycles in 64 samples puts all of its energy in bin 5.
func Example() {
	x := make([]complex64, 64)
	dsp.Ramp(x, 0, 5.0/64)
	dsp.NewFFT(64).Forward(x, x)
	bin := dsp.FirstAbove(x, 1)
	fmt.Printf("bin %d holds %.0f of %.0f\n", bin, dsp.Energy(x[bin:bin+1]), dsp.Energy(x))
	// Output: bin 5 holds 64 of 64
}
