package dsp

// Sums run in four lanes, as in a vector register. The lanes are then folded, and the last
// len%4 terms are added one by one.

func fold(s0, s1, s2, s3 complex64) complex64 { return (s0 + s2) + (s1 + s3) }

// Dot returns Σ a·conj(b).
func Dot(a, b []complex64) complex64 {
	checkLengths(len(a) == len(b))
	var sum complex64
	n := len(a) &^ 3
	if useAVX2 && n > 0 {
		sum = dotAVX2(&a[0], &b[0], n)
	} else {
		var s0, s1, s2, s3 complex64
		for i := 0; i < n; i += 4 {
			u, v := a[i:i+4:i+4], b[i:i+4:i+4]
			s0 += mulConj(u[0], v[0])
			s1 += mulConj(u[1], v[1])
			s2 += mulConj(u[2], v[2])
			s3 += mulConj(u[3], v[3])
		}
		sum = fold(s0, s1, s2, s3)
	}
	for i := n; i < len(a); i++ {
		sum += mulConj(a[i], b[i])
	}
	return sum
}

// DotReal returns Σ a·w.
func DotReal(a []complex64, w []float32) complex64 {
	checkLengths(len(a) == len(w))
	var sum complex64
	n := len(a) &^ 3
	if useAVX2 && n > 0 {
		sum = dotRealAVX2(&a[0], &w[0], n)
	} else {
		var s0, s1, s2, s3 complex64
		for i := 0; i < n; i += 4 {
			u, v := a[i:i+4:i+4], w[i:i+4:i+4]
			s0 += mulReal(u[0], v[0])
			s1 += mulReal(u[1], v[1])
			s2 += mulReal(u[2], v[2])
			s3 += mulReal(u[3], v[3])
		}
		sum = fold(s0, s1, s2, s3)
	}
	for i := n; i < len(a); i++ {
		sum += mulReal(a[i], w[i])
	}
	return sum
}

// Energy returns Σ |x|².
func Energy(x []complex64) float32 {
	_, energy := Moments(x)
	return energy
}

// BlockEnergies sets dst[b] to the Energy of block b of x. size is a positive multiple of 4, and
// len(x) ≥ size·len(dst).
func BlockEnergies(dst []float32, x []complex64, size int) {
	checkLengths(size > 0 && size%4 == 0 && len(x)/size >= len(dst))
	n := vectorPart(len(dst), 4)
	if n > 0 {
		blockEnergiesAVX2(&dst[0], n, &x[0], size)
	}
	for b := n; b < len(dst); b++ {
		dst[b] = Energy(x[b*size:][:size])
	}
}

// Moments returns Σ x and Σ |x|². The sums are float32, so split a run of millions of samples.
func Moments(x []complex64) (sum complex64, energy float32) {
	var squared complex64
	n := len(x) &^ 3
	if useAVX2 && n > 0 {
		sum, squared = momentsAVX2(&x[0], n)
	} else {
		var s0, s1, s2, s3, e0, e1, e2, e3 complex64
		for i := 0; i < n; i += 4 {
			u := x[i : i+4 : i+4]
			s0, s1, s2, s3 = s0+u[0], s1+u[1], s2+u[2], s3+u[3]
		}
		for i := 0; i < n; i += 4 {
			u := x[i : i+4 : i+4]
			e0, e1, e2, e3 = e0+squares(u[0]), e1+squares(u[1]), e2+squares(u[2]), e3+squares(u[3])
		}
		sum, squared = fold(s0, s1, s2, s3), fold(e0, e1, e2, e3)
	}
	for _, v := range x[n:] {
		sum += v
		squared += squares(v)
	}
	return sum, real(squared) + imag(squared)
}

// Peak returns the largest |I| or |Q|. It ignores NaN.
func Peak(x []complex64) float32 {
	var peak float32
	n := vectorPart(len(x), 4)
	if n > 0 {
		peak = peakAVX2(&x[0], n)
	}
	for _, v := range Floats(x[n:]) {
		if abs(v) > peak {
			peak = abs(v)
		}
	}
	return peak
}

// Within reports whether every |I| and |Q| is at most limit. NaN is not.
func Within(x []complex64, limit float32) bool {
	n := vectorPart(len(x), 4)
	if n > 0 && withinAVX2(&x[0], n, limit) != 0 {
		return false
	}
	for _, v := range Floats(x[n:]) {
		if !(v <= limit && v >= -limit) {
			return false
		}
	}
	return true
}

// FirstAbove returns the first index at which |x|² > threshold, or len(x). NaN is not above.
func FirstAbove(x []complex64, threshold float32) int {
	i := vectorPart(len(x), 4)
	if i > 0 {
		i = skipBelowAVX2(&x[0], i, threshold)
	}
	for ; i < len(x); i++ {
		if power(x[i]) > threshold {
			break
		}
	}
	return i
}
