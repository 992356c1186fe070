package dsp

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// Modulation is a Gray-coded constellation of unit mean power. The first half of a symbol's bits
// sets I and the second half Q; BPSK uses I alone. On each axis a first bit of 0 is the positive
// side, and 16-QAM sends 00, 01, 11, 10 as +3, +1, −1, −3, over √10.
type Modulation uint8

// The modulations, numbered as on the air.
const (
	BPSK Modulation = iota
	QPSK
	QAM16
)

const (
	qpskLevel = math.Sqrt2 / 2
	qamLevel  = 0.31622776601683794 // 1/√10
)

var (
	bpskPoints = [2]complex64{1, -1}
	qpskPoints = [4]complex64(square(qpskLevel, -qpskLevel))
	qamPoints  = [16]complex64(square(3*qamLevel, qamLevel, -3*qamLevel, -qamLevel))
)

func square(levels ...float32) (points []complex64) {
	for _, i := range levels {
		for _, q := range levels {
			points = append(points, complex(i, q))
		}
	}
	return points
}

// ParseModulation reads bpsk, qpsk or 16qam (also qam16 and 16-qam), in any case.
func ParseModulation(name string) (Modulation, error) {
	switch strings.ToLower(strings.TrimSpace(name)) {
	case "bpsk":
		return BPSK, nil
	case "qpsk":
		return QPSK, nil
	case "16qam", "qam16", "16-qam", "qam-16":
		return QAM16, nil
	}
	return 0, fmt.Errorf("unknown modulation %q: use bpsk, qpsk or 16qam", name)
}

// String returns the name that flags use.
func (m Modulation) String() string {
	if m > QAM16 {
		return fmt.Sprintf("modulation(%d)", uint8(m))
	}
	return [...]string{"bpsk", "qpsk", "16qam"}[m]
}

// Bits returns the number of bits in a symbol.
func (m Modulation) Bits() int { return [...]int{1, 2, 4}[m] }

// Points returns the constellation, indexed by a symbol's bits with the first most significant.
// The slice is shared, and must not be changed.
func (m Modulation) Points() []complex64 {
	return slices.Clip([...][]complex64{bpskPoints[:], qpskPoints[:], qamPoints[:]}[m])
}

// Map turns bits, one in the low bit of each byte, into symbols. len(bits) = Bits()·len(dst).
func (m Modulation) Map(dst []complex64, bits []uint8) {
	checkLengths(len(bits) == m.Bits()*len(dst))
	switch m {
	case BPSK:
		for i, b := range bits {
			dst[i] = bpskPoints[b&1]
		}
	case QPSK:
		n := vectorPart(len(dst), 4)
		if n > 0 {
			mapQPSKAVX2(&dst[0], &bits[0], n, qpskLevel)
		}
		for i := n; i < len(dst); i++ {
			dst[i] = qpskPoints[bits[2*i]&1<<1|bits[2*i+1]&1]
		}
	case QAM16:
		for i := range dst {
			b := bits[4*i : 4*i+4 : 4*i+4]
			dst[i] = qamPoints[b[0]&1<<3|b[1]&1<<2|b[2]&1<<1|b[3]&1]
		}
	}
}

// Demap writes max-log likelihood ratios, positive for a 0, for the output of a matched filter:
// z = gain·x + noise, where the noise is complex Gaussian of variance gain. For y = h·x + w with
// noise power N, that is z = conj(h)·y/N and gain = |h|²/N. len(llr) = Bits()·len(z). BPSK and
// QPSK do not depend on gain, which may then be nil.
func (m Modulation) Demap(llr []float32, z []complex64, gain []float32) {
	checkLengths(len(llr) == m.Bits()*len(z) && (len(gain) == len(z) || gain == nil && m != QAM16))
	n := vectorPart(len(z), 4)
	switch m {
	case BPSK:
		for i, v := range z {
			llr[i] = 4 * real(v)
		}
	case QPSK:
		if n > 0 {
			demapQPSKAVX2(&llr[0], &z[0], n, 4*qpskLevel)
		}
		for i := n; i < len(z); i++ {
			llr[2*i], llr[2*i+1] = 4*qpskLevel*real(z[i]), 4*qpskLevel*imag(z[i])
		}
	case QAM16:
		if n > 0 {
			demapQAM16AVX2(&llr[0], &z[0], &gain[0], n, 4*qamLevel, 8*qamLevel*qamLevel)
		}
		for i := n; i < len(z); i++ {
			v, boundary := mulReal(z[i], 4*qamLevel), float32(gain[i]*(8*qamLevel*qamLevel))
			out := llr[4*i : 4*i+4 : 4*i+4]
			out[0], out[1] = demapAxis(real(v), boundary)
			out[2], out[3] = demapAxis(imag(v), boundary)
		}
	}
}

// demapAxis gives the two ratios of one 16-QAM axis. Past the boundary between the inner and
// outer levels, the sign's ratio grows twice as fast.
func demapAxis(v, boundary float32) (sign, outer float32) {
	outer = abs(v) - boundary
	var excess uint32
	if outer > 0 {
		excess = math.Float32bits(outer)
	}
	return v + math.Float32frombits(excess|math.Float32bits(v)&(1<<31)), outer
}
