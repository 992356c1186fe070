package block

import (
	"fmt"

	"tandem/dsp"
)

// TwoAntennaChannel is one carrier as the destination sees it, with every
// amplitude and gain included. A path that is absent is zero.
type TwoAntennaChannel struct {
	Direct  Mat2 // source to destination in the first phase
	Again   Mat2 // source to destination in the second phase of the nt schemes
	Relayed Mat2 // source to destination through the relay
	// RelayNoise carries white noise of unit variance from the relay's antennas
	// to the destination. Leaving it zero gives the squaring detector, which
	// takes the second phase's noise for white and equal to the first's.
	RelayNoise Mat2
	Noise      float32 // variance on each of the destination's antennas, above zero
}

// TwoAntennaDetector is the maximum-likelihood detector of the ot and nt
// schemes. Whitening the relayed noise keeps the Alamouti structure, so the
// search is over single symbols (ot) or pairs (nt).
type TwoAntennaDetector struct {
	forwarding Forwarding
	mod        dsp.Modulation
	search     joint

	direct, again, relayed weights   // each path times K⁻¹
	gainOT, gainNT         []float32 // a symbol's signal-to-noise ratio
	coupling               []float32 // 2·Re(JᴴK⁻¹E)[0][0], for J again and E relayed
	za, zb, scratch        symbolPair
}

// NewTwoAntennaDetector returns a detector whose soft bits are zero until it is prepared.
func NewTwoAntennaDetector(f Forwarding, mod dsp.Modulation, carriers int) (*TwoAntennaDetector, error) {
	search, err := newJoint(mod)
	if err != nil {
		return nil, err
	}
	return &TwoAntennaDetector{
		forwarding: f, mod: mod, search: search,
		direct: weights(NewCodeword(carriers)), again: weights(NewCodeword(carriers)), relayed: weights(NewCodeword(carriers)),
		gainOT: make([]float32, carriers), gainNT: make([]float32, carriers), coupling: make([]float32, carriers),
		za: newSymbolPair(carriers), zb: newSymbolPair(carriers), scratch: newSymbolPair(carriers),
	}, nil
}

// Prepare sets one carrier's channel for all the codewords that follow.
func (d *TwoAntennaDetector) Prepare(carrier int, ch TwoAntennaChannel) {
	noise, direct := float64(ch.Noise), ch.Direct.widen()
	d.direct.set(carrier, direct.scale(1/noise))
	gain := direct.dot(direct) / noise

	// Whitening is most of the work, and an absent path needs none.
	var againGain, coupling float64
	var whiteAgain, whiteRelayed wide
	if ch.Relayed != (Mat2{}) {
		relayed := ch.Relayed.widen()
		whiteRelayed = d.whiten(relayed, &ch)
		gain += whiteRelayed.dot(relayed)
	}
	if ch.Again != (Mat2{}) {
		again := ch.Again.widen()
		whiteAgain = d.whiten(again, &ch)
		againGain, coupling = whiteAgain.dot(again), 2*whiteRelayed.dot(again)
	}
	d.again.set(carrier, whiteAgain)
	d.relayed.set(carrier, whiteRelayed)
	d.gainOT[carrier], d.gainNT[carrier], d.coupling[carrier] = float32(gain), float32(gain+againGain), float32(coupling)
}

// whiten applies K⁻¹ to a path of the second phase.
func (d *TwoAntennaDetector) whiten(f wide, ch *TwoAntennaChannel) wide {
	if d.forwarding == SoftDecision {
		return whitenEncoded(f, ch.RelayNoise.widen(), float64(ch.Noise))
	}
	return whitenAmplified(f, ch.RelayNoise.widen(), float64(ch.Noise))
}

// whitenAmplified applies K⁻¹ to the path f when the noise is independent from
// slot to slot, with covariance noise·I + bᵀb* across the antennas.
func whitenAmplified(f, b wide, noise float64) wide {
	p := noise + energy(b[0][0]) + energy(b[1][0])
	r := noise + energy(b[0][1]) + energy(b[1][1])
	q := b[0][0]*conj(b[0][1]) + b[1][0]*conj(b[1][1])
	return f.mul(wide{{complex(r, 0), -conj(q)}, {-q, complex(p, 0)}}).scale(1 / (p*r - energy(q)))
}

// whitenEncoded applies K⁻¹ to the path f when the relay's noise arrives as an
// Alamouti codeword: K = noise·I + b′b′ᴴ, and b′ᴴb′ = ‖b‖²·I.
func whitenEncoded(f, b wide, noise float64) wide {
	var p, q complex128
	for to := range 2 {
		p += conj(b[0][to])*f[0][to] + b[1][to]*conj(f[1][to])
		q += conj(b[1][to])*f[0][to] - b[0][to]*conj(f[1][to])
	}
	along := wide{{p, q}, {-conj(q), conj(p)}}.mul(b).scale(1 / (noise + b.dot(b)))
	for from := range f {
		for to := range f[from] {
			f[from][to] -= along[from][to]
		}
	}
	return f.scale(1 / noise)
}

// DetectOT fills llr with the soft bits of x1 on every carrier, then of x2,
// from the codeword heard directly and the one heard from the relay.
func (d *TwoAntennaDetector) DetectOT(llr []float32, y1, y2 Codeword) {
	perSymbol := d.checkSoftBits(llr, 2)
	d.za.clear()
	d.za.add(&d.direct, y1, d.scratch)
	d.za.add(&d.relayed, y2, d.scratch)
	d.mod.Demap(llr[:perSymbol], d.za[0], d.gainOT)
	d.mod.Demap(llr[perSymbol:], d.za[1], d.gainOT)
}

// DetectNT fills llr with the soft bits of x1 on every carrier, then of x2, x3
// and x4, from the four codewords in the order received (see [NTRotate]).
func (d *TwoAntennaDetector) DetectNT(llr []float32, y1, y2, y3, y4 Codeword) {
	perSymbol := d.checkSoftBits(llr, 4)
	d.za.clear()
	d.za.add(&d.direct, y1, d.scratch)
	d.za.add(&d.again, y3, d.scratch)
	d.za.add(&d.relayed, y4, d.scratch)
	d.zb.clear()
	d.zb.add(&d.relayed, y3, d.scratch)
	d.zb.add(&d.again, y4, d.scratch)
	for _, z := range d.zb {
		dsp.Scale(z, z, complex64(conj(ntTurn)))
	}
	d.zb.add(&d.direct, y2, d.scratch)

	bits, q := d.search.bits, &d.search.q
	var soft [2 * maxBits]float32
	for carrier, gain := range d.gainNT {
		q[0][0], q[1][1] = complex(float64(gain), 0), complex(float64(gain), 0)
		q[0][1] = times(float64(d.coupling[carrier]), ntTurn)
		for s := range 2 { // x1 with x3, then x2 with x4
			d.search.detect(soft[:], []complex128{complex128(d.za[s][carrier]), complex128(d.zb[s][carrier])})
			at := s*perSymbol + carrier*bits
			for b := range bits {
				llr[at+b], llr[at+2*perSymbol+b] = soft[b], soft[bits+b]
			}
		}
	}
}

// AppendOT appends the last DetectOT's estimates of x1, for display, as far as dst has capacity.
func (d *TwoAntennaDetector) AppendOT(dst []complex64) []complex64 {
	for carrier, gain := range d.gainOT {
		if len(dst) < cap(dst) && gain > 0 {
			dst = append(dst, complex64(times(1/float64(gain), complex128(d.za[0][carrier]))))
		}
	}
	return dst
}

// AppendNT is AppendOT for DetectNT. The estimates are linear, with x3 nulled as far as noise allows.
func (d *TwoAntennaDetector) AppendNT(dst []complex64) []complex64 {
	for carrier, gain := range d.gainNT {
		if len(dst) < cap(dst) && gain > 0 {
			g, c := float64(gain)+1, times(float64(d.coupling[carrier]), ntTurn)
			z := times(g, complex128(d.za[0][carrier])) - c*complex128(d.zb[0][carrier])
			dst = append(dst, complex64(times(1/max(g*float64(gain)-energy(c), 1e-9), z)))
		}
	}
	return dst
}

// checkSoftBits returns the number of soft bits that one symbol has on all carriers.
func (d *TwoAntennaDetector) checkSoftBits(llr []float32, symbols int) int {
	perSymbol := len(d.gainOT) * d.search.bits
	if len(llr) != symbols*perSymbol {
		panic(fmt.Sprintf("block: room for %d soft bits, want %d", len(llr), symbols*perSymbol))
	}
	return perSymbol
}
