package main

import (
	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

func softBits() {
	kernel("slice", "(dst *byte, llr *float32, n int)")
	i, n, nothing := zeroIndex(), integer("n"), zero()
	dst, llr, backwards := array("dst", i, 1), pointer("llr"), load(constant("backwards", 7, 6, 5, 4, 3, 2, 1, 0))
	loop("loop", i, n, 1, func() {
		bits := GP32()
		VMOVMSKPS(compareLess(apply(VPERMPS, llr, backwards), nothing), bits)
		MOVB(bits.As8(), dst)
		ADDQ(operand.U8(vectorBytes), llr.Base)
	})
	finish()

	kernel("quantise", "(dst *int16, llr *float32, n int, scale, limit float32)")
	i, n = zeroIndex(), integer("n")
	dst, llr = array("dst", i, 2), array("llr", i, 4)
	scale, hi := broadcast("scale"), broadcast("limit")
	lo := xor(hi, signBits())
	loop("loop", i, n, 16, func() {
		rounded := func(m operand.Mem) vector { return apply(VCVTPS2DQ, clamp(mul(scale, m), lo, hi)) }
		packed := apply(VPACKSSDW, rounded(llr.Offset(vectorBytes)), rounded(llr))
		VMOVDQU(apply(VPERMQ, operand.U8(0xd8), packed), dst)
	})
	finish()

	signs()
}

// signs takes a step's two soft bits as one 32-bit value, whose own sign is B's.
func signs() {
	kernel("signs", "(dst *uint64, soft *int16, n int)")
	i, n := zeroIndex(), integer("n")
	dst, soft := array("dst", i, 8), pointer("soft")
	loop("loop", i, n, 1, func() {
		for v := range 4 {
			steps, a, b := load(soft.Offset(v*vectorBytes)), GP32(), GP32()
			VMOVMSKPS(apply(VPSLLD, operand.U8(16), steps), a)
			VMOVMSKPS(steps, b)
			MOVB(a.As8(), dst.Offset(v))
			MOVB(b.As8(), dst.Offset(4+v))
		}
		ADDQ(operand.U32(4*vectorBytes), soft.Base)
	})
	finish()
}

// trellis keeps the 64 path metrics as int16 in four registers, in order of state.
func trellis() {
	const renormaliseEvery = 16 // as in package conv, which gives the reason

	kernel("trellis", "(decisions *uint64, soft *int16, n int, metrics, signs *int16)")
	i, n := zeroIndex(), integer("n")
	decisions, soft, start, signs := array("decisions", i, 8), array("soft", i, 4), pointer("metrics"), pointer("signs")
	var metrics [4]vector
	for v := range metrics {
		metrics[v] = load(start.Offset(v * vectorBytes))
	}
	signA, signB, oddBytes := load(signs), load(signs.Offset(2*vectorBytes)), load(constant("oddBytes", 0xff00ff00))

	// survivor returns the better of two paths, and all ones where that is the upper.
	survivor := func(lower, upper vector) (best, fromUpper vector) {
		return apply(VPMAXSW, upper, lower), apply(VPCMPGTW, lower, upper)
	}
	butterflies := func(half int, branch vector) (low, high vector) {
		lower, upper := metrics[half], metrics[half+2]
		even, evenChoice := survivor(apply(VPADDW, branch, lower), apply(VPSUBW, branch, upper))
		odd, oddChoice := survivor(apply(VPSUBW, branch, lower), apply(VPADDW, branch, upper))
		bits := GP32()
		VPBLENDVB(oddBytes, oddChoice, evenChoice, evenChoice)
		VPMOVMSKB(evenChoice, bits)
		MOVL(bits, decisions.Offset(4*half))
		return apply(VPUNPCKLWD, odd, even), apply(VPUNPCKHWD, odd, even)
	}
	loop("step", i, n, 1, func() {
		TESTQ(operand.U32(renormaliseEvery-1), i)
		JNZ(operand.LabelRef("ready"))
		first := apply(VPBROADCASTW, metrics[0].AsX())
		for _, m := range metrics {
			VPSUBW(first, m, m)
		}
		Label("ready")
		a := applyFixed(VPSIGNW, signA, apply(VPBROADCASTW, soft))
		b := applyFixed(VPSIGNW, signB, apply(VPBROADCASTW, soft.Offset(2)))
		// States 16 to 31 differ from 0 to 15 in the bit five steps old, which only A uses.
		low0, high0 := butterflies(0, apply(VPADDW, a, b))
		low1, high1 := butterflies(1, apply(VPSUBW, a, b))
		VINSERTI128(operand.U8(1), high0.AsX(), low0, metrics[0])
		VPERM2I128(operand.U8(0x31), high0, low0, metrics[1])
		VINSERTI128(operand.U8(1), high1.AsX(), low1, metrics[2])
		VPERM2I128(operand.U8(0x31), high1, low1, metrics[3])
	})
	finish()
}
