package scheme

import (
	"math"
	"math/cmplx"

	"tandem/dsp"
	"tandem/frame"
	"tandem/sync"
)

// dfOFDM has one to four relays that decode the frame and then send it together. For two symbols
// a and b on a carrier, a relay sends a mixture (u, v) of the two branches of Alamouti's code:
//
//	x1 = u·a − v·conj(b),  x2 = u·b + v·conj(a)
//
// Whoever takes part, the destination hears one Alamouti pair, through A = Σ h·u and B = Σ h·v.
// The mixtures turn against each other from carrier to carrier, so |A|² + |B|² has the mean
// Σ |h|², and the convolutional code gathers every relay's diversity.
var dfOFDM = &Scheme{
	Name: "df-ofdm", Antennas: 1, DefaultRelays: 2, MaxRelays: frame.MaxRelays, Decodes: true,
	bodies:    func(h *frame.Header) (source, relay int) { return amplifiedBodies(h, plainSegments(h)) },
	check:     checkPrefix,
	newWorker: func() Worker { return &dfWorker{decodingRelay: newDecodingRelay()} },
}

// dfPatterns are orthogonal, so the destination follows each relay's channel apart.
var dfPatterns = [frame.MaxRelays]sync.Pattern{{1, 1, -1, 1}, {1, -1, 1, 1}, {1, 1, 1, -1}, {-1, 1, 1, 1}}

// turnPeriod is the number of carriers, or of pairs, after which the mixtures repeat.
const turnPeriod = 16

// mixture holds a relay's u and v. Data carrier i of pair p takes those at i + p mod turnPeriod.
// The turn across carriers is a cyclic delay, which a real delay can undo; that across pairs remains.
type mixture [2][frame.DataCarriers + turnPeriod]complex64

func (m *mixture) at(pair int) (u, v []complex64) {
	return m[0][pair%turnPeriod:][:frame.DataCarriers], m[1][pair%turnPeriod:][:frame.DataCarriers]
}

// mixtures[R−1][r] serves relay r, from 0, of R. The R vectors (u, v) are as far apart as two
// dimensions allow: |⟨·,·⟩|² is 0 for two, 1/4 for three and 1/3 for four. So no two relays can cancel.
var mixtures = func() (all [frame.MaxRelays][frame.MaxRelays]mixture) {
	// No two pairs of relays turn against each other at the same rate, in either direction.
	turnsPerPeriod := [frame.MaxRelays]float64{0, 7, 3, 1}
	for others := range all {
		for r := range others + 1 {
			u, v := complex(1, 0), complex(0, 0)
			if r > 0 {
				overlap := float64(others-1) / float64(2*others)
				u = complex(math.Sqrt(overlap), 0)
				v = cmplx.Rect(math.Sqrt(1-overlap), 2*math.Pi*float64(r-1)/float64(others))
			}
			m := &all[others][r]
			for n := range m[0] {
				turn := cmplx.Rect(1, 2*math.Pi*turnsPerPeriod[r]*float64(n)/turnPeriod)
				m[0][n], m[1][n] = complex64(u*turn), complex64(v*turn)
			}
		}
	}
	return all
}()

type dfWorker struct {
	decodingRelay
	relays  [frame.MaxRelays]branch
	present []int // the relays, from 0, whose training shows
	a, b    [frame.DataCarriers]complex64
	term    [frame.DataCarriers]complex64
	power   [frame.DataCarriers]float32
	slope   [frame.Carriers]complex64
	ordered [frame.Carriers]complex64
}

func (w *dfWorker) Forward(body [][]complex64, id int, heard *sync.Burst, _ float32) bool {
	if !w.decodeSource(heard) {
		return false
	}
	h := &heard.Header
	segments := plainSegments(h)
	symbols := w.encode(h, w.payload, (segments-1)*segmentData)
	clock := symbolClock{
		body: body[0], symbols: segments * frame.SegmentSymbols,
		stretch: w.branches[0].tracker.Stretch(bodySamples(1, frame.Prefix)),
	}
	for s := range segments {
		if s > 0 {
			w.mix(symbols[(s-1)*segmentData:], &mixtures[h.Relays-1][id-1], 2*(s-1))
		}
		signs, order := frame.KnownSigns(s), frame.SegmentOrder(s)
		for i := range w.segment {
			values := &w.segment[i]
			dsp.Scale(values[frame.Carriers-len(signs):], signs, dfPatterns[id-1][i])
			place, lateSamples := clock.next()
			frame.Slope(&w.slope, -lateSamples/frame.FFTSize)
			dsp.Gather(w.ordered[:], w.slope[:], order.Index[:])
			dsp.Mul(values[:], values[:], w.ordered[:])
			w.modulator.Symbol(place, values, order, false)
		}
	}
	return true
}

// mix sets the data carriers of the worker's segment, whose first pair has the given number.
func (w *dfWorker) mix(symbols []complex64, m *mixture, firstPair int) {
	const n = frame.DataCarriers
	for i := 0; i < frame.SegmentSymbols; i += 2 {
		u, v := m.at(firstPair + i/2)
		// The combiner is the encoder too, given conj(u) and −v.
		dsp.ConjScale(w.a[:], u, 1)
		dsp.Scale(w.b[:], v, -1)
		dsp.Alamouti(w.segment[i][:n], w.segment[i+1][:n], symbols[i*n:][:n], symbols[(i+1)*n:][:n], w.a[:], w.b[:])
	}
}

// symbolClock lays a relay's symbols out on the source's sample clock.
type symbolClock struct {
	body    []complex64
	symbols int
	stretch float64 // the relay's samples in one of the source's

	done, at int // symbols laid out, and where the next begins
}

// next returns the place of a symbol, whose prefix gains or loses the whole samples that the
// clocks have slipped, and the delay that is left to give it. The body keeps its length.
func (c *symbolClock) next() (place []complex64, lateSamples float64) {
	c.done++
	exact := float64(c.done*(len(c.body)/c.symbols)) * c.stretch
	end := len(c.body) - (c.symbols-c.done)*frame.FFTSize
	if c.done < c.symbols {
		end = min(end, int(math.Round(exact)))
	}
	place, c.at = c.body[c.at:end], end
	return place, exact - float64(end)
}

func (w *dfWorker) Relayed(e *Evidence, heard []*sync.Burst) {
	const n = frame.DataCarriers
	h := &heard[0].Header
	segments := plainSegments(h)
	body := locate(heard, relayPrefix(h, segments), segments)
	if h.Relays <= 2 {
		body.PatternSymbols = 2
	}
	w.overAntennas(&w.out, heard[0], body, (segments-1)*segmentData, func(dst *matched, antenna int) {
		w.fitRelays(heard, antenna)
		at := 0
		for s := 1; s < segments; s++ {
			w.seekRelays(s)
			for y, i := &w.grid.Segments[s], 0; i < frame.SegmentSymbols; i += 2 {
				w.sumRelays(dst.gain[at:][:n], &mixtures[h.Relays-1], 2*(s-1)+i/2)
				copy(dst.gain[at+n:], dst.gain[at:][:n])
				dsp.Alamouti(dst.z[at:][:n], dst.z[at+n:][:n], y[i][:n], y[i+1][:n], w.a[:], w.b[:])
				at += 2 * n
			}
		}
	})
	e.relayed = w.out.demap(e.relayed, h.Mod, e)
}

// fitRelays looks for every relay, since one whose beacon was lost may still be in the body.
// Relays that decode forward no noise.
func (w *dfWorker) fitRelays(heard []*sync.Burst, antenna int) {
	w.present = w.present[:0]
	for r := range heard[0].Header.Relays {
		relay := &w.relays[r]
		ownNoise(&relay.noise, heard, antenna)
		relay.fit(w.grid, &dfPatterns[r])
		if dsp.Energy(relay.tracker.Trained()[:]) > 0 {
			w.present = append(w.present, r)
		}
	}
}

// seekRelays moves the relays to a segment, and gives them all one weight on each carrier.
func (w *dfWorker) seekRelays(segment int) {
	var misfit float64
	for _, r := range w.present {
		misfit += w.relays[r].tracker.Misfit(segment) / float64(len(w.present))
	}
	for _, r := range w.present {
		w.relays[r].seek(segment, misfit)
	}
}

// sumRelays sets a and b to a pair's A and B over the noise, and gain to |A|² + |B|² over the noise.
func (w *dfWorker) sumRelays(gain []float32, mixed *[frame.MaxRelays]mixture, pair int) {
	clear(w.a[:])
	clear(w.b[:])
	if len(w.present) == 0 {
		clear(gain)
		return
	}
	for _, r := range w.present {
		u, v := mixed[r].at(pair)
		dsp.Mul(w.term[:], w.relays[r].h[:], u)
		dsp.AddScaled(w.a[:], w.term[:], 1)
		dsp.Mul(w.term[:], w.relays[r].h[:], v)
		dsp.AddScaled(w.b[:], w.term[:], 1)
	}
	weight := &w.relays[w.present[0]].weight
	dsp.Power(gain, w.a[:])
	dsp.Power(w.power[:], w.b[:])
	dsp.AddReals(gain, gain, w.power[:])
	dsp.MulReals(gain, gain, weight[:])
	dsp.MulReal(w.a[:], w.a[:], weight[:])
	dsp.MulReal(w.b[:], w.b[:], weight[:])
}
