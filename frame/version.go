package frame

// Direction says which link a frame belongs to, and which way it goes.
type Direction uint8

// The directions, numbered as on the air.
const (
	OneWay  Direction = iota // a plain payload, from source to destination
	Forward                  // on the two-way link, from source to destination
	Return                   // on the two-way link, from destination to source
)

// version holds the widths of the header's fields that differ between versions. Version 2 takes
// its room from the offset and the spread.
type version struct {
	number                                                       int
	codeBits, directionBits, networkBits, offsetBits, spreadBits int
	mostSpreadSamples                                            int
}

// In version 2 the spread is a mantissa, shifted left by an exponent of 4 bits.
const mantissaBits = 9

var (
	version1 = version{number: Version, codeBits: 2, offsetBits: 24, spreadBits: 20, mostSpreadSamples: MaxSpreadSamples}
	version2 = version{
		number: 2, codeBits: 3, directionBits: 2, networkBits: 8, offsetBits: 20, spreadBits: 4 + mantissaBits,
		mostSpreadSamples: (1<<mantissaBits - 1) << 15,
	}
)

func (h *Header) version() *version {
	if h.Network == 0 && h.Direction == OneWay {
		return &version1
	}
	return &version2
}

// Limits returns the most that OffsetSamples and SpreadSamples can carry in this header's version.
func (h *Header) Limits() (offsetSamples, spreadSamples int) {
	v := h.version()
	return (1<<v.offsetBits - 1) * OffsetStep, v.mostSpreadSamples
}

// SetSpread sets SpreadSamples, rounded up to what this header's version can carry. Set Network
// and Direction first.
func (h *Header) SetSpread(samples int) {
	if h.version() == &version1 {
		h.SpreadSamples = RoundSpread(samples)
		return
	}
	mantissa, exponent := splitSpread(samples)
	h.SpreadSamples = mantissa << exponent
}

// splitSpread rounds up, with the least exponent that serves.
func splitSpread(samples int) (mantissa, exponent int) {
	for mantissa = samples; mantissa >= 1<<mantissaBits; exponent++ {
		mantissa = (mantissa + 1) / 2
	}
	return mantissa, exponent
}

func (v *version) packSpread(samples int) int {
	switch {
	case v == &version2:
		mantissa, exponent := splitSpread(samples)
		return exponent<<mantissaBits | mantissa
	case samples >= exactSpreads:
		return exactSpreads | samples/spreadStep
	}
	return samples
}

func (v *version) unpackSpread(field int) int {
	switch {
	case v == &version2:
		return field & (1<<mantissaBits - 1) << (field >> mantissaBits)
	case field >= exactSpreads:
		return (field - exactSpreads) * spreadStep
	}
	return field
}
