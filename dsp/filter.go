package dsp

// FIR sets dst[n] = Σ taps[k]·src[n+k]. It needs at least one tap, and
// len(src) ≥ len(dst)+len(taps)−1. A value does not depend on its position within the call.
func FIR(dst, src []complex64, taps []float32) { SpacedFIR(dst, src, taps, 1) }

// SpacedFIR is FIR with its taps a positive stride apart: dst[n] = Σ taps[k]·src[n+k·stride].
func SpacedFIR(dst, src []complex64, taps []float32, stride int) {
	if len(dst) == 0 {
		return
	}
	checkLengths(len(taps) > 0 && stride > 0 && len(src) >= len(dst)+(len(taps)-1)*stride)
	n := vectorPart(len(dst), 4)
	if n > 0 {
		firAVX2(&dst[0], &src[0], n, &taps[0], len(taps), stride)
	}
	// Three outputs at a time are as many as amd64's registers hold.
	for ; n+3 <= len(dst); n += 3 {
		var s0, s1, s2 complex64
		at := n
		for _, w := range taps {
			x := (*[3]complex64)(src[at : at+3])
			s0 += mulReal(x[0], w)
			s1 += mulReal(x[1], w)
			s2 += mulReal(x[2], w)
			at += stride
		}
		dst[n], dst[n+1], dst[n+2] = s0, s1, s2
	}
	for ; n < len(dst); n++ {
		var sum complex64
		for k, w := range taps {
			sum += mulReal(src[n+k*stride], w)
		}
		dst[n] = sum
	}
}

// coherenceFloor keeps exact silence from dividing zero by zero.
const coherenceFloor = 1e-36

// LagCoherence measures how well x repeats after lag samples, whatever its level. For each block
// b of 8 samples, with n from 8b to 8b+7,
//
//	dst[b] = 2 Σ x[n+lag]·conj(x[n]) / (Σ (|x[n]|² + |x[n+lag]|²) + 1e-36)
//
// whose size is at most 1. It needs len(x) ≥ 8·len(dst)+lag. A value does not depend on its
// position within the call.
func LagCoherence(dst, x []complex64, lag int) {
	if len(dst) == 0 {
		return
	}
	checkLengths(lag >= 0 && len(x)-8*len(dst) >= lag)
	n := vectorPart(len(dst), 4)
	if n > 0 {
		lagCoherenceAVX2(&dst[0], &x[lag], &x[0], n, coherenceFloor)
	}
	for ; n < len(dst); n++ {
		late, early := (*[8]complex64)(x[8*n+lag:]), (*[8]complex64)(x[8*n:])
		var c, e [4]complex64
		for i := range c {
			a0, b0, a1, b1 := late[i], early[i], late[i+4], early[i+4]
			c[i] = mulConj(a0, b0) + mulConj(a1, b1)
			e[i] = (squares(a0) + squares(b0)) + (squares(a1) + squares(b1))
		}
		sum, squared := (c[0]+c[1])+(c[2]+c[3]), (e[0]+e[1])+(e[2]+e[3])
		energy := real(squared) + imag(squared) + coherenceFloor
		sum += sum
		dst[n] = complex(real(sum)/energy, imag(sum)/energy)
	}
}
