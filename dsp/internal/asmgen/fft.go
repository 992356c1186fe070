package main

import (
	"fmt"
	"math"
	"slices"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func fft() {
	fftFirst()
	fftJoin(8)
	fftJoin(4)
	fft64()
}

// dft transforms 4 or 8 vectors, lane by lane. It asks for each input only when it needs it,
// to stay within sixteen registers.
func dft(radix int, inverse bool, x func(j int) vector) []vector {
	flip := imagSignBits()
	quarterTurn := func(a vector) vector { return xor(swap(a), flip) }
	dft4 := func(first, step int) []vector {
		x0, x2 := x(first), x(first+2*step)
		a, b := add(x0, x2), sub(x0, x2)
		x1, x3 := x(first+step), x(first+3*step)
		c, d := add(x1, x3), quarterTurn(sub(x1, x3))
		y0, y2 := add(a, c), sub(a, c)
		return []vector{y0, add(b, d), y2, sub(b, d)}
	}
	y := dft4(0, radix/4)
	if radix == 8 {
		odd, rootHalf := dft4(1, 2), floatConstant("rootHalf", math.Sqrt2/2)
		odd[1] = mul(add(quarterTurn(odd[1]), odd[1]), rootHalf)
		odd[2] = quarterTurn(odd[2])
		odd[3] = mul(sub(quarterTurn(odd[3]), odd[3]), rootHalf)
		for k, o := range odd {
			y = append(y, sub(y[k], o))
			y[k] = add(y[k], o)
		}
	}
	if inverse {
		slices.Reverse(y[1:])
	}
	return y
}

// strides holds 1, 3, 5 and 7 times a distance in bytes, from which one addressing mode
// reaches each of eight rows.
type strides [8]reg.Register

func newStrides(values reg.Register) (s strides) {
	s[1] = GP64()
	MOVQ(values, s[1])
	SHLQ(operand.U8(3), s[1])
	for j := 3; j < 8; j += 2 {
		s[j] = GP64()
		LEAQ(operand.Mem{Base: s[j-2], Index: s[1], Scale: 2}, s[j])
	}
	return s
}

func (s strides) row(m operand.Mem, j int) operand.Mem {
	if j == 0 {
		return m
	}
	scale := j & -j
	return m.Idx(s[j/scale], uint8(scale))
}

// storeTransposed writes each lane of eight vectors as a block of eight values.
func storeTransposed(blocks [perVector]operand.Mem, y []vector) {
	for half := range 2 {
		even01, odd01 := pairs(y[4*half], y[4*half+1])
		even23, odd23 := pairs(y[4*half+2], y[4*half+3])
		lane0, lane2 := halves(even01, even23)
		lane1, lane3 := halves(odd01, odd23)
		for lane, v := range []vector{lane0, lane1, lane2, lane3} {
			VMOVUPS(v, blocks[lane].Offset(half*vectorBytes))
		}
	}
}

func fftFirst() {
	kernel("fftFirst", "(dst, src *complex64, blockAt *int32, n int, scale float32, dir int)")
	i, n, scale := zeroIndex(), integer("n"), broadcast("scale")
	dst, src, blockAt, rows := pointer("dst"), pointer("src"), array("blockAt", i, 4), newStrides(n)
	byDirection(func(prefix string, inverse bool) {
		loop(prefix+"loop", i, n, perVector, func() {
			y := dft(8, inverse, func(j int) vector { return mul(scale, rows.row(src, j)) })
			var blocks [perVector]operand.Mem
			for lane := range blocks {
				at := GP64()
				MOVLQSX(blockAt.Offset(4*lane), at)
				blocks[lane] = dst.Idx(at, complexBytes)
			}
			storeTransposed(blocks, y)
			ADDQ(operand.U8(vectorBytes), src.Base)
		})
	})
}

func fftJoin(radix int) {
	kernel(fmt.Sprint("fftJoin", radix), "(dst, src, twiddles *complex64, n, span, dir int)")
	dst, src, left, span := pointer("dst"), pointer("src"), integer("n"), integer("span")
	rows := newStrides(span)
	byDirection(func(prefix string, inverse bool) {
		Label(prefix + "blocks")
		twiddles, bin := pointer("twiddles"), zeroIndex()
		loop(prefix+"bins", bin, span, perVector, func() {
			join(radix, inverse, dst, src, twiddles, rows.row)
			ADDQ(operand.U32((radix-1)*vectorBytes), twiddles.Base)
			ADDQ(operand.U8(vectorBytes), src.Base)
			ADDQ(operand.U8(vectorBytes), dst.Base)
		})
		ADDQ(rows[radix-1], src.Base)
		ADDQ(rows[radix-1], dst.Base)
		IMUL3Q(operand.U8(radix), span, bin)
		SUBQ(bin, left)
		JGT(operand.LabelRef(prefix + "blocks"))
	})
}

// join combines four bins of radix transforms.
func join(radix int, inverse bool, dst, src, twiddles operand.Mem, row func(operand.Mem, int) operand.Mem) {
	y := dft(radix, inverse, func(j int) vector {
		x := load(row(src, j))
		if j == 0 {
			return x
		}
		return mulComplex(x, twiddles.Offset((j-1)*vectorBytes))
	})
	for k, v := range y {
		VMOVUPS(v, row(dst, k))
	}
}

// fft64 is fftFirst and fftJoin8 unrolled for the size of an OFDM symbol, by way of the stack.
func fft64() {
	kernel("fft64", "(dst, src, twiddles *complex64, scale float32, dir int)")
	dst, src, twiddles, scale := pointer("dst"), pointer("src"), pointer("twiddles"), broadcast("scale")
	work := operand.Mem{Base: GP64()}
	LEAQ(AllocLocal(64*complexBytes+vectorBytes).Offset(vectorBytes-1), work.Base)
	ANDQ(operand.I8(-vectorBytes), work.Base)
	row := func(m operand.Mem, j int) operand.Mem { return m.Offset(8 * j * complexBytes) }
	byDirection(func(_ string, inverse bool) {
		for half := range 2 {
			var blocks [perVector]operand.Mem
			for lane := range blocks {
				blocks[lane] = row(work, perVector*half+lane)
			}
			storeTransposed(blocks, dft(8, inverse, func(j int) vector { return mul(scale, row(src, j).Offset(half*vectorBytes)) }))
		}
		for half := range 2 {
			at := half * vectorBytes
			join(8, inverse, dst.Offset(at), work.Offset(at), twiddles.Offset(7*at), row)
		}
	})
}
