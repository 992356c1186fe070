package dsp

import "math"

// oscillator makes a phase ramp eight samples at a time. Only the phasor of each block's first
// sample is carried forward, in float64, so rounding does not build up.
type oscillator struct {
	within  [8]complex64 // each sample's turn from the start of its block
	block   complex128
	advance complex128 // the turn from one block to the next
}

func (o *oscillator) init(startCycles, stepCycles float64) {
	w1 := phasor(stepCycles)
	o.block = phasor(startCycles)
	w2 := mul128(w1, w1)
	w3, w4 := mul128(w2, w1), mul128(w2, w2)
	o.within[0], o.within[1], o.within[2], o.within[3] = 1, complex64(w1), complex64(w2), complex64(w3)
	o.within[4], o.within[5] = complex64(w4), complex64(mul128(w4, w1))
	o.within[6], o.within[7] = complex64(mul128(w4, w2)), complex64(mul128(w4, w3))
	o.advance = mul128(w4, w4)
}

const phasorSteps = 256

var phasorTable = func() (table [phasorSteps]complex128) {
	// Whole turns of a series, rather than math.Sincos, whose last bit depends on the CPU.
	const quarter = phasorSteps / 4
	w := complex(1, 0)
	for i := range quarter {
		table[i], table[i+quarter] = w, complex(-imag(w), real(w))
		table[i+2*quarter], table[i+3*quarter] = -w, complex(imag(w), -real(w))
		w = mul128(w, smallPhasor(2*math.Pi/phasorSteps))
	}
	return table
}()

// smallPhasor returns e^(jx) by Taylor series, to within rounding for |x| ≤ 2π/phasorSteps.
func smallPhasor(x float64) complex128 {
	x2 := float64(x * x)
	x4 := float64(x2 * x2)
	cos := (1 - float64(x2*0.5)) + float64(x4*(1.0/24-float64(x2*(1.0/720))))
	sin := (1 - float64(x2*(1.0/6))) + float64(x4*(1.0/120-float64(x2*(1.0/5040))))
	return complex(cos, float64(x*sin))
}

// phasor returns e^(j2π·cycles).
func phasor(cycles float64) complex128 {
	steps := float64(cycles * phasorSteps)
	whole := math.RoundToEven(steps)
	return mul128(phasorTable[int64(whole)&(phasorSteps-1)], smallPhasor((steps-whole)*(2*math.Pi/phasorSteps)))
}

// Ramp sets dst[n] = e^(j2π(startCycles + n·stepCycles)).
func Ramp(dst []complex64, startCycles, stepCycles float64) {
	var o oscillator
	o.init(startCycles, stepCycles)
	n := vectorPart(len(dst), 8)
	if n > 0 {
		rampAVX2(&dst[0], n, &o.within[0], &o.block, &o.advance)
	}
	for ; n < len(dst); n += 8 {
		first := complex64(o.block)
		for i := range min(8, len(dst)-n) {
			dst[n+i] = mul(o.within[i], first)
		}
		o.block = mul128(o.block, o.advance)
	}
}

// Mix sets dst[n] = src[n]·e^(j2π(startCycles + n·stepCycles)).
func Mix(dst, src []complex64, startCycles, stepCycles float64) {
	checkLengths(len(src) == len(dst))
	var o oscillator
	o.init(startCycles, stepCycles)
	if o.advance == 1 {
		// A radio's offset is often a quarter of its rate, and then all blocks are alike.
		var turns [8]complex64
		Scale(turns[:], o.within[:], complex64(o.block))
		mulRepeating(dst, src, &turns)
		return
	}
	n := vectorPart(len(dst), 8)
	if n > 0 {
		mixAVX2(&dst[0], &src[0], n, &o.within[0], &o.block, &o.advance)
	}
	for ; n < len(dst); n += 8 {
		first := complex64(o.block)
		for i := range min(8, len(dst)-n) {
			dst[n+i] = mul(mul(o.within[i], first), src[n+i])
		}
		o.block = mul128(o.block, o.advance)
	}
}

// mulRepeating sets dst[n] = src[n]·turns[n mod 8].
func mulRepeating(dst, src []complex64, turns *[8]complex64) {
	n := vectorPart(len(dst), 8)
	if n > 0 {
		mulRepeatingAVX2(&dst[0], &src[0], n, &turns[0])
	}
	for i := n; i < len(dst); i++ {
		dst[i] = mul(src[i], turns[i&7])
	}
}
