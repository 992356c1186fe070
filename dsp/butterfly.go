package dsp

import "math"

// The plain Go passes of the FFT. An inverse butterfly is a forward one with its outputs
// in reverse order: bin k goes to place −k.

// quarterTurn returns −j·a.
func quarterTurn(a complex64) complex64 { return complex(imag(a), -real(a)) }

func dft4(x0, x1, x2, x3 complex64) (y0, y1, y2, y3 complex64) {
	a, b, c, d := x0+x2, x0-x2, x1+x3, quarterTurn(x1-x3)
	return a + c, b + d, a - c, b - d
}

// dft8 writes the transform of x to dst[0], dst[stride], and so on.
func dft8(dst []complex64, stride, dir int, x *[8]complex64) {
	e0, e1, e2, e3 := dft4(x[0], x[2], x[4], x[6])
	o0, o1, o2, o3 := dft4(x[1], x[3], x[5], x[7])
	o1 = mulReal(quarterTurn(o1)+o1, math.Sqrt2/2)
	o2 = quarterTurn(o2)
	o3 = mulReal(quarterTurn(o3)-o3, math.Sqrt2/2)
	dst[0], dst[4*stride] = e0+o0, e0-o0
	at := 0
	if dir == inverse {
		at, stride = 8*stride, -stride
	}
	dst[at+stride], dst[at+5*stride] = e1+o1, e1-o1
	dst[at+2*stride], dst[at+6*stride] = e2+o2, e2-o2
	dst[at+3*stride], dst[at+7*stride] = e3+o3, e3-o3
}

func fftFirst(dst, src []complex64, blockAt []int32, scale float32, dir int) {
	var x [8]complex64
	for p, at := range blockAt {
		for j := range x {
			x[j] = mulReal(src[p+j*len(blockAt)], scale)
		}
		dft8(dst[at:], 1, dir, &x)
	}
}

func fftJoin8(dst, src, twiddles []complex64, span, dir int) {
	var x [8]complex64
	for start := 0; start < len(dst); start += 8 * span {
		for bin := range span {
			in, w := src[start+bin:], twiddles[7*(bin&^3)+bin&3:][:25]
			x[0] = in[0]
			for j := 1; j < 8; j++ {
				x[j] = mul(in[j*span], w[4*j-4])
			}
			dft8(dst[start+bin:], span, dir, &x)
		}
	}
}

func fftJoin4(dst, src, twiddles []complex64, span, dir int) {
	for start := 0; start < len(dst); start += 4 * span {
		for bin := range span {
			in, out, w := src[start+bin:], dst[start+bin:], twiddles[3*(bin&^3)+bin&3:][:9]
			y0, y1, y2, y3 := dft4(in[0], mul(in[span], w[0]), mul(in[2*span], w[4]), mul(in[3*span], w[8]))
			if dir == inverse {
				y1, y3 = y3, y1
			}
			out[0], out[span], out[2*span], out[3*span] = y0, y1, y2, y3
		}
	}
}
