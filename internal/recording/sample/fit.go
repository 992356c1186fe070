package sample

import (
	"math"
	"math/bits"
	"slices"
	"strconv"
)

const (
	// FitBlockBytes is how much [Fit.Add] takes.
	FitBlockBytes = 512
	// fitMarginBits, for each byte, is how much better another type must be.
	fitMarginBits  = 0.35
	leastFitBlocks = 4
)

var fitTypes = []Type{CF32, CS16, CS8, CU8, CF64, CS32, CU16, {'f', 32, true}, {'i', 16, true}}

// Fit finds the type that bytes were stored in. Read as the right type, samples are small numbers
// around a mean, and can be written down in few bits. Read as a wrong one, they are all over its range.
type Fit struct {
	Blocks int // that counted
	types  []Type
	bits   []float64 // for each type
}

// NewFit starts from the type that the bytes are said to have.
func NewFit(said Type) *Fit {
	types := slices.Concat([]Type{said}, fitTypes)
	return &Fit{types: types, bits: make([]float64, len(types))}
}

// Add weighs one block, unless it is constant or truly clipped.
func (f *Fit) Add(block *[FitBlockBytes]byte) {
	const longestSample = 16
	if slices.Equal(block[longestSample:], block[:FitBlockBytes-longestSample]) || f.types[0].clips(block) {
		return
	}
	f.Blocks++
	for i, t := range f.types {
		f.bits[i] += t.codeBits(block)
	}
}

// Better returns a type that fits much better than the one that was said, or the zero type.
func (f *Fit) Better() Type {
	best := slices.Index(f.bits, slices.Min(f.bits))
	if f.Blocks < leastFitBlocks || f.bits[0]-f.bits[best] < fitMarginBits*FitBlockBytes*float64(f.Blocks) {
		return Type{}
	}
	return f.types[best]
}

// clips tells an overdriven signal, which also passes through the middle of the range, from a
// quiet one of the wrong sign, which sits at the ends alone.
func (t Type) clips(block *[FitBlockBytes]byte) bool {
	var x [FitBlockBytes / 2]complex64
	n := FitBlockBytes / t.Size()
	t.Decode(x[:n], block[:n*t.Size()])
	atTop, atBottom, inMiddle := 0, 0, 0
	for _, v := range x[:n] {
		switch i := real(v); {
		case i >= t.Largest():
			atTop++
		case i <= -1:
			atBottom++
		case max(i, -i) < 0.5:
			inMiddle++
		}
	}
	return t.Kind != 'f' && min(atTop, atBottom)*10 > n && inMiddle*100 > n
}

// codeBits is the length of the block in a code for Laplace's distribution of scale b:
// log2(2b/step) + |v − mean|/(b·ln 2) for a value v whose neighbours are step apart.
func (t Type) codeBits(block *[FitBlockBytes]byte) float64 {
	var room [FitBlockBytes]float64
	values, step := t.values(room[:0], block)
	var mean, scale float64
	for _, v := range values {
		mean += v / float64(len(values))
	}
	for _, v := range values {
		scale += math.Abs(v-mean) / float64(len(values))
	}
	if !(scale < math.MaxFloat32) {
		return 8 * FitBlockBytes
	}
	if t.Kind != 'f' {
		return min(8*FitBlockBytes, float64(len(values))*math.Log2(1+2*math.E*scale/step))
	}
	total := 0.0
	for _, v := range values {
		if v != 0 { // silence costs next to nothing
			_, exponent := math.Frexp(v)
			total += min(float64(t.Bits), max(0, math.Log2(2*math.E*scale/step)-float64(exponent)))
		}
	}
	return total
}

// values reads the block exactly. The step leaves out low bits that are always zero, as those of a
// narrower converter are. That of a float is relative to its power of two.
func (t Type) values(dst []float64, block *[FitBlockBytes]byte) (_ []float64, step float64) {
	var used uint64
	width := t.Bits / 8
	for at := 0; at+width <= FitBlockBytes; at += width {
		word := t.load(block[at:][:width])
		used |= word
		switch {
		case t.Kind == 'u':
			dst = append(dst, float64(word))
		case t.Kind == 'i':
			dst = append(dst, float64(int64(word<<(64-t.Bits))>>(64-t.Bits)))
		case t.Bits == 32:
			dst = append(dst, float64(math.Float32frombits(uint32(word))))
		default:
			dst = append(dst, math.Float64frombits(word))
		}
	}
	unused := bits.TrailingZeros64(used)
	switch {
	case t.Kind != 'f':
		return dst, math.Ldexp(1, unused)
	case t.Bits == 32:
		return dst, math.Ldexp(1, min(unused, 23)-24)
	}
	return dst, math.Ldexp(1, min(unused, 52)-53)
}

// Flag returns the type's usual name as a value of --format.
func (t Type) Flag() string {
	switch {
	case t.BigEndian:
		return t.String()
	case t.Kind == 'i':
		return "cs" + strconv.Itoa(t.Bits)
	}
	return "c" + string(t.Kind) + strconv.Itoa(t.Bits)
}
