package ber

import (
	"tandem/internal/block"
)

var (
	alamouti2x1 = ofdmPaper.with("alamouti-2x1", alamoutiOFDM(1), oneHop("0:5:20"))
	alamouti2x2 = ofdmPaper.with("alamouti-2x2", alamoutiOFDM(2), oneHop("0:2.5:10"))
)

func oneHop(sweep string) func(*scheme) {
	return func(s *scheme) { s.relays, s.delay, s.sweep = []int{0}, delayRule{}, sweep }
}

// alamoutiOFDM is one hop from two antennas, which share the power, to the given number.
func alamoutiOFDM(antennas int) builder {
	return func(s settings, snrDB float64) (simulator, error) {
		b, p1, codeword := newOFDMBench(s), fromDB(snrDB), block.NewCodeword(ofdmSize)
		h1, h2 := halves(b.h)
		return func(r *random, count *Count) {
			x1, x2 := b.begin(r)
			block.AlamoutiEncode(codeword, x1, x2)
			for range antennas {
				clear(b.received)
				for from, h := range [2][]complex64{h1, h2} {
					link := drawEcho(r, p1/2)
					b.modulate(b.fft.Inverse, codeword[0][from], codeword[1][from])
					link.add(b.received, b.sent, 0)
					b.respond(h, link, 0, echoLag)
				}
				r.addNoise(b.received, 1)
				y1, y2 := b.demodulate(ofdmPrefix, 0)
				block.CombinedHalf(y1, y2, y1, y2, h1, h2)
				b.accumulate()
			}
			count.addDraw(len(b.bits), b.score(b.z, b.gain))
		}, nil
	}
}
