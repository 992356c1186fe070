package block

import (
	"fmt"
	"math"
	"math/cmplx"

	"tandem/dsp"
)

// OTP is the precoder and detector of otp-df (Bhatnagar, Hjørungnes and
// Debbah, 2009). For each group s of N symbols, relay i of N sends (Θs)[i] in
// a slot of its own, so every symbol crosses every relay's channel.
//
//	Θ[i][c] = β_i^c/√N,  β_i = exp(j·(2πi/N + π/2N))
type OTP struct {
	patience
	relays int
	theta  [maxJoint][maxJoint]complex128
	search joint
}

// NewOTP returns the scheme for 1 to 4 relays. The paper's Θ lacks full
// diversity for three relays; repaired uses β_i = exp(j·2π(3i+1)/9) there and
// changes nothing for other counts.
func NewOTP(relays int, mod dsp.Modulation, repaired bool) (*OTP, error) {
	if relays < 1 || relays > maxJoint {
		return nil, fmt.Errorf("otp-df takes 1 to %d relays, not %d", maxJoint, relays)
	}
	search, err := newJoint(mod)
	if err != nil {
		return nil, err
	}
	o := &OTP{relays: relays, search: search}
	n := float64(relays)
	for i := range relays {
		angle := 2*math.Pi*float64(i)/n + math.Pi/(2*n)
		if repaired && relays == 3 {
			angle = 2 * math.Pi * float64(3*i+1) / 9
		}
		for c := range relays {
			o.theta[i][c] = cmplx.Rect(1/math.Sqrt(n), angle*float64(c))
		}
	}
	return o, nil
}

// Precode sets dst[n] to what a relay, counted from 0, sends for group n.
// There are relays·len(dst) symbols, group after group.
func (o *OTP) Precode(dst []complex64, relay int, symbols []complex64) {
	checkLen(o.relays*len(dst), symbols)
	row := o.theta[:o.relays][relay][:o.relays]
	for n := range dst {
		var sum complex128
		for c, s := range symbols[n*o.relays:][:len(row)] {
			sum += row[c] * complex128(s)
		}
		dst[n] = complex64(sum)
	}
}

// Detect fills llr, in the order of the symbols given to [OTP.Precode], by a
// joint maximum-likelihood search over each group. Where relay i delivered
// y = h·(Θs)[i] + noise for group n, z[i][n] is h*·y/σ² and gain[i][n] is
// |h|²/σ². A nil z[i] is a relay that was not heard. The result is false,
// and llr of no use, if the search was given up.
func (o *OTP) Detect(llr []float32, z [][]complex64, gain [][]float32) bool {
	groupBits := o.relays * o.search.bits
	if len(z) != o.relays || len(llr)%groupBits != 0 {
		panic(fmt.Sprintf("block: %d soft bits from %d relays do not fit groups of %d symbols", len(llr), len(z), o.relays))
	}
	groups := len(llr) / groupBits
	for _, heard := range z {
		if heard != nil {
			checkLen(groups, heard)
		}
	}
	rootN := math.Sqrt(float64(o.relays))
	for n := range groups {
		if !o.allows(o.relays, o.search.bits) {
			return false
		}
		// w = Θᴴz, and Q = Θᴴ·diag(gain)·Θ, whose entries depend only on the
		// distance from the diagonal because Θ is a Vandermonde matrix.
		var w, diagonals [maxJoint]complex128
		for i, heard := range z {
			if heard == nil {
				continue
			}
			zi, g := complex128(heard[n]), float64(gain[i][n])/rootN
			for c, t := range o.theta[i][:o.relays] {
				w[c] += conj(t) * zi
				diagonals[c] += times(g, t)
			}
		}
		for r := range o.relays {
			for c := r; c < o.relays; c++ {
				o.search.q[r][c] = diagonals[c-r]
			}
		}
		o.search.detect(llr[n*groupBits:][:groupBits], w[:o.relays])
	}
	return true
}
