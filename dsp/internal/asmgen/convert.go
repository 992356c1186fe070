package main

import (
	"fmt"
	"strings"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func conversions() {
	fromInteger("Int16", 4, func(m operand.Mem) vector { return apply(VPMOVSXWD, m) })
	fromInteger("Int8", 2, func(m operand.Mem) vector { return apply(VPMOVSXBD, m) })
	fromInteger("Uint8", 2, func(m operand.Mem) vector {
		return apply(VPSUBD, constant("midScale", 128), apply(VPMOVZXBD, m))
	})
	toInteger(16)
	toInteger(8)
}

func fromInteger(kind string, sampleBytes uint8, widen func(operand.Mem) vector) {
	signature := fmt.Sprintf("(dst *complex64, a *%s, n int, scale float32)", strings.ToLower(kind))
	eachVector("from"+kind, signature, func(i reg.Register) func() vector {
		a, scale := array("a", i, sampleBytes), broadcast("scale")
		return func() vector { return mul(apply(VCVTDQ2PS, widen(a)), scale) }
	})
}

func toInteger(bits int) {
	kernel(fmt.Sprint("toInt", bits), fmt.Sprintf("(dst *int%d, a *complex64, n int, scale float32)", bits))
	i, n, scale, limit := zeroIndex(), integer("n"), broadcast("scale"), float32(int(1)<<(bits-1))
	dst, a := array("dst", i, uint8(bits/4)), array("a", i, complexBytes)
	lo, hi := load(floatConstant(fmt.Sprint("minInt", bits), -limit)), load(floatConstant(fmt.Sprint("maxInt", bits), limit-1))
	loop("loop", i, n, perVector, func() {
		v, packed := apply(VCVTPS2DQ, clamp(mul(scale, a), lo, hi)), XMM()
		VEXTRACTI128(operand.U8(1), v, packed)
		VPACKSSDW(packed, v.AsX(), packed)
		if bits == 16 {
			VMOVDQU(packed, dst)
			return
		}
		VPACKSSWB(packed, packed, packed)
		VMOVQ(packed, dst)
	})
	finish()
}
