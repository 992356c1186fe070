package ber

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

const (
	// Beyond these, single-precision rounding would pass for noise.
	minSNRdB, maxSNRdB = -50, 100
	maxSweepPoints     = 1000
)

// ParseSweep reads SNRs in dB: a comma-separated list of numbers and of ranges
// FIRST:STEP:LAST or FIRST:LAST, such as "5,15" or "0:5:30". Repeats are dropped.
func ParseSweep(text string) ([]float64, error) {
	var sweep []float64
	for item := range strings.SplitSeq(text, ",") {
		first, step, last, err := parseRange(item)
		if err != nil {
			return nil, err
		}
		steps := math.Floor((last-first)/step + 1e-9)
		if !(steps >= 0) || step == 0 || math.IsInf(step, 0) {
			return nil, fmt.Errorf("the range %q never reaches its end: write FIRST:STEP:LAST, such as 0:5:30", item)
		}
		if steps >= float64(maxSweepPoints-len(sweep)) {
			return nil, fmt.Errorf("a sweep has at most %d points: use a larger step", maxSweepPoints)
		}
		for i := range int(steps) + 1 {
			if snr := roundSNR(first + float64(i)*step); !slices.Contains(sweep, snr) {
				sweep = append(sweep, snr)
			}
		}
	}
	return sweep, nil
}

func parseRange(item string) (first, step, last float64, err error) {
	var numbers []float64
	for field := range strings.SplitSeq(strings.ReplaceAll(item, "−", "-"), ":") {
		x, err := strconv.ParseFloat(strings.TrimSpace(strings.TrimSuffix(canonical(field), "db")), 64)
		if err != nil || len(numbers) == 3 {
			return 0, 0, 0, fmt.Errorf("%q is neither a number nor a range: write 5,15 or 0:5:30", item)
		}
		numbers = append(numbers, x)
	}
	first, step, last = numbers[0], 1, numbers[len(numbers)-1]
	if len(numbers) == 3 {
		step = numbers[1]
	}
	if err := checkSNR(first); err != nil {
		return 0, 0, 0, err
	}
	return first, step, last, checkSNR(last)
}

// roundSNR makes 0.1+0.2 the same point, with the same seed, as 0.3, and −0 as 0.
func roundSNR(snrDB float64) float64 { return math.Round(snrDB*1e6)/1e6 + 0 }

func checkSNR(snrDB float64) error {
	if !(snrDB >= minSNRdB && snrDB <= maxSNRdB) {
		return fmt.Errorf("an SNR must be from %d to %d dB, not %g", minSNRdB, maxSNRdB, snrDB)
	}
	return nil
}
