package block

import (
	"math"

	"tandem/dsp"
)

// DiffEncode advances the differential state of diff-ofdm (Avendi,
// Poorkasmaei and Jafarkhani, 2014) in place on each carrier:
//
//	s ← V·s,  V = [[v1, −v2*], [v2, v1*]]/√2
//
// V is unitary only for symbols of modulus 1, which rules out 16-QAM.
func DiffEncode(s1, s2, v1, v2 []complex64) {
	checkLen(len(s1), s2, v1, v2)
	const k = 1 / math.Sqrt2
	for n := range s1 {
		ar, ai, br, bi := real(s1[n]), imag(s1[n]), real(s2[n]), imag(s2[n])
		pr, pi, qr, qi := k*real(v1[n]), k*imag(v1[n]), k*real(v2[n]), k*imag(v2[n])
		s1[n] = complex(pr*ar-pi*ai-qr*br-qi*bi, pr*ai+pi*ar-qr*bi+qi*br)
		s2[n] = complex(qr*ar-qi*ai+pr*br+pi*bi, qr*ai+qi*ar+pr*bi-pi*br)
	}
}

// DiffRelay is the relay operation of diff-ofdm on the received blocks r1 and
// r2, before any gain or prefix.
//
//	relay 1: r1, r2
//	relay 2: −ζr2*, ζr1*, where ζr[n] = r[(L−n) mod L]
func DiffRelay(id int, out1, out2, r1, r2 []complex64) {
	checkPair(id, out1, out2, r1, r2)
	if id == 1 {
		copy(out1, r1)
		copy(out2, r2)
		return
	}
	dsp.Reverse(out1, r2)
	dsp.Reverse(out2, r1)
	dsp.ConjScale(out1, out1, -1)
	dsp.ConjScale(out2, out2, 1)
}

// DiffDetect estimates the symbols on each carrier with no channel estimate:
// the previous pair of blocks stands in for the channel.
//
//	v1 = y1·prev1* + y2*·prev2
//	v2 = y2·prev1* − y1*·prev2
//
// Without noise these are the symbols times (|prev1|²+|prev2|²)/√2. With noise
// of variance σ² on each carrier, v/(√2·σ²) is the matched-filter output to demap.
func DiffDetect(v1, v2, prev1, prev2, y1, y2 []complex64) {
	dsp.Alamouti(v1, v2, y1, y2, prev1, prev2)
}
