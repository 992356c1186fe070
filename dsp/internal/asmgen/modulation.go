package main

import (
	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func modulation() {
	eachVector("mapQPSK", "(dst *complex64, bits *uint8, n int, level float32)", func(i reg.Register) func() vector {
		bits, level := array("bits", i, 2), broadcast("level")
		return func() vector { return xor(level, apply(VPSLLD, operand.U8(31), apply(VPMOVZXBD, bits))) }
	})
	eachVector("demapQPSK", "(dst *float32, z *complex64, n int, slope float32)", func(i reg.Register) func() vector {
		z, slope := array("z", i, complexBytes), broadcast("slope")
		return func() vector { return mul(slope, z) }
	})

	kernel("demapQAM16", "(dst *float32, z *complex64, gain *float32, n int, slope, boundary float32)")
	i, n, slope, boundary := zeroIndex(), integer("n"), broadcast("slope"), broadcast("boundary")
	dst, z, gain := pointer("dst"), array("z", i, complexBytes), array("gain", i, 4)
	order, negative, size, nothing := eachTwice(), signBits(), load(sizeBits()), zero()
	loop("loop", i, n, perVector, func() {
		v := mul(slope, z)
		outer := sub(and(v, size), mul(loadTwice(gain, order), boundary))
		sign := add(v, xor(apply(VMAXPS, nothing, outer), and(v, negative)))
		low, high := halves(apply(VUNPCKLPS, outer, sign), apply(VUNPCKHPS, outer, sign))
		VMOVUPS(low, dst)
		VMOVUPS(high, dst.Offset(vectorBytes))
		ADDQ(operand.U8(2*vectorBytes), dst.Base)
	})
	finish()
}
