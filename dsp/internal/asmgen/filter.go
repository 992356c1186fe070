package main

import (
	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

func filters() {
	fir()
	lagCoherence()
}

// fir gives each output its own lane, so that its taps are summed in order. It takes as many
// vectors at once as it can, to hide the latency of those sums.
func fir() {
	kernel("fir", "(dst, a *complex64, n int, taps *float32, count, stride int)")
	dst, a, left, taps, count := pointer("dst"), pointer("a"), integer("n"), pointer("taps"), integer("count")
	strideBytes := integer("stride")
	SHLQ(operand.U8(3), strideBytes)
	inGroups(left, []int{8, 4, 2, 1}, func(prefix string, vectors int) {
		sums := zeros(vectors)
		k, x := zeroIndex(), operand.Mem{Base: GP64()}
		MOVQ(a.Base, x.Base)
		loop(prefix+"tap", k, count, 1, func() {
			w := apply(VBROADCASTSS, taps.Idx(k, 4))
			for v, sum := range sums {
				VADDPS(mul(w, x.Offset(v*vectorBytes)), sum, sum)
			}
			ADDQ(strideBytes, x.Base)
		})
		store(dst, sums...)
		advance(vectors*vectorBytes, dst, a)
	})
	finish()
}

// lagCoherence takes four blocks at a time, so that summing across lanes is a transposition.
func lagCoherence() {
	kernel("lagCoherence", "(dst, late, early *complex64, n int, floor float32)")
	i, n, floor, negative := zeroIndex(), integer("n"), broadcast("floor"), signBits()
	dst, late, early := array("dst", i, complexBytes), pointer("late"), pointer("early")
	quarter := func(v int) (product, squared vector) {
		a, b := load(late.Offset(v*vectorBytes)), early.Offset(v*vectorBytes)
		return mulConj(a, b, negative), add(square(a), square(load(b)))
	}
	// Each level of the tree joins the results of two of the level below.
	join := func(below func(int) (vector, vector), combine func(a, b vector) vector) func(int) (vector, vector) {
		return func(at int) (vector, vector) {
			p0, s0 := below(2 * at)
			p1, s1 := below(2*at + 1)
			return combine(p0, p1), combine(s0, s1)
		}
	}
	block := join(quarter, func(a, b vector) vector { return add(a, b) })
	twoBlocks := join(block, func(a, b vector) vector { return add(pairs(a, b)) })
	fourBlocks := join(twoBlocks, func(a, b vector) vector { return add(halves(a, b)) })
	loop("loop", i, n, perVector, func() {
		sum, squared := fourBlocks(0)
		energy := add(add(squared, swap(squared)), floor)
		VMOVUPS(apply(VDIVPS, energy, add(sum, sum)), dst)
		ADDQ(operand.U32(8*vectorBytes), late.Base)
		ADDQ(operand.U32(8*vectorBytes), early.Base)
	})
	finish()
}
