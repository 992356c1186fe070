package block

import (
	"fmt"

	"tandem/dsp"
)

// InfixRelay is the relay operation of infix-sc (Rahmati and Duman, 2014) on
// the received blocks ya and yb of M symbols, before any gain. The length of
// out, 2M+Mp, sets the length Mp ≤ M of the infix.
//
//	relay 1: a, b = ya, yb
//	relay 2: a, b = flip(yb*), −flip(ya*)
//	out = [a, a[:Mp] + b[M−Mp:], b]
//
// The infix is a's cyclic suffix laid over b's cyclic prefix.
func InfixRelay(id int, out, ya, yb []complex64) {
	checkPair(id, ya, yb)
	m, mp := len(ya), len(out)-2*len(ya)
	if mp < 0 || mp > m {
		panic(fmt.Sprintf("block: %d samples do not hold two blocks of %d and an infix", len(out), m))
	}
	a, infix, b := out[:m], out[m:m+mp], out[m+mp:]
	if id == 1 {
		copy(a, ya)
		copy(b, yb)
	} else {
		flip(a, yb)
		flip(b, ya)
		dsp.ConjScale(a, a, 1)
		dsp.ConjScale(b, b, -1)
	}
	copy(infix, a)
	dsp.AddScaled(infix, b[m-mp:], 1)
}

// InfixDetector says how [Infix] treats the samples that the overlap disturbs.
type InfixDetector int

const (
	// InfixML searches each group of four linked symbols jointly.
	InfixML InfixDetector = iota
	// InfixFast decides the interfering symbol, subtracts it and combines.
	InfixFast
	// InfixMLAllSamples is InfixML with the samples between the two windows too.
	InfixMLAllSamples
)

// InfixChannel is the flat channel of one frame. With first hops h and second
// hops g that include the relays' gains:
type InfixChannel struct {
	C1, C2       complex64 // g1·h1 and g2·h2*
	DelaySamples int       // how much later relay 2 arrives; negative if it is first
	Noise        float32   // the destination's own noise variance, above zero
	RelayNoise1  float32   // variance of relay 1's noise at the destination, |g1|²σ²
	RelayNoise2  float32   // likewise for relay 2
}

// Infix is the destination's side of infix-sc.
//
// Symbol x1[p] pairs with x2[q], q = (D−1−p) mod M, in the two samples
//
//	u = C1·x1[p] + C2·x2[q]*,  v = C1·x2[q] − C2·x1[p]*
//
// For p between 0 and D, the overlap adds a symbol of pair p′ = Mp+D−1−p to both.
type Infix struct {
	patience
	m, mp    int
	mod      dsp.Modulation
	detector InfixDetector
	search   joint

	ch                  InfixChannel
	overlapped, between infixGroup

	u, v   []complex64 // by p
	c1, c2 []complex64 // the combiner's weights
	z      []complex64 // matched-filter outputs: x1 by p, then x2 by q
	gain   []float32
	second []complex64 // x2's outputs by p
}

// NewInfix returns a detector for blocks of m symbols and an infix of mp.
func NewInfix(m, mp int, mod dsp.Modulation, detector InfixDetector) (*Infix, error) {
	if m < 1 || mp < 0 || mp > m {
		return nil, fmt.Errorf("infix-sc needs a block of at least 1 symbol and an infix no longer, not %d and %d", m, mp)
	}
	if detector < InfixML || detector > InfixMLAllSamples {
		return nil, fmt.Errorf("infix-sc has no detector %d", detector)
	}
	search, err := newJoint(mod)
	if err != nil {
		return nil, err
	}
	buffer := func() []complex64 { return make([]complex64, m) }
	return &Infix{
		m: m, mp: mp, mod: mod, detector: detector, search: search,
		u: buffer(), v: buffer(), c1: buffer(), c2: buffer(), second: buffer(),
		z: make([]complex64, 2*m), gain: make([]float32, 2*m),
	}, nil
}

// MaxDelaySamples is the largest |DelaySamples| that the detector takes.
func (d *Infix) MaxDelaySamples() int { return min(d.mp, d.m-d.mp) }

// Prepare sets the channel for the following calls to [Infix.Detect].
func (d *Infix) Prepare(ch InfixChannel) {
	if limit := d.MaxDelaySamples(); ch.DelaySamples < -limit || ch.DelaySamples > limit {
		panic(fmt.Sprintf("block: delay %d is beyond the ±%d that the infix covers", ch.DelaySamples, limit))
	}
	d.ch = ch
	d.overlapped.setOverlapped(ch)
	d.between.setBetween(ch)
	perNoise := 1 / float64(ch.Noise+ch.RelayNoise1+ch.RelayNoise2)
	c1, c2 := complex64(times(perNoise, complex128(ch.C1))), complex64(times(-perNoise, complex128(ch.C2)))
	for p := range d.c1 {
		d.c1[p], d.c2[p] = c1, c2
	}
}

// Detect fills llr with the soft bits of x1 and then x2. The samples y start
// where the earlier relay's frame does, and it reads the first 2M+Mp. It skips
// those that the earlier relay's next frame or the later one's last could touch.
// The result is false, and llr of no use, if the search was given up.
func (d *Infix) Detect(llr []float32, y []complex64) bool {
	if len(llr) != 2*d.m*d.search.bits {
		panic(fmt.Sprintf("block: %d soft bits do not fit two blocks of %d symbols", len(llr), d.m))
	}
	d.gather(y)
	d.combine()
	if d.detector == InfixFast {
		d.cancelOverlap()
	}
	d.mod.Demap(llr, d.z, d.gain)
	if d.detector == InfixFast {
		return true
	}
	if !d.searchOverlapped(llr) {
		return false
	}
	if d.detector == InfixMLAllSamples {
		return d.searchBetween(llr, y)
	}
	return true
}

// wrap is i mod M for i in [−M, 2M).
func (d *Infix) wrap(i int) int {
	switch {
	case i < 0:
		return i + d.m
	case i >= d.m:
		return i - d.m
	}
	return i
}

// partner maps p to q, and q to p.
func (d *Infix) partner(p int) int { return ((d.ch.DelaySamples-1-p)%d.m + d.m) % d.m }

// linked maps p to p′, for p between min(D,0) and Mp+max(D,0).
func (d *Infix) linked(p int) int { return d.wrap(d.mp + d.ch.DelaySamples - 1 - p) }

// gather undoes the two windows' rotations.
func (d *Infix) gather(y []complex64) {
	late, early := max(d.ch.DelaySamples, 0), max(-d.ch.DelaySamples, 0)
	first, second := y[late+early:][:d.m], y[d.m+d.mp:][:d.m]
	copy(d.u[late:], first)
	copy(d.u[:late], first[d.m-late:])
	flip(d.v[:late], second[:late])
	flip(d.v[late:], second[late:])
}

// combine treats every pair as clean.
func (d *Infix) combine() {
	x2 := d.z[d.m:]
	dsp.Alamouti(d.z[:d.m], d.second, d.u, d.v, d.c1, d.c2)
	split := d.wrap(d.ch.DelaySamples)
	flip(x2[:split], d.second[:split])
	flip(x2[split:], d.second[split:])
	ch := d.ch
	gain := float32(energy(complex128(ch.C1))+energy(complex128(ch.C2))) / (ch.Noise + ch.RelayNoise1 + ch.RelayNoise2)
	for i := range d.gain {
		d.gain[i] = gain
	}
}

// cancelOverlap redoes the overlapped pairs with the interfering symbol
// decided from its own, clean pair and subtracted.
func (d *Infix) cancelOverlap() {
	ch := d.ch
	c1, c2 := complex128(ch.C1), complex128(ch.C2)
	e1, e2 := energy(c1), energy(c2)
	if e1+e2 == 0 {
		return
	}
	total := float64(ch.Noise + ch.RelayNoise1 + ch.RelayNoise2)
	noiseU, noiseV := total+float64(ch.RelayNoise1), total+float64(ch.RelayNoise2)
	if ch.DelaySamples < 0 {
		noiseU, noiseV = noiseV, noiseU
	}
	weight1, weight2 := (e1+e2)/(e1*noiseU+e2*noiseV), (e1+e2)/(e1*noiseV+e2*noiseU)
	for k := min(ch.DelaySamples, 0); k < max(ch.DelaySamples, 0); k++ {
		p, other := d.wrap(k), d.linked(k)
		u, v := complex128(d.u[p]), complex128(d.v[p])
		if ch.DelaySamples > 0 {
			e := d.decide(d.m + d.partner(other))
			u, v = u-c1*e, v-c2*conj(e)
		} else {
			e := d.decide(other)
			u, v = u+c2*conj(e), v-c1*e
		}
		q := d.m + d.partner(p)
		d.z[p], d.gain[p] = complex64(times(weight1, conj(c1)*u-c2*conj(v))), float32(weight1*(e1+e2))
		d.z[q], d.gain[q] = complex64(times(weight2, conj(c1)*v+c2*conj(u))), float32(weight2*(e1+e2))
	}
}

func (d *Infix) decide(symbol int) complex128 {
	return d.search.nearest(complex128(d.z[symbol]), float64(d.gain[symbol]))
}

// flip sets dst[n] = src[L−1−n].
func flip(dst, src []complex64) {
	for n, v := range src {
		dst[len(src)-1-n] = v
	}
}
