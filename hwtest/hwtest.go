// Package hwtest holds the checks that a person runs on a real radio: whether it can stream, what
// its delays are, and how far off its crystal is. Each takes an open radio and returns figures, or
// an error that says why there are none.
//
// The folder standin holds the stand-in drivers that CI uses in place of radios, and the folder
// network holds the tests that run the daemons on them.
package hwtest

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// ErrFailed marks a check that ran, and that the radio or the signal did not pass.
var ErrFailed = errors.New("the check failed")

// minSNRdB is the weakest signal from which a figure is given.
const minSNRdB = 10

// clipLevel is where I or Q is taken to have met the converter's limit.
const clipLevel = 0.98

func failf(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrFailed, fmt.Sprintf(format, args...))
}

func decibels(power float64) float64 { return 10 * math.Log10(max(power, 1e-20)) }

// quantile returns the value below which the given share of x lies. x must not be empty.
func quantile(x []float64, share float64) float64 {
	return slices.Sorted(slices.Values(x))[int(math.Round(share*float64(len(x)-1)))]
}

func newBuffer(antennas int) [][]complex64 {
	const samples = 4096
	buffer := make([][]complex64, antennas)
	for a := range buffer {
		buffer[a] = make([]complex64, samples)
	}
	return buffer
}
