package dsp

// Mul sets dst = a·b.
func Mul(dst, a, b []complex64) {
	checkLengths(len(a) == len(dst) && len(b) == len(dst))
	n := vectorPart(len(dst), 4)
	if n > 0 {
		mulAVX2(&dst[0], &a[0], &b[0], n)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = mul(a[i], b[i])
	}
}

// MulConj sets dst = a·conj(b).
func MulConj(dst, a, b []complex64) {
	checkLengths(len(a) == len(dst) && len(b) == len(dst))
	n := vectorPart(len(dst), 4)
	if n > 0 {
		mulConjAVX2(&dst[0], &a[0], &b[0], n)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = mulConj(a[i], b[i])
	}
}

// MulScale sets dst = a·b·c.
func MulScale(dst, a, b []complex64, c complex64) {
	checkLengths(len(a) == len(dst) && len(b) == len(dst))
	n := vectorPart(len(dst), 4)
	if n > 0 {
		mulScaleAVX2(&dst[0], &a[0], &b[0], n, c)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = mul(mul(a[i], b[i]), c)
	}
}

// Scale sets dst = c·src.
func Scale(dst, src []complex64, c complex64) {
	checkLengths(len(src) == len(dst))
	n := vectorPart(len(dst), 4)
	if n > 0 {
		scaleAVX2(&dst[0], &src[0], n, c)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = mul(src[i], c)
	}
}

// ConjScale sets dst = c·conj(src).
func ConjScale(dst, src []complex64, c complex64) {
	checkLengths(len(src) == len(dst))
	n := vectorPart(len(dst), 4)
	if n > 0 {
		conjScaleAVX2(&dst[0], &src[0], n, c)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = mul(conj(src[i]), c)
	}
}

// AddScaled adds c·src to dst.
func AddScaled(dst, src []complex64, c complex64) {
	checkLengths(len(src) == len(dst))
	n := vectorPart(len(dst), 4)
	if n > 0 {
		addScaledAVX2(&dst[0], &src[0], n, c)
	}
	for i := n; i < len(dst); i++ {
		dst[i] += mul(src[i], c)
	}
}

// AddConst sets dst = src + c.
func AddConst(dst, src []complex64, c complex64) {
	checkLengths(len(src) == len(dst))
	n := vectorPart(len(dst), 4)
	if n > 0 {
		addConstAVX2(&dst[0], &src[0], n, c)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = src[i] + c
	}
}

// MulReal sets dst = w·src.
func MulReal(dst, src []complex64, w []float32) {
	checkLengths(len(src) == len(dst) && len(w) == len(dst))
	n := vectorPart(len(dst), 4)
	if n > 0 {
		mulRealAVX2(&dst[0], &src[0], &w[0], n)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = mulReal(src[i], w[i])
	}
}

// Power sets dst = |x|².
func Power(dst []float32, x []complex64) {
	checkLengths(len(x) == len(dst))
	n := vectorPart(len(dst), 4)
	if n > 0 {
		powerAVX2(&dst[0], &x[0], n)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = power(x[i])
	}
}

// AddReals sets dst = a + b.
func AddReals(dst, a, b []float32) {
	checkLengths(len(a) == len(dst) && len(b) == len(dst))
	n := vectorPart(len(dst), 8)
	if n > 0 {
		addRealsAVX2(&dst[0], &a[0], &b[0], n)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = a[i] + b[i]
	}
}

// MulReals sets dst = a·b.
func MulReals(dst, a, b []float32) {
	checkLengths(len(a) == len(dst) && len(b) == len(dst))
	n := vectorPart(len(dst), 8)
	if n > 0 {
		mulRealsAVX2(&dst[0], &a[0], &b[0], n)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = a[i] * b[i]
	}
}

// Clip limits I and Q to ±limit, in place, and turns NaN into 0. The limit must not be negative.
func Clip(x []complex64, limit float32) {
	n := vectorPart(len(x), 4)
	if n > 0 {
		clipAVX2(&x[0], n, limit)
	}
	for i := n; i < len(x); i++ {
		x[i] = complex(clamp(real(x[i]), -limit, limit), clamp(imag(x[i]), -limit, limit))
	}
}

// Alamouti combines the two blocks z1 and z2 of an Alamouti pair, received through h1 and h2:
//
//	a = conj(h1)·z1 + h2·conj(z2)
//	b = conj(h1)·z2 − h2·conj(z1)
func Alamouti(a, b, z1, z2, h1, h2 []complex64) {
	checkLengths(len(b) == len(a) && len(z1) == len(a) && len(z2) == len(a) && len(h1) == len(a) && len(h2) == len(a))
	n := vectorPart(len(a), 4)
	if n > 0 {
		alamoutiAVX2(&a[0], &b[0], &z1[0], &z2[0], &h1[0], &h2[0], n)
	}
	for i := n; i < len(a); i++ {
		u, v, g, h := z1[i], z2[i], h1[i], h2[i]
		a[i] = mulConj(u, g) + mulConj(h, v)
		b[i] = mulConj(v, g) - mulConj(h, u)
	}
}

// Reverse sets dst[n] = src[(N−n) mod N], a circular time reversal. The slices must not overlap.
func Reverse(dst, src []complex64) {
	checkLengths(len(src) == len(dst))
	if len(dst) == 0 {
		return
	}
	dst[0] = src[0]
	n := vectorPart(len(dst)-1, 4)
	if n > 0 {
		reverseAVX2(&dst[1], &src[len(src)-n], n)
	}
	for i := n + 1; i < len(dst); i++ {
		dst[i] = src[len(src)-i]
	}
}

// Gather sets dst[n] = src[index[n]]. src may have any length, and must not overlap dst.
func Gather(dst, src []complex64, index []int32) {
	checkLengths(len(index) == len(dst))
	to, from := words(dst)[:len(index)], words(src)
	i := 0
	for ; i+4 <= len(index); i += 4 {
		at, out := (*[4]int32)(index[i:i+4]), (*[4]uint64)(to[i:i+4])
		out[0], out[1], out[2], out[3] = from[at[0]], from[at[1]], from[at[2]], from[at[3]]
	}
	for ; i < len(index); i++ {
		to[i] = from[index[i]]
	}
}
