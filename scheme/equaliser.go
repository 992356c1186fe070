package scheme

import (
	"tandem/dsp"
	"tandem/frame"
	"tandem/sync"
)

// mmse equalises, in frequency, the matched-filter output of a signal with two samples a symbol.
// The two aliases of each bin are added only after matching, so no fractional delay loses energy.
type mmse struct {
	weight []float32
	// errorVariance is that of noise and remaining interference in an equalised symbol.
	errorVariance float32
}

// prepare takes the channel's power in each of twice as many bins as there are symbols.
func (q *mmse) prepare(power []float32, noise float32) {
	n := len(power) / 2
	q.weight = resize(q.weight, n)
	var bias, loss float32
	for k := range q.weight {
		gain := power[k] + power[n+k]
		q.weight[k] = 1 / (gain + noise)
		bias += gain * q.weight[k]
		loss += noise * q.weight[k]
	}
	bias = max(bias, 1e-6)
	q.errorVariance = max(loss/bias, 1e-4)
	unbias := float32(n) / bias
	for k := range q.weight {
		q.weight[k] *= unbias
	}
}

// apply turns matched bins into symbols, which it leaves in their first half and returns.
func (q *mmse) apply(matched []complex64, symbolFFT *dsp.FFT) []complex64 {
	symbols := matched[:len(matched)/2]
	dsp.AddScaled(symbols, matched[len(symbols):], 1)
	dsp.MulReal(symbols, symbols, q.weight)
	symbolFFT.Inverse(symbols, symbols)
	return symbols
}

// One transmitter's body is equalised in overlapping pieces, of which the middle is kept.
const (
	equaliserSamples = 512
	overlapSamples   = 48
	pieceSymbols     = equaliserSamples/2 - overlapSamples
)

// streamEqualiser receives the single-carrier body of one transmitter.
type streamEqualiser struct {
	sampleFFT, symbolFFT *dsp.FFT
	mmse                 mmse
	soundings            sounded
	now                  response
	channel, bins        [equaliserSamples]complex64
	power                [equaliserSamples]float32
}

func newStreamEqualiser() streamEqualiser {
	return streamEqualiser{sampleFFT: dsp.NewFFT(equaliserSamples), symbolFFT: dsp.NewFFT(equaliserSamples / 2)}
}

// equalise fills dst with the source's symbols as one antenna hears them.
func (q *streamEqualiser) equalise(dst *matched, c *singleCarrier, b *sync.Burst, antenna int, s spans) {
	heard := []*sync.Burst{b}
	bodyAt := b.Start + frame.BeaconSamples
	window := int(sync.Window(heard, frame.Layout{}, s.prefix) - bodyAt)
	noise := meanNoise(heard, antenna)
	c.load(heard, antenna, bodyAt, s, 0)
	dst.reset(s.symbols())

	c.sound(&q.soundings, s, 0, 0, window, noise)
	for span := range s.count() {
		c.sound(&q.soundings, s, 0, s.soundingAt(span+1), s.soundingAt(span+1)+window, noise)
		c.straighten(s, span, noise, &q.soundings)
		at, end := s.blockAt(s.firstBlock(span)), s.firstBlock(span+1)*s.blockSymbols
		for n := s.firstBlock(span) * s.blockSymbols; n < end; n, at = n+pieceSymbols, at+2*pieceSymbols {
			kept := min(pieceSymbols, end-n)
			q.now.between(&q.soundings, s.share(span, at+kept))
			y := q.piece(c, &q.now, at, noise)
			gain := 1 / q.mmse.errorVariance
			dsp.Scale(dst.z[n:][:kept], y[:kept], complex(gain, 0))
			for i := range kept {
				dst.gain[n+i] = gain
			}
		}
	}
}

// piece returns the symbols from the one centred on a time in x, equalised for a response.
func (q *streamEqualiser) piece(c *singleCarrier, r *response, at int, noise float32) []complex64 {
	r.spectrum(q.channel[:], q.sampleFFT, 0)
	dsp.Power(q.power[:], q.channel[:])
	q.mmse.prepare(q.power[:], noise)
	q.sampleFFT.Forward(q.bins[:], c.x[marginSamples+at-overlapSamples:][:equaliserSamples])
	dsp.MulConj(q.bins[:], q.bins[:], q.channel[:])
	return q.mmse.apply(q.bins[:], q.symbolFFT)[overlapSamples/2:][:pieceSymbols]
}
