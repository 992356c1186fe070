package block

import (
	"math"

	"tandem/dsp"
)

// Forwarding is what the two-antenna relay of the ot and nt schemes (Yang,
// Song, No and Shin, 2009) does with a received codeword Y.
//
// Throughout, g is the source-relay channel with the source's amplitude
// included, and g′ᴴ is its Alamouti combiner.
type Forwarding int

const (
	// Amplify sends Y·diag(gain): each antenna repeats what it heard.
	Amplify Forwarding = iota
	// SoftDecision sends A(x̂), x̂ = gain[0]·g′ᴴY: it combines and encodes again, deciding nothing.
	SoftDecision
)

// Gain is the paper's gain, at which each antenna sends the given power when
// the relay's noise has the given variance. A relay that hears nothing stays silent.
func (f Forwarding) Gain(g Mat2, noise, power float32) [2]float32 {
	w := g.widen()
	heard := [2]float64{energy(w[0][0]) + energy(w[1][0]), energy(w[0][1]) + energy(w[1][1])}
	var gain [2]float32
	for antenna := range gain {
		input := heard[antenna] + float64(noise)
		if f == SoftDecision {
			both := heard[0] + heard[1]
			input = both * (both + float64(noise))
		}
		if input > 0 {
			gain[antenna] = float32(math.Sqrt(float64(power) / input))
		}
	}
	return gain
}

// Path returns [TwoAntennaChannel]'s Relayed and RelayNoise for a relay that
// hears g with the given noise variance and reaches the destination through h.
func (f Forwarding) Path(g, h Mat2, gain [2]float32, noise float32) (relayed, relayNoise Mat2) {
	first, sigma := g.widen(), math.Sqrt(float64(noise))
	if f == Amplify {
		second := h.widen().scaleRows(float64(gain[0]), float64(gain[1]))
		return first.mul(second).narrow(), second.scale(sigma).narrow()
	}
	heard, second := first.dot(first), h.widen().scale(float64(gain[0]))
	return second.scale(heard).narrow(), second.scale(sigma * math.Sqrt(heard)).narrow()
}

// TwoAntennaRelay applies a [Forwarding] on every carrier.
type TwoAntennaRelay struct {
	forwarding        Forwarding
	weights           weights // Amplify keeps its gains in row 0
	estimate, scratch symbolPair
}

// NewTwoAntennaRelay returns a relay that is silent until prepared.
func NewTwoAntennaRelay(f Forwarding, carriers int) *TwoAntennaRelay {
	return &TwoAntennaRelay{f, weights(NewCodeword(carriers)), newSymbolPair(carriers), newSymbolPair(carriers)}
}

// Prepare sets one carrier's channel and gain, which may be [Forwarding.Gain]
// or a long-term one.
func (r *TwoAntennaRelay) Prepare(carrier int, g Mat2, gain [2]float32) {
	if r.forwarding == Amplify {
		r.weights.set(carrier, wide{{complex(float64(gain[0]), 0), complex(float64(gain[1]), 0)}})
		return
	}
	r.weights.set(carrier, g.widen().scale(float64(gain[0])))
}

// Forward sets dst, which may be y, to the codeword to send.
func (r *TwoAntennaRelay) Forward(dst, y Codeword) {
	if r.forwarding == Amplify {
		for slot := range dst {
			for antenna := range dst[slot] {
				dsp.Mul(dst[slot][antenna], y[slot][antenna], r.weights[0][antenna])
			}
		}
		return
	}
	r.estimate.clear()
	r.estimate.add(&r.weights, y, r.scratch)
	AlamoutiEncode(dst, r.estimate[0], r.estimate[1])
}

// ntTurn is exp(jθ), θ = π/4.
const ntTurn = complex(1/math.Sqrt2, 1/math.Sqrt2)

// NTRotate multiplies a codeword in place by R = diag(exp(jθ), exp(−jθ)). In
// the second phase of the nt schemes the source sends X1 and then R·X2, while
// the relay sends R·T2 and then T1, where Ti is what it forwards for Xi.
func NTRotate(c Codeword) {
	for antenna := range 2 {
		dsp.Scale(c[0][antenna], c[0][antenna], ntTurn)
		dsp.Scale(c[1][antenna], c[1][antenna], complex64(conj(ntTurn)))
	}
}
