package main

import (
	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

func oscillators() {
	kernel("ramp", "(dst *complex64, n int, within *complex64, block, advance *complex128)")
	oscillator(false)
	kernel("mix", "(dst, a *complex64, n int, within *complex64, block, advance *complex128)")
	oscillator(true)
	mulRepeating()
}

func mulRepeating() {
	kernel("mulRepeating", "(dst, a *complex64, n int, turns *complex64)")
	i, n, turns := zeroIndex(), integer("n"), pointer("turns")
	dst, a := array("dst", i, complexBytes), array("a", i, complexBytes)
	re := []vector{reals(turns), reals(turns.Offset(vectorBytes))}
	im := []vector{imags(turns), imags(turns.Offset(vectorBytes))}
	loop("loop", i, n, 2*perVector, func() {
		for v := range re {
			VMOVUPS(mulParts(load(a.Offset(v*vectorBytes)), re[v], im[v]), dst.Offset(v*vectorBytes))
		}
	})
	finish()
}

// oscillator makes eight values a step, and leaves block ready for the next eight.
func oscillator(mix bool) {
	i, n := zeroIndex(), integer("n")
	dst, within, block, advance := array("dst", i, complexBytes), pointer("within"), pointer("block"), pointer("advance")
	var a operand.Mem
	if mix {
		a = array("a", i, complexBytes)
	}
	// Go has only just stored these one part at a time, and a wider load would stall on that.
	phasor, re, im := XMM(), XMM(), XMM()
	VMOVSD(block, phasor)
	VMOVHPD(block.Offset(8), phasor, phasor)
	VMOVDDUP(advance, re)
	VMOVDDUP(advance.Offset(8), im)
	turns := []vector{load(within), load(within.Offset(vectorBytes))}
	swapped := []vector{swap(turns[0]), swap(turns[1])}
	loop("loop", i, n, 2*perVector, func() {
		narrow, crossed := XMM(), XMM()
		VCVTPD2PSX(phasor, narrow)
		first := apply(VBROADCASTSD, narrow)
		firstRe, firstIm := reals(first), imags(first)
		VPERMILPD(operand.U8(1), phasor, crossed)
		VMULPD(im, crossed, crossed)
		VMULPD(re, phasor, phasor)
		VADDSUBPD(crossed, phasor, phasor)
		for v := range turns {
			value := applyFixed(VADDSUBPS, mul(swapped[v], firstIm), mul(turns[v], firstRe))
			if mix {
				value = mulComplex(value, a.Offset(v*vectorBytes))
			}
			VMOVUPS(value, dst.Offset(v*vectorBytes))
		}
	})
	VMOVUPD(phasor, block)
	finish()
}
