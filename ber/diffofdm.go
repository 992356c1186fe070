package ber

import (
	"math"

	"tandem/dsp"
	"tandem/frame"
	"tandem/internal/block"
)

// The benchmark of Avendi et al.: flat links that drift from block to block,
// and relay 2 late by a fraction of a symbol. The axis is the total power P;
// the source has P/2, each relay P/4, and all noise has unit variance.
const (
	diffRollOff  = 0.9
	diffDoppler  = 1e-3 // cycles per block
	diffMaxDelay = 16
)

var (
	diffPaper = scheme{
		axis: axisTotal, sweep: "0:5:30", modulations: phaseModulations, relays: []int{2}, detectors: onlyML, fadings: onlyStatic,
		delay: delayRule{most: 1, fractional: true}, whyNotQAM: "a differential code needs symbols of one amplitude",
	}
	diffOFDMScheme   = diffPaper.with("diff-ofdm", differential(ofdmSize), func(s *scheme) { s.delay.most, s.twin = diffMaxDelay, diffOFDMTwin })
	diffSCBaseline   = diffPaper.with("diff-sc", differential(1))
	coherentBaseline = diffPaper.with("coherent-sc", coherentSC, func(s *scheme) { s.modulations = allModulations })
)

// diffBench carries one block, two sub-blocks of size carriers, at a time.
type diffBench struct {
	size, prefix int
	fft          *dsp.FFT
	source, gain complex64 // the source's amplitude and the relays' gain
	lag          int
	pulse        [2]complex64 // relay 2's taps at lag and lag+1

	q, g             [2]complex64 // first and second hops
	kept             complex64    // how much of a link is left after one block
	sent, heard      []complex64
	stream           [2][]complex64 // each relay's previous block, then its current one
	received, output []complex64
}

func newDiffBench(size int, delay, snrDB float64) *diffBench {
	p := fromDB(snrDB)
	b := &diffBench{
		size: size, fft: dsp.NewFFT(size), source: amplitude(p), gain: amplitude(p / 4 / (p/2 + 1)),
		lag: max(int(math.Ceil(delay))-1, 0), kept: complex(float32(math.J0(2*math.Pi*diffDoppler)), 0),
		sent: samples(2 * size), heard: samples(2 * size), output: samples(2 * size),
	}
	tau := delay - float64(b.lag)
	b.pulse = [2]complex64{raisedCosine(tau, diffRollOff), raisedCosine(1-tau, diffRollOff)}
	if size > 1 {
		b.prefix = b.lag + 1
	}
	length := 2 * (size + b.prefix)
	b.stream, b.received = [2][]complex64{samples(2 * length), samples(2 * length)}, samples(length)
	return b
}

func (b *diffBench) drawLinks(r *random) {
	for i := range 2 {
		b.q[i], b.g[i] = r.fade(1), r.fade(1)
		clear(b.stream[i])
	}
}

// drift gives neighbouring blocks Jakes's correlation, which is all that a
// detector with one block of memory can see.
func (b *diffBench) drift(r *random) {
	fresh := 1 - float64(real(b.kept))*float64(real(b.kept))
	for i := range 2 {
		b.q[i], b.g[i] = b.kept*b.q[i]+r.fade(fresh), b.kept*b.g[i]+r.fade(fresh)
	}
}

// carry returns the destination's carriers for the source's carriers s.
func (b *diffBench) carry(r *random, s []complex64) []complex64 {
	n, length := b.size, len(b.received)
	b.drift(r)
	b.fft.Inverse(b.sent[:n], s[:n])
	b.fft.Inverse(b.sent[n:], s[n:])
	for i, stream := range b.stream {
		dsp.Scale(b.heard, b.sent, b.source*b.q[i])
		r.addNoise(b.heard, 1)
		copy(stream, stream[length:])
		out1, out2 := halves(stream[length:])
		block.DiffRelay(i+1, out1[b.prefix:], out2[b.prefix:], b.heard[:n], b.heard[n:])
		addPrefix(out1, b.prefix)
		addPrefix(out2, b.prefix)
	}
	dsp.Scale(b.received, b.stream[0][length:], b.gain*b.g[0])
	for k, tap := range b.pulse {
		dsp.AddScaled(b.received, b.stream[1][length-b.lag-k:][:length], b.gain*b.g[1]*tap)
	}
	r.addNoise(b.received, 1)
	first, second := halves(b.received)
	b.fft.Forward(b.output[:n], first[b.prefix:])
	b.fft.Forward(b.output[n:], second[b.prefix:])
	return b.output
}

// differential is diff-ofdm, or diff-sc for a size of 1. A draw is a few
// blocks, since more on the same fade would add little.
func differential(size int) builder {
	// With no prefix each block leaks into the next, so counting starts once
	// the state and both blocks that a decision uses are in steady state. BPSK
	// states alternate between two shapes, hence an even count.
	warmUp, counted := 0, 2
	if size == 1 {
		warmUp, counted = 4, 8
	}
	return func(s settings, snrDB float64) (simulator, error) {
		b, p := newDiffBench(size, s.delays[0], snrDB), newPayload(s.modulation, 2*size)
		state, previous, z := samples(2*size), samples(2*size), samples(2*size)
		return func(r *random, count *Count) {
			b.drawLinks(r)
			clear(state)
			fill(state[:size], 1)
			copy(previous, b.carry(r, state))
			var wrong int
			for n := range warmUp + counted {
				p.draw(r)
				block.DiffEncode(state[:size], state[size:], p.symbols[:size], p.symbols[size:])
				y := b.carry(r, state)
				block.DiffDetect(z[:size], z[size:], previous[:size], previous[size:], y[:size], y[size:])
				copy(previous, y)
				if n >= warmUp {
					wrong += p.score(z, nil)
				}
			}
			count.addDraw(counted*len(p.bits), wrong)
		}, nil
	}
}

// coherentSC is diff-sc's relays with known channels and no differential code.
func coherentSC(s settings, snrDB float64) (simulator, error) {
	const counted = 8
	b, p := newDiffBench(1, s.delays[0], snrDB), newPayload(s.modulation, 2)
	sent, h, z, gain := samples(2), samples(2), samples(2), make([]float32, 2)
	return func(r *random, count *Count) {
		b.drawLinks(r)
		var wrong int
		for n := range 1 + counted { // the first block has none before it to leak in
			p.draw(r)
			dsp.Scale(sent, p.symbols, 1/math.Sqrt2)
			y, scale := b.carry(r, sent), b.source*b.gain/math.Sqrt2
			h[0], h[1] = scale*b.q[0]*b.g[0], scale*conj(b.q[1])*b.g[1]
			dsp.Alamouti(z[:1], z[1:], y[:1], y[1:], h[:1], h[1:])
			fill(gain, energy(h[0])+energy(h[1]))
			if n > 0 {
				wrong += p.score(z, gain)
			}
		}
		count.addDraw(counted*len(p.bits), wrong)
	}, nil
}

func diffOFDMTwin(k *ideal) error {
	k.focus = float64(frame.FFTSize) / frame.DataCarriers
	k.oneHop = func(r *random, llr []float32, snr float64) {
		k.compare(llr, addNoiseTo(r, k.received, k.encodeDifferentially(), snr), 1)
	}
	k.demodulate = func(heard []complex64, _ float64) { k.compare(k.llr, heard, 1) }
	k.relayed = func(r *random, d *frameDraw) {
		ways := k.amplifiers(r, d, k.encodeDifferentially(), false)
		received := k.amplify(r, ways, frame.DataCarriers, onCarriers(block.DiffRelay, 2))
		k.compare(k.llr, received, 1+ways[0].noise+ways[1].noise)
	}
	return nil
}

const diffPairSymbols = 2 * frame.DataCarriers

func diffPair(pairs []complex64, at int) (first, second []complex64) {
	return halves(pairs[at:][:diffPairSymbols])
}

// encodeDifferentially returns a reference pair, and a pair for each pair of data.
func (k *ideal) encodeDifferentially() []complex64 {
	pairs := k.coded[:diffPairSymbols+len(k.symbols)]
	fill(pairs[:diffPairSymbols], 1)
	for at := 0; at < len(k.symbols); at += diffPairSymbols {
		copy(pairs[at+diffPairSymbols:], pairs[at:][:diffPairSymbols])
		state1, state2 := diffPair(pairs, at+diffPairSymbols)
		data1, data2 := diffPair(k.symbols, at)
		block.DiffEncode(state1, state2, data1, data2)
	}
	return pairs
}

// compare detects each pair of received against the last.
func (k *ideal) compare(llr []float32, received []complex64, noise float64) {
	estimates := k.estimates[:len(k.symbols)]
	for at := 0; at < len(estimates); at += diffPairSymbols {
		data1, data2 := diffPair(estimates, at)
		last1, last2 := diffPair(received, at)
		now1, now2 := diffPair(received, at+diffPairSymbols)
		block.DiffDetect(data1, data2, last1, last2, now1, now2)
	}
	dsp.Scale(estimates, estimates, amplitude(1/(2*noise*noise)))
	k.mod.Demap(llr, estimates, nil)
}
