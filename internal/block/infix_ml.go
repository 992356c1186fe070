package block

// infixGroup is the likelihood of two linked pairs p and p′. With the
// conjugates below, the samples are linear in the symbols:
//
//	samples: u, v′, v*, u′*
//	symbols: x1[p], x2[q]*, x1[p′]*, x2[q′]
//
// Only the first two samples share noise, and the last two.
type infixGroup struct {
	filter [4][4]complex128 // HᴴK⁻¹
	q      [4][4]complex128 // HᴴK⁻¹H
}

// covariance is the real, symmetric covariance of two samples.
type covariance struct{ first, second, shared float64 }

// solve returns K⁻¹·(x, y).
func (k covariance) solve(x, y complex128) (complex128, complex128) {
	det := k.first*k.second - k.shared*k.shared
	return times(k.second/det, x) - times(k.shared/det, y), times(k.first/det, y) - times(k.shared/det, x)
}

// cleanPairs is H for two pairs that do not interfere.
func cleanPairs(ch InfixChannel) [4][4]complex128 {
	c1, c2 := complex128(ch.C1), complex128(ch.C2)
	return [4][4]complex128{
		{c1, c2, 0, 0},
		{0, 0, -c2, c1},
		{-conj(c2), conj(c1), 0, 0},
		{0, 0, conj(c1), conj(c2)},
	}
}

func (g *infixGroup) set(h *[4][4]complex128, upper, lower covariance) {
	for s := range g.filter {
		f := &g.filter[s]
		f[0], f[1] = upper.solve(conj(h[0][s]), conj(h[1][s]))
		f[2], f[3] = lower.solve(conj(h[2][s]), conj(h[3][s]))
		for c := s; c < 4; c++ {
			g.q[s][c] = f[0]*h[0][c] + f[1]*h[1][c] + f[2]*h[2][c] + f[3]*h[3][c]
		}
	}
}

// setOverlapped describes a pair that also holds a symbol of the other pair,
// and with it that symbol's relay noise.
func (g *infixGroup) setOverlapped(ch InfixChannel) {
	h := cleanPairs(ch)
	a, b := float64(ch.RelayNoise1), float64(ch.RelayNoise2)
	if ch.DelaySamples >= 0 {
		h[0][3], h[2][3] = h[1][3], h[3][3]
	} else {
		h[0][2], h[2][2] = h[1][2], h[3][2]
		a, b = b, a
	}
	s := float64(ch.Noise) + a + b
	g.set(&h, covariance{s + a, s, a}, covariance{s + b, s, b})
}

// setBetween describes two clean pairs once [fold] has taken in the samples
// between the windows.
func (g *infixGroup) setBetween(ch InfixChannel) {
	h := cleanPairs(ch)
	g.set(&h, foldedNoise(ch), foldedNoise(ch))
}

// fold improves x and y by least squares with a third sample that is their sum
// but for the destination's noise. The two results lose nothing of the three.
func fold(x, y, sum complex64) (complex128, complex128) {
	third := times(1.0/3, complex128(sum-x-y))
	return complex128(x) + third, complex128(y) + third
}

func foldedNoise(ch InfixChannel) covariance {
	own := float64(ch.Noise) / 3
	each := 2*own + float64(ch.RelayNoise1+ch.RelayNoise2)
	return covariance{each, each, -own}
}

func (d *Infix) searchOverlapped(llr []float32) bool {
	d.search.q = d.overlapped.q
	for k := min(d.ch.DelaySamples, 0); k < max(d.ch.DelaySamples, 0); k++ {
		if !d.allows(maxJoint, d.search.bits) {
			return false
		}
		p, other := d.wrap(k), d.linked(k)
		d.searchGroup(llr, &d.overlapped, p, other,
			complex128(d.u[p]), complex128(d.v[p]), complex128(d.u[other]), complex128(d.v[other]))
	}
	return true
}

// searchBetween uses the samples between the windows: the one at time M+p is u+v′.
func (d *Infix) searchBetween(llr []float32, y []complex64) bool {
	d.search.q = d.between.q
	infix := y[d.m+max(-d.ch.DelaySamples, 0):]
	p, other := max(d.ch.DelaySamples, 0), d.mp+min(d.ch.DelaySamples, 0)-1
	for ; p < other; p, other = p+1, other-1 {
		if !d.allows(maxJoint, d.search.bits) {
			return false
		}
		u, vOther := fold(d.u[p], d.v[other], infix[p])
		uOther, v := fold(d.u[other], d.v[p], infix[other])
		d.searchGroup(llr, &d.between, p, other, u, v, uOther, vOther)
	}
	if p == other {
		d.searchMiddle(llr, p, infix[p])
	}
	return true
}

func (d *Infix) searchGroup(llr []float32, g *infixGroup, p, other int, u, v, uOther, vOther complex128) {
	var w [4]complex128
	for s := range w {
		f := &g.filter[s]
		w[s] = f[0]*u + f[1]*vOther + f[2]*conj(v) + f[3]*conj(uOther)
	}
	var soft [4 * maxBits]float32
	bits := d.search.bits
	d.search.detect(soft[:], w[:])
	d.search.conjugateBits(soft[bits:])
	d.search.conjugateBits(soft[2*bits:])
	for s, symbol := range [4]int{p, d.m + d.partner(p), other, d.m + d.partner(other)} {
		copy(llr[symbol*bits:], soft[s*bits:][:bits])
	}
}

// searchMiddle takes the one pair that is linked to itself. Its u and v share
// noise without a conjugate, which the other groups' linear form cannot express.
func (d *Infix) searchMiddle(llr []float32, p int, sum complex64) {
	u, v := fold(d.u[p], d.v[p], sum)
	c1, c2, noise := complex128(d.ch.C1), complex128(d.ch.C2), foldedNoise(d.ch)
	var best1, best2 [maxPoints]float64
	for i := range best1 {
		best1[i], best2[i] = unreached, unreached
	}
	for i, x1 := range d.search.points {
		for k, x2 := range d.search.points {
			ru, rv := u-c1*x1-c2*conj(x2), v-c1*x2+c2*conj(x1)
			wu, wv := noise.solve(ru, rv)
			cost := real(conj(ru)*wu + conj(rv)*wv)
			best1[i], best2[k] = min(best1[i], cost), min(best2[k], cost)
		}
	}
	d.search.softBits(llr[p*d.search.bits:], &best1)
	d.search.softBits(llr[(d.m+d.partner(p))*d.search.bits:], &best2)
}
