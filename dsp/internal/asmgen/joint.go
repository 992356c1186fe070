package main

import (
	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

// sweep is package block's sweepPoint, on eight prefixes at a time. A vector holds eight float32
// values here. The offsets follow that package's types prefixes, sweptPoint and sweepMinima.
func sweep() {
	const (
		rowBytes = 4 * 256
		lanes    = vectorBytes / 4
	)
	kernel("sweep", "(rows *float32, n int, point *float32, minima *float32)")
	AllocLocal(7 * vectorBytes)
	i, n, point, minima := zeroIndex(), integer("n"), pointer("point"), pointer("minima")
	rows := array("rows", i, 4)
	row := func(r int) operand.Mem { return rows.Offset(r * rowBytes) }
	before, least := row(0), row(5)

	// Registers are too few for the point's values.
	var values [7]operand.Mem
	for v := range values {
		values[v] = operand.NewStackAddr(v * vectorBytes)
		VMOVUPS(apply(VBROADCASTSS, point.Offset(4*v)), values[v])
	}
	own, twice, shift, inner, outer := values[0], values[1:3], values[3:5], values[5], values[6]
	three := floatConstant("three", 3)

	var best [9]vector
	for b := range best {
		best[b] = load(minima.Offset(b * vectorBytes))
	}
	// Given a NaN, VMINPS keeps the operand that Go writes first.
	lower := func(best, v vector) { VMINPS(best, v, best) }
	pull := func(axis int) vector { return sub(load(row(3+axis)), shift[axis]) }
	loop("loop", i, n, lanes, func() {
		cost := sub(add(load(before), own), add(mul(load(row(1)), twice[0]), mul(load(row(2)), twice[1])))
		var axisLeast [2]vector
		for axis := range axisLeast {
			size := and(pull(axis), sizeBits())
			axisLeast[axis] = apply(VMINPS, sub(load(inner), size), sub(load(outer), mul(size, three)))
		}
		rest := [2]vector{add(cost, axisLeast[1]), add(cost, axisLeast[0])}
		total := add(rest[0], axisLeast[0])
		lower(best[8], total)
		VMOVUPS(apply(VMINPS, least, total), least)
		for axis := range rest {
			u := pull(axis)
			lower(best[4*axis+1], add(sub(load(inner), u), rest[axis]))
			lower(best[4*axis+3], add(add(u, inner), rest[axis]))
			u = mul(u, three)
			lower(best[4*axis], add(sub(load(outer), u), rest[axis]))
			lower(best[4*axis+2], add(add(u, outer), rest[axis]))
		}
	})
	for b, v := range best {
		VMOVUPS(v, minima.Offset(b*vectorBytes))
	}
	finish()
}
