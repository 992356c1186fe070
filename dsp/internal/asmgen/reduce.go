package main

import (
	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	"github.com/mmcloughlin/avo/operand"
)

// fold combines four complex lanes into the first, as (0, 2) with (1, 3).
func fold(instruction func(...operand.Op), v vector) operand.Op {
	x, other := XMM(), XMM()
	VEXTRACTF128(operand.U8(1), v, other)
	instruction(other, v.AsX(), x)
	VUNPCKHPD(x, x, other)
	instruction(other, x, x)
	return x
}

func returnSum(v vector, result gotypes.Component) {
	x := fold(VADDPS, v)
	VMOVSS(x, address(result.Real()))
	VEXTRACTPS(operand.U8(1), x, address(result.Imag()))
}

func reductions() {
	kernel("dot", "(a, b *complex64, n int) complex64")
	i, n, sum, negative := zeroIndex(), integer("n"), zero(), signBits()
	a, b := array("a", i, complexBytes), array("b", i, complexBytes)
	loop("loop", i, n, perVector, func() { VADDPS(mulConj(load(a), b, negative), sum, sum) })
	returnSum(sum, ReturnIndex(0))
	finish()

	kernel("dotReal", "(a *complex64, w *float32, n int) complex64")
	i, n, sum = zeroIndex(), integer("n"), zero()
	a, w, order := array("a", i, complexBytes), array("w", i, 4), eachTwice()
	loop("loop", i, n, perVector, func() { VADDPS(mul(loadTwice(w, order), a), sum, sum) })
	returnSum(sum, ReturnIndex(0))
	finish()

	moments()
	blockEnergies()
	peak()
	within()
	skipBelow()
}

func moments() {
	kernel("moments", "(a *complex64, n int) (sum, squared complex64)")
	i, n, sum, squared := zeroIndex(), integer("n"), zero(), zero()
	a := array("a", i, complexBytes)
	loop("loop", i, n, perVector, func() {
		v := load(a)
		VADDPS(v, sum, sum)
		VADDPS(square(v), squared, squared)
	})
	returnSum(sum, Return("sum"))
	returnSum(squared, Return("squared"))
	finish()
}

// blockEnergies sums four blocks side by side, each as moments does.
func blockEnergies() {
	kernel("blockEnergies", "(dst *float32, n int, a *complex64, size int)")
	i, n, a, size := zeroIndex(), integer("n"), pointer("a"), integer("size")
	dst, blocks, order := array("dst", i, 4), newStrides(size), load(constant("evenWords", 0, 2, 4, 6))
	loop("blocks", i, n, perVector, func() {
		sums := [perVector]vector{zero(), zero(), zero(), zero()}
		loop("samples", zeroIndex(), size, perVector, func() {
			for v, sum := range sums {
				VADDPS(square(load(blocks.row(a, v))), sum, sum)
			}
			ADDQ(operand.U8(vectorBytes), a.Base)
		})
		ADDQ(blocks[3], a.Base)
		squared := foldFour(sums)
		VMOVUPS(apply(VPERMPS, add(squared, swap(squared)), order).AsX(), dst)
	})
	finish()
}

// foldFour gives the sum of each vector's lanes, in the order of fold.
func foldFour(sums [perVector]vector) vector {
	return add(pairs(add(halves(sums[0], sums[2])), add(halves(sums[1], sums[3]))))
}

func peak() {
	kernel("peak", "(a *complex64, n int) float32")
	i, n, most, size := zeroIndex(), integer("n"), zero(), load(sizeBits())
	a := array("a", i, complexBytes)
	// Given a NaN, VMAXPS keeps the operand that Go writes first.
	loop("loop", i, n, perVector, func() { VMAXPS(most, and(size, a), most) })
	VMOVSS(fold(VMAXPS, apply(VMAXPS, swap(most), most)), address(ReturnIndex(0)))
	finish()
}

func within() {
	kernel("within", "(a *complex64, n int, limit float32) int")
	Doc("withinAVX2 returns a bit for each lane in which a size was over the limit, or NaN.")
	a, left, size, most := pointer("a"), integer("n"), load(sizeBits()), zero()
	// As integers, sizes keep their order, and NaN is above them all.
	inGroups(left, []int{4, 1}, func(_ string, vectors int) {
		group := and(size, a)
		for v := 1; v < vectors; v++ {
			group = apply(VPMAXSD, and(size, a.Offset(v*vectorBytes)), group)
		}
		VPMAXSD(group, most, most)
		advance(vectors*vectorBytes, a)
	})
	const notLessOrEqual = 6
	over := GP64()
	VMOVMSKPS(apply(VCMPPS, operand.U8(notLessOrEqual), broadcast("limit"), most), over.As32())
	Store(over, ReturnIndex(0))
	finish()
}

func skipBelow() {
	kernel("skipBelow", "(a *complex64, n int, threshold float32) int")
	Doc("skipBelowAVX2 returns the start of the first four values with a power above the threshold, or n.")
	i, n, threshold := zeroIndex(), integer("n"), broadcast("threshold")
	a := array("a", i, complexBytes)
	loop("loop", i, n, perVector, func() {
		above := compareLess(threshold, powers(load(a)))
		VTESTPS(above, above)
		JNZ(operand.LabelRef("done"))
	})
	Label("done")
	Store(i, ReturnIndex(0))
	finish()
}
