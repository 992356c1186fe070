package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

func resampling() {
	unzip()
	quadruple()
	halfBand(7)
	halfBand(16)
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

// quadruple runs three of fir side by side, so that they share each load. Most of those straddle
// two cache lines, and cost more than the arithmetic.
func quadruple() {
	const rowTaps = 32
	kernel("quadruple", "(dst, a *complex64, n int, rows *float32)")
	dst, a, left, rows := pointer("dst"), pointer("a"), integer("n"), pointer("rows")
	inGroups(left, []int{3, 1}, func(prefix string, vectors int) {
		phases := [3][]vector{zeros(vectors), zeros(vectors), zeros(vectors)}
		k := zeroIndex()
		loop(prefix+"tap", k, operand.U8(rowTaps), 1, func() {
			var w [len(phases)]vector
			for p := range phases {
				w[p] = apply(VBROADCASTSS, rows.Idx(k, 4).Offset(4*p*rowTaps))
			}
			for v := range vectors {
				x := load(a.Idx(k, complexBytes).Offset(v * vectorBytes))
				for p, sums := range phases {
					VADDPS(mul(w[p], x), sums[v], sums[v])
				}
			}
		})
		for v := range vectors {
			input := load(a.Offset((rowTaps/2-1)*complexBytes + v*vectorBytes))
			store(dst.Offset(4*v*vectorBytes), zipFour(input, phases[0][v], phases[1][v], phases[2][v])...)
		}
		advance(4*vectors*vectorBytes, dst)
		advance(vectors*vectorBytes, a)
	})
	finish()
}

// zipFour takes a value from a, b, c and d in turn.
func zipFour(a, b, c, d vector) []vector {
	abEven, abOdd := pairs(a, b)
	cdEven, cdOdd := pairs(c, d)
	out0, out2 := halves(abEven, cdEven)
	out1, out3 := halves(abOdd, cdOdd)
	return []vector{out0, out1, out2, out3}
}

// halfBand gives each output its own lane, as fir does. Taps four apart read the same vectors for
// neighbouring sums, so it takes them in that order and loads each vector once.
func halfBand(count int) {
	kernel(fmt.Sprint("halfBand", count, "Taps"), "(dst, centre, sides *complex64, n int, taps *float32)")
	dst, centre, sides := pointer("dst"), pointer("centre"), pointer("sides")
	left, taps := integer("n"), pointer("taps")
	inGroups(left, []int{4, 1}, func(_ string, vectors int) {
		sums, half := make([]vector, vectors), load(floatConstant("oneHalf", 0.5))
		for v := range sums {
			sums[v] = mul(half, centre.Offset(v*vectorBytes))
		}
		for first := range perVector {
			loaded := map[int]vector{}
			side := func(at int) vector {
				if loaded[at] == nil {
					loaded[at] = load(sides.Offset(at * complexBytes))
				}
				return loaded[at]
			}
			for k := first; k < count; k += perVector {
				w := apply(VBROADCASTSS, taps.Offset(4*k))
				for v, sum := range sums {
					early, late := side(v*perVector+k), side(v*perVector+2*count-1-k)
					VADDPS(mul(add(early, late), w), sum, sum)
				}
			}
		}
		store(dst, sums...)
		advance(vectors*vectorBytes, dst, centre, sides)
	})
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
