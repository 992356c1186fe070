package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// vector is a 256-bit register: four complex64 values, unless a comment says otherwise.
type vector = reg.VecVirtual

// apply emits an instruction into a new register. Operands are in Go's order, which puts the
// second source first.
func apply(instruction func(...operand.Op), operands ...operand.Op) vector {
	out := YMM()
	instruction(append(operands, out)...)
	return out
}

// applyFixed is apply for the instructions that avo gives exactly two sources.
func applyFixed(instruction func(a, b, out operand.Op), a, b operand.Op) vector {
	out := YMM()
	instruction(a, b, out)
	return out
}

func load(m operand.Mem) vector         { return apply(VMOVUPS, m) }
func zero() vector                      { v := YMM(); VXORPS(v, v, v); return v }
func add(a vector, b operand.Op) vector { return apply(VADDPS, b, a) }
func sub(a vector, b operand.Op) vector { return apply(VSUBPS, b, a) }
func mul(a vector, b operand.Op) vector { return apply(VMULPS, b, a) }
func and(a vector, b operand.Op) vector { return apply(VANDPS, b, a) }
func xor(a vector, b operand.Op) vector { return apply(VXORPS, b, a) }
func square(a vector) vector            { return mul(a, a) }
func swap(a vector) vector              { return apply(VPERMILPS, operand.U8(0xb1), a) }
func reals(a operand.Op) vector         { return apply(VMOVSLDUP, a) }
func imags(a operand.Op) vector         { return apply(VMOVSHDUP, a) }

func zeros(count int) []vector {
	all := make([]vector, count)
	for i := range all {
		all[i] = zero()
	}
	return all
}

// store writes vectors one after another.
func store(dst operand.Mem, vectors ...vector) {
	for i, v := range vectors {
		VMOVUPS(v, dst.Offset(i*vectorBytes))
	}
}

// halves returns the low halves of a and b, then their high halves.
func halves(a, b vector) (low, high vector) {
	low, high = YMM(), YMM()
	VINSERTF128(operand.U8(1), b.AsX(), a, low)
	VPERM2F128(operand.U8(0x31), b, a, high)
	return low, high
}

// pairs interleaves the complex values of a and b within each half.
func pairs(a, b vector) (first, second vector) {
	return apply(VUNPCKLPD, b, a), apply(VUNPCKHPD, b, a)
}

// mulParts returns a·(re + j·im), where re and im hold each part twice.
func mulParts(a, re, im vector) vector {
	return applyFixed(VADDSUBPS, mul(swap(a), im), mul(a, re))
}

func mulComplex(a vector, b operand.Op) vector { return mulParts(a, reals(b), imags(b)) }

// mulConj returns a·conj(b). negative is from signBits.
func mulConj(a vector, b operand.Op, negative vector) vector {
	return mulParts(a, reals(b), xor(imags(b), negative))
}

// clamp limits a to [lo, hi], and turns NaN into 0.
func clamp(a, lo, hi vector) vector {
	const ordered = 7
	a = and(a, apply(VCMPPS, operand.U8(ordered), a, a))
	return apply(VMINPS, hi, apply(VMAXPS, lo, a))
}

// compareLess gives all ones where a < b, which is never so of NaN.
func compareLess(a vector, b operand.Op) vector { return apply(VCMPPS, operand.U8(1), b, a) }

var constants = map[[8]uint32]operand.Mem{}

// constant returns the address of a vector that repeats the given 32-bit words.
func constant(name string, words ...uint32) operand.Mem {
	var all [8]uint32
	for i := range all {
		all[i] = words[i%len(words)]
	}
	if _, ok := constants[all]; !ok {
		constants[all] = GLOBL(name, RODATA|NOPTR)
		for i, word := range all {
			DATA(4*i, operand.U32(word))
		}
	}
	return constants[all]
}

func floatConstant(name string, v float32) operand.Mem { return constant(name, math.Float32bits(v)) }
func signBits() vector                                 { return load(constant("signBits", 1<<31)) }
func imagSignBits() operand.Mem                        { return constant("imagSignBits", 0, 1<<31) }
func sizeBits() operand.Mem                            { return constant("sizeBits", 1<<31-1) }
func eachTwice() vector                                { return load(constant("eachTwice", 0, 0, 1, 1, 2, 2, 3, 3)) }

// loadTwice reads four float32 values, and holds each twice. order is from eachTwice.
func loadTwice(m operand.Mem, order vector) vector {
	v := YMM()
	VMOVUPS(m, v.AsX())
	return apply(VPERMPS, v, order)
}

// broadcast repeats a float32 parameter. It reads straight from the stack: the load that avo
// offers is an SSE instruction, which is slow among AVX ones on some CPUs.
func broadcast(name string) vector { return apply(VBROADCASTSS, address(Param(name))) }

func broadcastParts(name string) (re, im vector) {
	return apply(VBROADCASTSS, address(Param(name).Real())), apply(VBROADCASTSS, address(Param(name).Imag()))
}

func address(c gotypes.Component) operand.Mem {
	basic, err := c.Resolve()
	if err != nil {
		panic(err)
	}
	return basic.Addr
}
