package ber

import (
	"math"

	"tandem/dsp"
	"tandem/internal/block"
)

// The benchmark of Rahmati and Duman: single carrier, flat links that are new
// in every frame, and relays of gain 1.
const (
	infixBlock   = 128
	infixLength  = 64
	infixRollOff = 0.5
	// infixNoise is each receiver's noise variance at 0 dB: half of the paper's
	// E[2(|g1·h1|²+|g2·h2|²)/(|g1|²+|g2|²+1)].
	infixNoise = 0.596347
)

var (
	infixPaper = scheme{
		axis: axisAverage, sweep: "0:5:20", modulations: allModulations, relays: []int{2}, detectors: onlyML, fadings: onlyStatic,
		delay: delayRule{least: -infixLength, most: infixLength, fractional: true, random: true},
	}
	infixSCScheme = infixPaper.with("infix-sc", infixSC, func(s *scheme) {
		s.detectors, s.twin = []string{"ml", "fast", "ml-all-samples"}, infixSCTwin
	})
	prefixBaseline = infixPaper.with("cp-baseline", cpBaseline)
)

// infixBench carries frames whose relay operation the caller gives.
type infixBench struct {
	settings
	*payload
	noise           float64
	heard, received []complex64
	stream          []complex64 // a relay's frame, after the end of its last one
	last            *payload
}

func newInfixBench(s settings, snrDB float64, frame int) *infixBench {
	return &infixBench{
		settings: s, payload: newPayload(s.modulation, 2*infixBlock), noise: infixNoise / fromDB(snrDB),
		heard: samples(2 * infixBlock), received: samples(frame),
		stream: samples(infixLength + 1 + frame), last: newPayload(s.modulation, infixLength+1),
	}
}

// carry draws a frame and its channel. received starts with the earlier relay's frame.
func (b *infixBench) carry(r *random, operation func(id int, out, ya, yb []complex64)) block.InfixChannel {
	h, g := [2]complex64{r.fade(1), r.fade(1)}, [2]complex64{r.fade(1), r.fade(1)}
	delay, fraction := r.channel.IntN(infixLength+1), 0.0
	if b.delays != nil {
		delay = int(math.Round(b.delays[0]))
		fraction = b.delays[0] - float64(delay)
	}
	b.draw(r)
	clear(b.received)
	before := len(b.last.symbols)
	peak := raisedCosine(fraction, infixRollOff)
	for i, start := range [2]int{max(-delay, 0), max(delay, 0)} {
		dsp.Scale(b.heard, b.symbols, h[i])
		r.addNoise(b.heard, b.noise)
		operation(i+1, b.stream[before:], b.heard[:infixBlock], b.heard[infixBlock:])
		b.last.draw(r) // frames are back to back
		copy(b.stream, b.last.symbols)
		if i == 0 {
			b.arrive(start, g[0])
			continue
		}
		b.arrive(start, g[1]*peak)
		if fraction != 0 { // the detector does not know of this second tap
			b.arrive(start+int(math.Copysign(1, fraction)), g[1]*raisedCosine(1-math.Abs(fraction), infixRollOff))
		}
	}
	r.addNoise(b.received, b.noise)
	noise := float32(b.noise)
	return block.InfixChannel{
		C1: g[0] * h[0], C2: peak * g[1] * conj(h[1]), DelaySamples: delay,
		Noise: noise, RelayNoise1: noise * energy(g[0]), RelayNoise2: noise * energy(peak*g[1]),
	}
}

// arrive adds stream to received, with its frame at start.
func (b *infixBench) arrive(start int, tap complex64) {
	x := b.stream[len(b.last.symbols)-start:]
	n := min(len(x), len(b.received))
	dsp.AddScaled(b.received[:n], x[:n], tap)
}

func infixSC(s settings, snrDB float64) (simulator, error) {
	detector, err := block.NewInfix(infixBlock, infixLength, s.modulation, block.InfixDetectorNamed(s.detector))
	if err != nil {
		return nil, err
	}
	b := newInfixBench(s, snrDB, 2*infixBlock+infixLength)
	return func(r *random, count *Count) {
		detector.Prepare(b.carry(r, block.InfixRelay))
		detector.Detect(b.llr, b.received)
		count.addDraw(len(b.bits), b.errors())
	}, nil
}

// cpBaseline gives each of infix-sc's two blocks a whole prefix, so every pair is clean.
func cpBaseline(s settings, snrDB float64) (simulator, error) {
	const m, prefix = infixBlock, infixLength
	b, bare := newInfixBench(s, snrDB, 2*(prefix+m)), samples(2*m)
	operation := func(id int, out, ya, yb []complex64) {
		block.InfixRelay(id, bare, ya, yb)
		first, second := halves(out)
		copy(first[prefix:], bare[:m])
		copy(second[prefix:], bare[m:])
		addPrefix(first, prefix)
		addPrefix(second, prefix)
	}
	u, v, c1, c2, z, gain := samples(m), samples(m), samples(m), samples(m), samples(2*m), make([]float32, 2*m)
	return func(r *random, count *Count) {
		ch := b.carry(r, operation)
		first, second := halves(b.received)
		early := max(-ch.DelaySamples, 0) // how far relay 1's blocks are rotated
		partner := func(p int) int { return (ch.DelaySamples - 1 - p + 2*m) % m }
		for p := range m {
			u[p], v[p] = first[prefix+(p+early)%m], second[prefix+(partner(p)+early)%m]
		}
		fill(c1, ch.C1)
		fill(c2, -ch.C2)
		dsp.Alamouti(z[:m], v, u, v, c1, c2)
		for p := range m {
			z[m+partner(p)] = v[p]
		}
		fill(gain, energy(ch.C1)+energy(ch.C2))
		count.addDraw(len(b.bits), b.score(z, gain))
	}, nil
}

// infixSCTwin sends the air format's pairs, from relays that are a whole number of symbols apart.
func infixSCTwin(k *ideal) error {
	m, mp := block.InfixSizes(k.format.Relays, k.format.MaxDelaySamples)
	detector, err := block.NewInfix(m, mp, k.format.Mod, block.InfixDetectorNamed(k.detector))
	if err != nil {
		return err
	}
	k.focus, k.groupSymbols = 2, 2*m
	forwarded, received := samples(block.InfixPairSymbols(m, mp)), samples(block.InfixPairSymbols(m, mp))
	betweenEdges := received[block.InfixEdgeSymbols : len(received)-block.InfixEdgeSymbols]
	k.relayed = func(r *random, d *frameDraw) {
		ways := k.amplifiers(r, d, k.symbols, true)
		var delay int
		if k.format.Relays > 1 {
			arrival := func(i int) float64 { return d.relays[i].first.delaySamples + d.relays[i].second.delaySamples }
			delay = block.InfixDelaySymbols(arrival(1)-arrival(0), mp)
		}
		detector.Prepare(block.InfixChannel{
			C1: amplitude(ways[0].signal), C2: amplitude(ways[1].signal), DelaySamples: delay,
			Noise: 1, RelayNoise1: float32(ways[0].noise), RelayNoise2: float32(ways[1].noise),
		})
		for at := 0; at < len(k.symbols); at += 2 * m {
			clear(received)
			for i, lag := range []int{max(-delay, 0), max(delay, 0)}[:k.format.Relays] {
				block.InfixPair(i+1, forwarded, ways[i].heard[at:][:2*m])
				dsp.AddScaled(received[lag:], forwarded[:len(forwarded)-lag], amplitude(ways[i].gain))
			}
			r.addFastNoise(betweenEdges, 1)
			detector.Detect(k.llr[at*k.mod.Bits():][:2*m*k.mod.Bits()], betweenEdges)
		}
	}
	return nil
}
