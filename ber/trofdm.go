package ber

import (
	"tandem/dsp"
	"tandem/internal/block"
)

var (
	trOFDMScheme = ofdmPaper.with("tr-ofdm", trOFDM(1), func(s *scheme) { s.twin = trOFDMTwin })
	trOFDMTwice  = ofdmPaper.with("tr-ofdm-twice", trOFDM(2), func(s *scheme) { s.sweep, s.fadings = "0:5:20", []string{fadingFast} })
)

// trOFDM sends each frame the given number of times, on independent channels
// and sharing the power.
func trOFDM(copies int) builder {
	return func(s settings, snrDB float64) (simulator, error) {
		b, p1 := newOFDMBench(s), fromDB(snrDB)/float64(copies)
		h1, h2 := halves(b.h)
		return func(r *random, count *Count) {
			x1, x2 := b.begin(r)
			b.modulate(b.fft.Forward, x1, x2)
			for range copies {
				l := b.drawLinks(r, p1, p1/2/(p1+1))
				b.relay(r, l, block.TRRelay)
				b.respond(h1, l.first[0], 0, -echoLag)
				b.cascade(h1, l.second[0], 0)
				b.respond(h2, echo{conj(l.first[1][0]), conj(l.first[1][1])}, 0, echoLag)
				b.cascade(h2, l.second[1], l.delay+ofdmPrefix)
				y1, y2 := b.demodulate(trWindow, trWindow)
				dsp.Alamouti(y1, y2, y1, y2, h1, h2)
				b.accumulate()
			}
			count.addDraw(len(b.bits), b.score(b.z, b.gain))
		}, nil
	}
}

func trOFDMTwin(k *ideal) error {
	k.relayed = func(r *random, d *frameDraw) {
		blockSymbols, ways := len(k.symbols)/2, k.amplifiers(r, d, k.symbols, false)
		first, second := halves(k.amplify(r, ways, blockSymbols, onCarriers(block.TRRelay, 1)))
		noise := 1 + ways[0].noise + ways[1].noise
		weights1, weights2 := k.weigh(blockSymbols, ways, noise, noise, 1)
		estimates := k.estimates[:len(k.symbols)]
		dsp.Alamouti(estimates[:blockSymbols], estimates[blockSymbols:], first, second, weights1, weights2)
		k.mod.Demap(k.llr, estimates, k.gain)
	}
	return nil
}
