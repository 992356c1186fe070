package dsp

// FromInt16 sets dst = scale·src. src holds I, Q pairs, so it is twice as long as dst.
func FromInt16(dst []complex64, src []int16, scale float32) {
	out := Floats(dst)
	checkLengths(len(src) == len(out))
	n := vectorPart(len(out), 8)
	if n > 0 {
		fromInt16AVX2(&dst[0], &src[0], n/2, scale)
	}
	for i := n; i < len(out); i++ {
		out[i] = float32(src[i]) * scale
	}
}

// FromInt8 sets dst = scale·src. src holds I, Q pairs, so it is twice as long as dst.
func FromInt8(dst []complex64, src []int8, scale float32) {
	out := Floats(dst)
	checkLengths(len(src) == len(out))
	n := vectorPart(len(out), 8)
	if n > 0 {
		fromInt8AVX2(&dst[0], &src[0], n/2, scale)
	}
	for i := n; i < len(out); i++ {
		out[i] = float32(src[i]) * scale
	}
}

// FromUint8 sets dst = scale·(src − 128). src holds I, Q pairs, so it is twice as long as dst.
func FromUint8(dst []complex64, src []uint8, scale float32) {
	out := Floats(dst)
	checkLengths(len(src) == len(out))
	n := vectorPart(len(out), 8)
	if n > 0 {
		fromUint8AVX2(&dst[0], &src[0], n/2, scale)
	}
	for i := n; i < len(out); i++ {
		out[i] = float32(int(src[i])-128) * scale
	}
}

// ToInt16 sets dst = scale·src as I, Q pairs, so dst is twice as long as src. It rounds to the
// nearest integer (ties to even), saturates, and turns NaN into 0.
func ToInt16(dst []int16, src []complex64, scale float32) {
	in := Floats(src)
	checkLengths(len(dst) == len(in))
	n := vectorPart(len(in), 8)
	if n > 0 {
		toInt16AVX2(&dst[0], &src[0], n/2, scale)
	}
	for i := n; i < len(in); i++ {
		dst[i] = int16(round(clamp(in[i]*scale, -32768, 32767)))
	}
}

// ToInt8 sets dst = scale·src as I, Q pairs, so dst is twice as long as src. It rounds to the
// nearest integer (ties to even), saturates, and turns NaN into 0.
func ToInt8(dst []int8, src []complex64, scale float32) {
	in := Floats(src)
	checkLengths(len(dst) == len(in))
	n := vectorPart(len(in), 8)
	if n > 0 {
		toInt8AVX2(&dst[0], &src[0], n/2, scale)
	}
	for i := n; i < len(in); i++ {
		dst[i] = int8(round(clamp(in[i]*scale, -128, 127)))
	}
}

// round rounds |v| < 2²² to the nearest integer, ties to even: the sum has no bits for a fraction.
func round(v float32) int32 {
	const shift = 3 << 22
	return int32(float32(float32(v)+shift)) - shift
}
