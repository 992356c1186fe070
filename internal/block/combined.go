package block

import (
	"math"

	"tandem/dsp"
)

// CombinedEncode spreads two symbols on each carrier over the four source
// blocks of combined-ofdm (Lee et al., c. 2011). Each block has unit power.
//
//	c1 = (x1 + j·x2)/√2    c2 = −(x2* + j·x1*)/√2
//	c3 = (x1 − j·x2)/√2    c4 = (x2* − j·x1*)/√2
func CombinedEncode(c1, c2, c3, c4, x1, x2 []complex64) {
	checkLen(len(x1), x2, c1, c2, c3, c4)
	const k = 1 / math.Sqrt2
	for n := range x1 {
		ar, ai, br, bi := k*real(x1[n]), k*imag(x1[n]), k*real(x2[n]), k*imag(x2[n])
		c1[n] = complex(ar-bi, ai+br)
		c2[n] = complex(-br-ai, bi-ar)
		c3[n] = complex(ar+bi, ai-br)
		c4[n] = complex(br-ai, -bi-ar)
	}
}

// CombinedRelay is the relay operation of combined-ofdm on one half, blocks 1
// and 2 or blocks 3 and 4, before any gain. A relay sends one received block
// twice, so its noise repeats.
//
//	relay 1: v1, −j·v1
//	relay 2: v2, +j·v2
func CombinedRelay(id int, out1, out2, v1, v2 []complex64) {
	checkPair(id, out1, out2, v1, v2)
	v, turn := v1, complex64(-1i)
	if id == 2 {
		v, turn = v2, 1i
	}
	copy(out1, v)
	dsp.Scale(out2, v, turn)
}

// CombinedHalf estimates the two source blocks of one half, each times
// |h1|²+|h2|², where h1 and h2 are the end-to-end channels through the relays.
//
//	ca = h1*·y1 + h2·y2*
//	cb = h2*·y1 − h1·y2*
func CombinedHalf(ca, cb, y1, y2, h1, h2 []complex64) {
	dsp.Alamouti(ca, cb, y1, y2, h1, h2)
	dsp.ConjScale(cb, cb, -1)
}

// CombinedDecode undoes [CombinedEncode], with a gain of 2√2.
//
//	x1 = (c1+c3) − j·(c2+c4)*
//	x2 = −j·(c1−c3) − (c2−c4)*
//
// Halves of unequal gain leak j·x2 into x1. BPSK does not see that; for other
// modulations divide each half by its gain first.
func CombinedDecode(x1, x2, c1, c2, c3, c4 []complex64) {
	checkLen(len(x1), x2, c1, c2, c3, c4)
	for n := range x1 {
		p, q, r, s := c1[n]+c3[n], c2[n]+c4[n], c1[n]-c3[n], c2[n]-c4[n]
		x1[n] = complex(real(p)-imag(q), imag(p)-real(q))
		x2[n] = complex(imag(r)-real(s), imag(s)-real(r))
	}
}
