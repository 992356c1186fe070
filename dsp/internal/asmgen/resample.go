package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func resampling() {
	unzip()
	zipFour()
	halfBand()
	dotRows()
}

func unzip() {
	kernel("unzip", "(even, odd, a *complex64, n int)")
	i, n := zeroIndex(), integer("n")
	even, odd, a := array("even", i, complexBytes), array("odd", i, complexBytes), pointer("a")
	loop("loop", i, n, perVector, func() {
		first, second := pairs(halves(load(a), load(a.Offset(vectorBytes))))
		VMOVUPS(first, even)
		VMOVUPS(second, odd)
		ADDQ(operand.U8(2*vectorBytes), a.Base)
	})
	finish()
}

func zipFour() {
	kernel("zipFour", "(dst, a, b, c, d *complex64, n int)")
	i, n, dst := zeroIndex(), integer("n"), pointer("dst")
	at := func(name string) operand.Mem { return array(name, i, complexBytes) }
	a, b, c, d := at("a"), at("b"), at("c"), at("d")
	loop("loop", i, n, perVector, func() {
		abEven, abOdd := pairs(load(a), load(b))
		cdEven, cdOdd := pairs(load(c), load(d))
		out0, out2 := halves(abEven, cdEven)
		out1, out3 := halves(abOdd, cdOdd)
		for v, out := range []vector{out0, out1, out2, out3} {
			VMOVUPS(out, dst.Offset(v*vectorBytes))
		}
		ADDQ(operand.U32(4*vectorBytes), dst.Base)
	})
	finish()
}

// halfBand gives each output its own lane, as fir does.
func halfBand() {
	kernel("halfBand", "(dst, centre, sides *complex64, n int, taps *float32, count int)")
	dst, centre, sides := pointer("dst"), pointer("centre"), pointer("sides")
	left, taps, count := integer("n"), pointer("taps"), integer("count")
	half, lastSide := load(floatConstant("oneHalf", 0.5)), GP64()
	LEAQ(operand.Mem{Base: count, Index: count, Scale: 1, Disp: -1}, lastSide)
	for _, vectors := range []int{8, 1} {
		name := func(part string) string { return fmt.Sprintf("%s%d", part, vectors) }
		Label(name("start"))
		CMPQ(left, operand.U8(vectors*perVector))
		JLT(operand.LabelRef(name("end")))
		sums := make([]vector, vectors)
		for v := range sums {
			sums[v] = mul(half, centre.Offset(v*vectorBytes))
		}
		k, early, late := zeroIndex(), operand.Mem{Base: GP64()}, operand.Mem{Base: GP64()}
		MOVQ(sides.Base, early.Base)
		LEAQ(sides.Idx(lastSide, complexBytes), late.Base)
		loop(name("tap"), k, count, 1, func() {
			w := apply(VBROADCASTSS, taps.Idx(k, 4))
			for v, sum := range sums {
				VADDPS(mul(add(load(early.Offset(v*vectorBytes)), late.Offset(v*vectorBytes)), w), sum, sum)
			}
			ADDQ(operand.U8(complexBytes), early.Base)
			SUBQ(operand.U8(complexBytes), late.Base)
		})
		for v, sum := range sums {
			VMOVUPS(sum, dst.Offset(v*vectorBytes))
		}
		for _, base := range []reg.Register{dst.Base, centre.Base, sides.Base} {
			ADDQ(operand.U32(vectors*vectorBytes), base)
		}
		SUBQ(operand.U8(vectors*perVector), left)
		JMP(operand.LabelRef(name("start")))
		Label(name("end"))
	}
	finish()
}

// dotRows runs four of dotReal side by side, so that folding their lanes is a transposition.
func dotRows() {
	kernel("dotRows", "(dst *complex64, n int, a *complex64, table *float32, places *int32, width int)")
	i, dst, places, order := zeroIndex(), pointer("dst"), pointer("places"), eachTwice()
	loop("output", i, address(Param("n")), perVector, func() {
		var sums [perVector]vector
		var samples, rows [perVector]operand.Mem
		k := zeroIndex()
		start := func(name string, word int, size uint8) operand.Mem {
			at := GP64()
			MOVLQSX(places.Idx(i, 8).Offset(4*word), at)
			LEAQ(array(name, at, size), at)
			return operand.Mem{Base: at}.Idx(k, size)
		}
		for v := range sums {
			sums[v], samples[v], rows[v] = zero(), start("a", 2*v, complexBytes), start("table", 2*v+1, 4)
		}
		loop("tap", k, address(Param("width")), perVector, func() {
			for v, sum := range sums {
				VADDPS(mul(loadTwice(rows[v], order), samples[v]), sum, sum)
			}
		})
		VMOVUPS(foldFour(sums), dst.Idx(i, complexBytes))
	})
	finish()
}
