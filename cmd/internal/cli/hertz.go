package cli

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// Hertz is a frequency or a sample rate, written as 2000000, 2e6, 2M, 915MHz, 2.4G or 2MS/s.
// It may be negative. A flag of type *Hertz stays nil when it is not given.
type Hertz float64

var (
	hertzSyntax = regexp.MustCompile(`^([-+]?(?:\d+\.?\d*|\.\d+))(?:e([-+]?\d{1,3}))? ?([kmg]?)(?:hz|sps|s/s)?$`)
	prefixPower = map[string]int{"k": 3, "m": 6, "g": 9} // nobody means millihertz
)

// UnmarshalText implements encoding.TextUnmarshaler.
func (h *Hertz) UnmarshalText(text []byte) error {
	plain := strings.ToLower(strings.Join(strings.Fields(string(text)), " "))
	if part := hertzSyntax.FindStringSubmatch(plain); part != nil {
		power, _ := strconv.Atoi(part[2]) // 0 when absent
		// Adding exponents keeps 1.001G exact, as multiplying would not.
		value, err := strconv.ParseFloat(part[1]+"e"+strconv.Itoa(power+prefixPower[part[3]]), 64)
		if err == nil {
			*h = Hertz(value)
			return nil
		}
	}
	return fmt.Errorf("%q is not a number of hertz: write it as 2000000, 2e6, 2M or 2.4GHz", text)
}

// String writes the value as a flag would take it: 915M.
func (h Hertz) String() string {
	value, prefix := float64(h), ""
	switch size := math.Abs(value); {
	case size >= 1e9:
		value, prefix = value/1e9, "G"
	case size >= 1e6:
		value, prefix = value/1e6, "M"
	case size >= 1e3:
		value, prefix = value/1e3, "k"
	}
	return strconv.FormatFloat(value, 'g', 13, 64) + prefix
}
