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
	dst, a, left, scale := pointer("dst"), pointer("a"), integer("n"), broadcast("scale")
	limit := float32(int(1) << (bits - 1))
	lo, hi := load(floatConstant(fmt.Sprint("minInt", bits), -limit)), load(floatConstant(fmt.Sprint("maxInt", bits), limit-1))
	whole := func(v int) vector { return apply(VCVTPS2DQ, clamp(mul(scale, a.Offset(v*vectorBytes)), lo, hi)) }
	// Packing works within each half of a vector, so a permutation follows it.
	inGroups(left, []int{32 / bits, 1}, func(_ string, vectors int) {
		switch vectors {
		case 4:
			first, second := apply(VPACKSSDW, whole(1), whole(0)), apply(VPACKSSDW, whole(3), whole(2))
			order := load(constant("halvesInTurn", 0, 4, 1, 5, 2, 6, 3, 7))
			store(dst, apply(VPERMD, apply(VPACKSSWB, second, first), order))
		case 2:
			store(dst, apply(VPERMQ, operand.U8(0xd8), apply(VPACKSSDW, whole(1), whole(0))))
		default:
			storeNarrowed(dst, whole(0), bits)
		}
		advance(vectors*bits, dst)
		advance(vectors*vectorBytes, a)
	})
	finish()
}

// storeNarrowed stores eight 32-bit integers in so many bits each.
func storeNarrowed(dst operand.Mem, v vector, bits int) {
	packed := XMM()
	VEXTRACTI128(operand.U8(1), v, packed)
	VPACKSSDW(packed, v.AsX(), packed)
	if bits == 16 {
		VMOVDQU(packed, dst)
		return
	}
	VPACKSSWB(packed, packed, packed)
	VMOVQ(packed, dst)
}
