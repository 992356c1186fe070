package frame

import (
	"math"
	"math/cmplx"
)

// A beacon is a lead-in, 13 chips, two sounding symbols under one prefix, and the header's
// symbols. The constants named At count samples from its start.
const (
	ChipSamples = 24 // Wi-Fi's preamble does not correlate at this lag
	Chips       = 13
	ChipsAt     = 8

	SoundingPrefix = 32
	SoundingAt     = ChipsAt + Chips*ChipSamples + SoundingPrefix
	HeaderAt       = SoundingAt + 2*FFTSize
	HeaderSymbols  = 8
	HeaderValues   = HeaderSymbols * Carriers
	BeaconSamples  = HeaderAt + HeaderSymbols*SymbolSamples
)

// ChipSigns returns the sign of each chip. The products of neighbours sum to zero, so a detector
// that looks for them ignores DC, tones and anything else that merely repeats.
func ChipSigns() [Chips]float32 { return [Chips]float32{1, 1, 1, -1, 1, -1, -1, 1, -1, -1, 1, 1, 1} }

// Chip returns one chip at unit power: c[n] = Σ e^(jπk²/18)·e^(j2πkn/24)/√18, k = ±1..±9.
func Chip() (chip [ChipSamples]complex64) {
	for n := range chip {
		var sum complex128
		for k := -9.0; k <= 9; k++ {
			if k != 0 {
				sum += cmplx.Rect(1/math.Sqrt(18), math.Pi*k*k/18+2*math.Pi*k*float64(n)/ChipSamples)
			}
		}
		chip[n] = complex64(sum)
	}
	return chip
}

var preamble = func() (x [HeaderAt]complex64) {
	chip, sounding := Chip(), Sounding()
	for c, sign := range ChipSigns() {
		for n, v := range chip {
			x[ChipsAt+c*ChipSamples+n] = v * complex(sign*Level, 0)
		}
	}
	copy(x[:ChipsAt], x[ChipSamples:])
	NewModulator().Symbol(x[SoundingAt-SoundingPrefix:], &sounding, ascending, false)
	return x
}()

const headerCodedBits = 2 * (8*headerBytes + 6)

// headerBit[p] is the coded bit that header value p carries: bit i goes where p mod 284 = 89i mod
// 284, so nearly half of the bits go twice, 24 carriers apart.
var headerBit = func() (bits [HeaderValues]uint16) {
	for i := range headerCodedBits {
		for p := i * 89 % headerCodedBits; p < HeaderValues; p += headerCodedBits {
			bits[p] = uint16(i)
		}
	}
	return bits
}()

// signOf[bit] is 1 − 2·bit. It has a place for every byte, which spares a check of the index.
var signOf = [256]float32{1, -1}

// Values returns the header's BPSK values, symbol by symbol.
func (h *Header) Values(dst *[HeaderSymbols][Carriers]complex64) {
	var coded [headerCodedBits]uint8
	data := h.marshal()
	convEncode(coded[:], data[:])
	for s := range dst {
		row, bits, scrambling := &dst[s], (*[Carriers]uint16)(headerBit[s*Carriers:]), (*[Carriers]uint8)(pn[pnHeader+s*Carriers:])
		for i, bit := range bits {
			row[i] = complex(signOf[coded[bit]^scrambling[i]], 0)
		}
	}
}

// DecodeHeader reads a header from the soft values of its symbols, positive for +1.
func (c *Codec) DecodeHeader(h *Header, soft *[HeaderValues]float32) error {
	var llr [headerCodedBits]float32
	for p, v := range soft {
		llr[headerBit[p]] += v * signOf[pn[pnHeader+p]]
	}
	var data [headerBytes]byte
	c.convDecode(data[:], llr[:])
	return h.unmarshal(&data)
}

// Beacon writes the BeaconSamples samples that announce h.
func (m *Modulator) Beacon(dst []complex64, h *Header) {
	copy(dst, preamble[:])
	var values [HeaderSymbols][Carriers]complex64
	h.Values(&values)
	for s := range values {
		m.Symbol(dst[HeaderAt+s*SymbolSamples:][:SymbolSamples], &values[s], ascending, false)
	}
}
