// Package sample names the ways in which files store I and Q, and converts them to and from complex64.
package sample

import (
	"encoding/binary"
	"fmt"
	"math"
)

// Type is how I and Q are each stored. Integers scale by 2^(bits-1), after that offset is
// taken from unsigned ones. The zero value means "not known".
type Type struct {
	Kind      byte // 'f', 'i' or 'u'
	Bits      int
	BigEndian bool
}

// The common types, all little-endian.
var (
	CF32 = Type{Kind: 'f', Bits: 32}
	CF64 = Type{Kind: 'f', Bits: 64}
	CS32 = Type{Kind: 'i', Bits: 32}
	CS16 = Type{Kind: 'i', Bits: 16}
	CU16 = Type{Kind: 'u', Bits: 16}
	CS8  = Type{Kind: 'i', Bits: 8}
	CU8  = Type{Kind: 'u', Bits: 8}
)

var hostIsBigEndian = binary.NativeEndian.Uint16([]byte{0, 1}) == 1

// String returns SigMF's name for the type.
func (t Type) String() string {
	name := fmt.Sprintf("c%c%d", t.Kind, t.Bits)
	switch {
	case t.Bits == 8:
		return name
	case t.BigEndian:
		return name + "_be"
	}
	return name + "_le"
}

// Largest returns the largest value that I or Q can hold without clipping.
func (t Type) Largest() float32 {
	if t.Kind == 'f' {
		return 1
	}
	return float32(1 - math.Ldexp(1, 1-t.Bits))
}

// Known reports whether t is not the zero value.
func (t Type) Known() bool { return t.Bits != 0 }

// Size is the number of bytes in one complex sample.
func (t Type) Size() int { return t.Bits / 4 }

// Native reports whether the stored bytes are those of a complex64.
func (t Type) Native() bool {
	return t.Kind == 'f' && t.Bits == 32 && t.BigEndian == hostIsBigEndian
}
