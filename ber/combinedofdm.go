package ber

import (
	"math"

	"tandem/dsp"
	"tandem/internal/block"
)

var combinedOFDMScheme = ofdmPaper.with("combined-ofdm", combinedOFDM, func(s *scheme) {
	s.sweep, s.fadings, s.delay.most = "0:5:20", fastOrStatic, combinedMaxDelay
	s.printedFault = func(s settings) bool { return s.modulation != dsp.BPSK }
	s.twin = combinedOFDMTwin
})

func combinedOFDM(s settings, snrDB float64) (simulator, error) {
	b, p1 := newOFDMBench(s), fromDB(snrDB)
	equalise := s.modulation != dsp.BPSK && !s.asPrinted
	h1, h2 := halves(b.h)
	c := [4][]complex64{samples(ofdmSize), samples(ofdmSize), samples(ofdmSize), samples(ofdmSize)}
	inverse := make([]float32, ofdmSize)
	return func(r *random, count *Count) {
		x1, x2 := b.begin(r)
		block.CombinedEncode(c[0], c[1], c[2], c[3], x1, x2)
		var l relayLinks
		for half := range 2 {
			if half == 0 || s.fading == fadingFast {
				l = b.drawLinks(r, p1/2, p1/2/(p1+2))
			}
			ca, cb := c[2*half], c[2*half+1]
			b.modulate(b.fft.Inverse, ca, cb)
			b.relay(r, l, block.CombinedRelay)
			for i, h := range [2][]complex64{h1, h2} {
				b.respond(h, l.first[i], 0, echoLag)
				b.cascade(h, l.second[i], i*l.delay)
			}
			y1, y2 := b.demodulate(ofdmPrefix, 0)
			block.CombinedHalf(ca, cb, y1, y2, h1, h2)
			gain := b.pairGain()
			if equalise {
				for k := range inverse {
					inverse[k] = 1 / gain[k]
				}
				dsp.MulReal(ca, ca, inverse)
				dsp.MulReal(cb, cb, inverse)
				fill(gain, 1)
			}
			for k, g := range gain {
				b.gain[k] += math.Sqrt2 * g
			}
		}
		block.CombinedDecode(b.z[:ofdmSize], b.z[ofdmSize:], c[0], c[1], c[2], c[3])
		count.addDraw(len(b.bits), b.score(b.z, b.gain))
	}, nil
}

func combinedOFDMTwin(k *ideal) error {
	k.copies = 2
	k.demodulate = func(heard []complex64, snr float64) {
		c, z := quarters(heard), k.separated[:len(k.symbols)]
		first, second := halves(z)
		block.CombinedDecode(first, second, c[0], c[1], c[2], c[3])
		dsp.Scale(z, z, 0.5) // each value is the sum of four, and so is its noise
		k.demodulateCoherently(z, k.copies*snr)
	}
	k.relayed = func(r *random, d *frameDraw) {
		blockSymbols := len(k.symbols) / 2
		sent, separated := quarters(k.coded), quarters(k.separated)
		block.CombinedEncode(sent[0], sent[1], sent[2], sent[3], k.symbols[:blockSymbols], k.symbols[blockSymbols:])
		ways := k.amplifiers(r, d, k.coded, false)
		received := quarters(k.amplify(r, ways, blockSymbols, block.CombinedRelay))
		// A relay repeats its noise with its block, so that noise stays in its own branch.
		weights1, weights2 := k.weigh(blockSymbols, ways, 1+2*ways[0].noise, 1+2*ways[1].noise, 2)
		for i := 0; i < len(received); i += 2 {
			block.CombinedHalf(separated[i], separated[i+1], received[i], received[i+1], weights1, weights2)
		}
		estimates := k.estimates[:len(k.symbols)]
		block.CombinedDecode(estimates[:blockSymbols], estimates[blockSymbols:], separated[0], separated[1], separated[2], separated[3])
		dsp.Scale(estimates, estimates, 1/math.Sqrt2)
		k.mod.Demap(k.llr, estimates, k.gain)
	}
	return nil
}

func quarters(x []complex64) (parts [4][]complex64) {
	first, second := halves(x)
	parts[0], parts[1] = halves(first)
	parts[2], parts[3] = halves(second)
	return parts
}
