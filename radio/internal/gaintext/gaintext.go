// Package gaintext reads gains as --tx-gain and --rx-gain take them, for every backend.
package gaintext

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// MostDB bounds a gain either way.
const MostDB = 200

// Gain is the setting of one amplifier, or with no name of them all.
type Gain struct {
	Name string
	DB   float64
}

// Parse reads "30" or "LNA=16,VGA=20". It returns nil for a blank text.
func Parse(text string) ([]Gain, error) {
	if strings.TrimSpace(text) == "" {
		return nil, nil
	}
	var gains []Gain
	parts := strings.Split(text, ",")
	for _, part := range parts {
		name, value, named := strings.Cut(part, "=")
		if !named {
			name, value = "", part
		}
		name = strings.TrimSpace(name)
		value = strings.TrimSpace(strings.TrimSuffix(strings.ToLower(strings.TrimSpace(value)), "db"))
		db, err := strconv.ParseFloat(value, 64)
		if err != nil || !(math.Abs(db) <= MostDB) || name == "" && (named || len(parts) > 1) {
			return nil, fmt.Errorf("%q is not a gain: write up to %d decibels overall, as in 30, or by name, as in LNA=16,VGA=20", text, MostDB)
		}
		// A device keeps the last setting of an amplifier, so an earlier one must not count in a sum.
		gains = slices.DeleteFunc(gains, func(g Gain) bool { return strings.EqualFold(g.Name, name) })
		gains = append(gains, Gain{name, db})
	}
	return gains, nil
}
