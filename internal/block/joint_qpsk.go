package block

import "math"

// QPSK is the default on the air, so it has its own search. With s = σ/√2 and
// σ = ±1±j, the diagonal of Q is a constant and the cost is
//
//	Σ_{r<c} Re(σ_r*·Q_rc·σ_c) − Σ_r Re(σ_r*·√2·w_r)

// signCosts holds one symbol's least cost with each axis positive (bit 0) and negative.
type signCosts struct{ rePos, reNeg, imPos, imNeg float64 }

var noSignCosts = signCosts{unreached, unreached, unreached, unreached}

// update takes the costs at the points 1+j, 1−j, −1+j and −1−j and returns the least.
func (s *signCosts) update(pp, pn, np, nn float64) float64 {
	pos, neg := min(pp, pn), min(np, nn)
	s.rePos, s.reNeg = min(s.rePos, pos), min(s.reNeg, neg)
	s.imPos, s.imNeg = min(s.imPos, pp, np), min(s.imNeg, pn, nn)
	return min(pos, neg)
}

func (j *joint) detectQPSK(llr []float32, w []complex128) {
	var scaled [maxJoint]complex128
	var costs [maxJoint]signCosts
	for s, v := range w {
		scaled[s], costs[s] = times(math.Sqrt2, v), noSignCosts
	}
	if len(w) == 2 {
		lastTwoQPSK(&costs[0], &costs[1], scaled[0], scaled[1], j.q[0][1], 0)
	} else {
		j.enumerateQPSK(&costs, 0, &scaled, 0)
	}
	for s, c := range costs[:len(w)] {
		llr[2*s], llr[2*s+1] = float32(c.reNeg-c.rePos), float32(c.imNeg-c.imPos)
	}
}

func (j *joint) enumerateQPSK(costs *[maxJoint]signCosts, s int, w *[maxJoint]complex128, before float64) float64 {
	var at [4]float64
	var next [maxJoint]complex128
	for p, x := range &[4]complex128{1 + 1i, 1 - 1i, -1 + 1i, -1 - 1i} {
		cost := before - real(x)*real(w[s]) - imag(x)*imag(w[s])
		for c := s + 1; c < j.n; c++ {
			next[c] = w[c] - conj(j.q[s][c])*x
		}
		if s+3 == j.n {
			at[p] = lastTwoQPSK(&costs[s+1], &costs[s+2], next[s+1], next[s+2], j.q[s+1][s+2], cost)
		} else {
			at[p] = j.enumerateQPSK(costs, s+1, &next, cost)
		}
	}
	return costs[s].update(at[0], at[1], at[2], at[3])
}

// lastTwoQPSK searches the last two symbols, coupled by q, without a branch.
func lastTwoQPSK(first, second *signCosts, w0, w1, q complex128, before float64) float64 {
	sum, diff := real(w0)+imag(w0), real(w0)-imag(w0)
	u, v := real(q)+imag(q), real(q)-imag(q) // q*·(1+j) = u + jv, and q*·(1−j) = v − ju
	re, im := real(w1), imag(w1)
	own := [4]float64{before - sum, before - diff, before + diff, before + sum}
	res := [4]float64{re - u, re - v, re + v, re + u}
	ims := [4]float64{im - v, im + u, im - u, im + v}
	rePos, reNeg, imPos, imNeg := second.rePos, second.reNeg, second.imPos, second.imNeg
	for p := range own {
		r, i := res[p], ims[p]
		bestRe, bestIm := own[p]-math.Abs(r), own[p]-math.Abs(i)
		rePos, reNeg = min(rePos, bestIm-r), min(reNeg, bestIm+r)
		imPos, imNeg = min(imPos, bestRe-i), min(imNeg, bestRe+i)
		own[p] = bestRe - math.Abs(i)
	}
	*second = signCosts{rePos, reNeg, imPos, imNeg}
	return first.update(own[0], own[1], own[2], own[3])
}
