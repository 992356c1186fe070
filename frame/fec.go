package frame

import (
	"fmt"
	"strings"
)

// FEC is a rate of the K=7 convolutional code, or no code.
type FEC uint8

// The code rates, numbered as on the air.
const (
	FECNone FEC = iota
	FEC12
	FEC23
	FEC34
)

var fecNames = [...]string{"none", "1/2", "2/3", "3/4"}

// ParseFEC reads none, 1/2, 2/3 or 3/4.
func ParseFEC(name string) (FEC, error) {
	for fec, known := range fecNames {
		if strings.EqualFold(strings.TrimSpace(name), known) {
			return FEC(fec), nil
		}
	}
	return 0, fmt.Errorf("unknown code rate %q: use none, 1/2, 2/3 or 3/4", name)
}

// String returns the name that flags use.
func (f FEC) String() string {
	if f > FEC34 {
		return fmt.Sprintf("fec(%d)", uint8(f))
	}
	return fecNames[f]
}

// puncturing says which of the rate-1/2 bits A0 B0 A1 B1 … are sent. The patterns are 802.11's:
// rate 2/3 sends A0 B0 A1 of every four, and rate 3/4 sends A0 B0 A1 B2 of every six.
type puncturing struct {
	period int
	kept   []int
}

var puncturings = [...]puncturing{
	FEC12: {2, []int{0, 1}},
	FEC23: {4, []int{0, 1, 2}},
	FEC34: {6, []int{0, 1, 2, 5}},
}

// sent returns how many of the first n rate-1/2 bits are sent.
func (p puncturing) sent(n int) int {
	count := n / p.period * len(p.kept)
	for _, at := range p.kept {
		if at < n%p.period {
			count++
		}
	}
	return count
}

// CodedBits returns the number of bits sent for a payload. With a code, it is a multiple of 192.
func CodedBits(payloadBytes int, fec FEC) int {
	if fec == FECNone {
		return 8 * (payloadBytes + crcBytes)
	}
	n := puncturings[fec].sent(convBits(payloadBytes + crcBytes))
	return (n + interleaverRow - 1) / interleaverRow * interleaverRow
}
