package main

import (
	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// eachVector writes a kernel that sets dst four values at a time. setUp runs before the loop,
// and returns what gives the values at index i.
func eachVector(name, signature string, setUp func(i reg.Register) func() vector) {
	kernel(name, signature)
	i, n := zeroIndex(), integer("n")
	dst, value := array("dst", i, complexBytes), setUp(i)
	loop("loop", i, n, perVector, func() { VMOVUPS(value(), dst) })
	finish()
}

func elementwise() {
	const (
		twoArrays = "(dst, a, b *complex64, n int)"
		withConst = "(dst, a *complex64, n int, c complex64)"
	)
	eachVector("mul", twoArrays, func(i reg.Register) func() vector {
		a, b := array("a", i, complexBytes), array("b", i, complexBytes)
		return func() vector { return mulComplex(load(a), b) }
	})
	eachVector("mulConj", twoArrays, func(i reg.Register) func() vector {
		a, b, negative := array("a", i, complexBytes), array("b", i, complexBytes), signBits()
		return func() vector { return mulConj(load(a), b, negative) }
	})
	eachVector("mulScale", "(dst, a, b *complex64, n int, c complex64)", func(i reg.Register) func() vector {
		a, b := array("a", i, complexBytes), array("b", i, complexBytes)
		re, im := broadcastParts("c")
		return func() vector { return mulParts(mulComplex(load(a), b), re, im) }
	})
	eachVector("scale", withConst, func(i reg.Register) func() vector {
		a := array("a", i, complexBytes)
		re, im := broadcastParts("c")
		return func() vector { return mulParts(load(a), re, im) }
	})
	eachVector("conjScale", withConst, func(i reg.Register) func() vector {
		a, flip := array("a", i, complexBytes), load(imagSignBits())
		re, im := broadcastParts("c")
		return func() vector { return mulParts(xor(flip, a), re, im) }
	})
	eachVector("addScaled", withConst, func(i reg.Register) func() vector {
		a, dst := array("a", i, complexBytes), array("dst", i, complexBytes)
		re, im := broadcastParts("c")
		return func() vector { return add(mulParts(load(a), re, im), dst) }
	})
	eachVector("addConst", withConst, func(i reg.Register) func() vector {
		a := array("a", i, complexBytes)
		re, im := broadcastParts("c")
		c := apply(VUNPCKLPS, im, re)
		return func() vector { return add(c, a) }
	})
	eachVector("mulReal", "(dst, a *complex64, w *float32, n int)", func(i reg.Register) func() vector {
		a, w, order := array("a", i, complexBytes), array("w", i, 4), eachTwice()
		return func() vector { return mul(loadTwice(w, order), a) }
	})
	eachVector("clip", "(dst *complex64, n int, limit float32)", func(i reg.Register) func() vector {
		a, hi := array("dst", i, complexBytes), broadcast("limit")
		lo := xor(hi, signBits())
		return func() vector { return clamp(load(a), lo, hi) }
	})
	eachVector("reverse", "(dst, a *complex64, n int)", func(reg.Register) func() vector {
		back := integer("n")
		a := array("a", back, complexBytes)
		return func() vector {
			SUBQ(operand.U8(perVector), back)
			return apply(VPERMPD, operand.U8(0x1b), a)
		}
	})
	power()
	realArithmetic("addReals", add)
	realArithmetic("mulReals", mul)
	alamouti()
}

// powers gives each |a|² twice.
func powers(a vector) vector {
	squared := square(a)
	return add(squared, swap(squared))
}

func power() {
	kernel("power", "(dst *float32, a *complex64, n int)")
	i, n := zeroIndex(), integer("n")
	dst, a, order := array("dst", i, 4), array("a", i, complexBytes), load(constant("evenWords", 0, 2, 4, 6))
	loop("loop", i, n, perVector, func() { VMOVUPS(apply(VPERMPS, powers(load(a)), order).AsX(), dst) })
	finish()
}

func realArithmetic(name string, operate func(vector, operand.Op) vector) {
	kernel(name, "(dst, a, b *float32, n int)")
	i, n := zeroIndex(), integer("n")
	dst, a, b := array("dst", i, 4), array("a", i, 4), array("b", i, 4)
	loop("loop", i, n, vectorBytes/4, func() { VMOVUPS(operate(load(a), b), dst) })
	finish()
}

func alamouti() {
	kernel("alamouti", "(a, b, z1, z2, h1, h2 *complex64, n int)")
	i, n, negative := zeroIndex(), integer("n"), signBits()
	at := func(name string) operand.Mem { return array(name, i, complexBytes) }
	a, b, z1, z2, h1, h2 := at("a"), at("b"), at("z1"), at("z2"), at("h1"), at("h2")
	loop("loop", i, n, perVector, func() {
		h, re, im := load(h2), reals(h1), xor(imags(h1), negative)
		first := add(mulParts(load(z1), re, im), mulConj(h, z2, negative))
		second := sub(mulParts(load(z2), re, im), mulConj(h, z1, negative))
		VMOVUPS(first, a)
		VMOVUPS(second, b)
	})
	finish()
}
