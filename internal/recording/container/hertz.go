package container

import (
	"math"
	"strconv"
)

// MaxHz is SigMF's bound on rates and frequencies.
const MaxHz = 1e12

// Differ overlooks the rounding of a header or a name to whole hertz.
func Differ(aHz, bHz float64) bool { return math.Abs(aHz-bHz) >= 1 }

// Hertz spells a rate or frequency as a flag takes it.
func Hertz(hz float64) string { return strconv.FormatFloat(hz, 'f', -1, 64) }
