package block

import "tandem/dsp"

// Mat2 is a channel between two pairs of antennas, indexed [from][to].
type Mat2 [2][2]complex64

// Codeword is two slots on two antennas, indexed [slot][antenna][carrier].
type Codeword [2][2][]complex64

// NewCodeword allocates a codeword.
func NewCodeword(carriers int) Codeword {
	var c Codeword
	for slot := range c {
		c[slot] = [2][]complex64{make([]complex64, carriers), make([]complex64, carriers)}
	}
	return c
}

// AlamoutiEncode sets dst to A(x1, x2) = [[x1, x2], [−x2*, x1*]] on each carrier.
func AlamoutiEncode(dst Codeword, x1, x2 []complex64) {
	checkLen(len(x1), x2, dst[0][0], dst[0][1])
	copy(dst[0][0], x1)
	copy(dst[0][1], x2)
	dsp.ConjScale(dst[1][0], x2, -1)
	dsp.ConjScale(dst[1][1], x1, 1)
}

// wide is a Mat2 in double precision, since whitening subtracts near-equal terms.
type wide [2][2]complex128

func (m Mat2) widen() wide {
	return wide{{complex128(m[0][0]), complex128(m[0][1])}, {complex128(m[1][0]), complex128(m[1][1])}}
}

func (m wide) narrow() Mat2 {
	return Mat2{{complex64(m[0][0]), complex64(m[0][1])}, {complex64(m[1][0]), complex64(m[1][1])}}
}

func (m wide) scaleRows(k0, k1 float64) wide {
	return wide{{times(k0, m[0][0]), times(k0, m[0][1])}, {times(k1, m[1][0]), times(k1, m[1][1])}}
}

func (m wide) scale(k float64) wide { return m.scaleRows(k, k) }

func (m wide) mul(n wide) wide {
	return wide{
		{m[0][0]*n[0][0] + m[0][1]*n[1][0], m[0][0]*n[0][1] + m[0][1]*n[1][1]},
		{m[1][0]*n[0][0] + m[1][1]*n[1][0], m[1][0]*n[0][1] + m[1][1]*n[1][1]},
	}
}

// dot is Re Σ m*·n.
func (m wide) dot(n wide) float64 {
	var sum float64
	for i := range m {
		for k := range m[i] {
			sum += real(m[i][k])*real(n[i][k]) + imag(m[i][k])*imag(n[i][k])
		}
	}
	return sum
}

// weights is a two-antenna Alamouti combiner, indexed [from][to][carrier].
type weights Codeword

func (w *weights) set(carrier int, m wide) {
	for from := range m {
		for to := range m[from] {
			w[from][to][carrier] = complex64(m[from][to])
		}
	}
}

// symbolPair is an estimate of a codeword's two symbols on each carrier.
type symbolPair [2][]complex64

func newSymbolPair(carriers int) symbolPair {
	return symbolPair{make([]complex64, carriers), make([]complex64, carriers)}
}

func (z symbolPair) clear() {
	clear(z[0])
	clear(z[1])
}

// add adds Wᴴ·y, the estimates from both of y's antennas.
func (z symbolPair) add(w *weights, y Codeword, scratch symbolPair) {
	for antenna := range 2 {
		CombinedHalf(scratch[0], scratch[1], y[0][antenna], y[1][antenna], w[0][antenna], w[1][antenna])
		dsp.AddScaled(z[0], scratch[0], 1)
		dsp.AddScaled(z[1], scratch[1], 1)
	}
}
