package ber

import (
	"math"
	"math/cmplx"
	"slices"

	"tandem/dsp"
	"tandem/internal/block"
)

// The benchmark of Bhatnagar et al.: the relays have decoded without error, so
// only the second hop is simulated. An active relay sends unit mean energy in
// a slot, and the axis is that over the noise variance.
const (
	otpFrameSymbols = 200
	paperGuardSlots = 3
	maxGuardSlots   = 64
)

var (
	otpPaper = scheme{
		axis: axisSymbol, sweep: "0:5:15", modulations: allModulations, relays: []int{2}, detectors: onlyML, fadings: fastOrStatic,
		delay: delayRule{most: maxGuardSlots, perRelay: true},
	}
	otpDFScheme = otpPaper.with("otp-df", otpDF, func(s *scheme) {
		s.relays, s.twin = []int{2, 1, 3, 4}, otpDFTwin
		s.printedFault = func(s settings) bool { return s.relays == 3 }
	})
	dttastBaseline = otpPaper.with("dttast", searchedCode(6, dttastRows), func(s *scheme) {
		s.modulations, s.whyNotQAM = phaseModulations, "its detector would have to try 16 million words"
	})
	dtAlamoutiBaseline = otpPaper.with("dt-alamouti", searchedCode(2, dtAlamoutiRows))
)

// paperDelays is each relay's delay in slots.
var paperDelays = []float64{2, 0, 3, 1}

// slotBench adds up the relays' rows, each with its own delay.
type slotBench struct {
	fast     bool
	noise    float64
	delays   []int
	h        [][]complex64 // by relay and slot of arrival
	received []complex64
}

// guardSlots is the pause after a transmission.
func guardSlots(s settings) int { return max(paperGuardSlots, int(slices.Max(s.delays))) }

func newSlotBench(s settings, snrDB float64, slots int) *slotBench {
	b := &slotBench{fast: s.fading == fadingFast, noise: 1 / fromDB(snrDB), received: samples(slots)}
	for _, delay := range s.delays {
		b.delays, b.h = append(b.delays, int(delay)), append(b.h, samples(slots))
	}
	return b
}

func (b *slotBench) begin(r *random) {
	clear(b.received)
	r.addNoise(b.received, b.noise)
}

// send adds a row that a relay starts in a slot. It returns the gains that the
// row met and the slots where it arrived.
func (b *slotBench) send(r *random, relay, slot int, row []complex64) (h, y []complex64) {
	slot += b.delays[relay]
	h, y = b.h[relay][slot:][:len(row)], b.received[slot:][:len(row)]
	for n, x := range row {
		h[n] = h[0]
		if n == 0 || b.fast {
			h[n] = r.fade(1)
		}
		y[n] += h[n] * x
	}
	return h, y
}

func otpDF(s settings, snrDB float64) (simulator, error) {
	otp, err := block.NewOTP(s.relays, s.modulation, !s.asPrinted)
	if err != nil {
		return nil, err
	}
	groups := otpFrameSymbols / s.relays
	turn := groups + guardSlots(s)
	b, p, row := newSlotBench(s, snrDB, s.relays*turn), newPayload(s.modulation, groups*s.relays), samples(groups)
	h, y := make([][]complex64, s.relays), make([][]complex64, s.relays)
	z, gain := make([][]complex64, s.relays), make([][]float32, s.relays)
	for i := range z {
		z[i], gain[i] = samples(groups), make([]float32, groups)
	}
	return func(r *random, count *Count) {
		p.draw(r)
		b.begin(r)
		for i := range s.relays {
			otp.Precode(row, i, p.symbols)
			h[i], y[i] = b.send(r, i, i*turn, row)
		}
		for i := range s.relays { // the noise variance is common, so it decides nothing
			dsp.MulConj(z[i], y[i], h[i])
			dsp.Power(gain[i], h[i])
		}
		otp.Detect(p.llr, z, gain)
		count.addDraw(len(p.bits), p.errors())
	}, nil
}

// codeRows is what two relays send in three slots.
type codeRows [2][3]complex64

// dttastRows is the delay-tolerant threaded algebraic code that the paper compares with.
func dttastRows(s []complex64) codeRows {
	const a, b, c = 0.3279852776, 0.5910090485, 0.7369762291
	rotate := func(s []complex64) [3]complex64 {
		return [3]complex64{-a*s[0] - b*s[1] - c*s[2], -c*s[0] - a*s[1] + b*s[2], -b*s[0] + c*s[1] - a*s[2]}
	}
	x, y, phi := rotate(s), rotate(s[3:]), complex64(cmplx.Rect(1, 2*math.Pi/15))
	return codeRows{{x[0], phi * y[1], phi * y[2]}, {phi * y[0], x[1], x[2]}}
}

// dtAlamoutiRows is the Alamouti code with its second slot repeated.
func dtAlamoutiRows(s []complex64) codeRows {
	return codeRows{{s[0], -conj(s[1]), -conj(s[1])}, {s[1], conj(s[0]), conj(s[0])}}
}

// searchedCode is a code that both relays send at once, decoded by trying every word.
func searchedCode(symbols int, encode func([]complex64) codeRows) builder {
	return func(s settings, snrDB float64) (simulator, error) {
		b, p := newSlotBench(s, snrDB, 3+guardSlots(s)), newPayload(s.modulation, symbols)
		book := make([]codeRows, 1<<len(p.bits))
		for word := range book {
			for i := range p.bits {
				p.bits[i] = byte(word >> i & 1)
			}
			p.mod.Map(p.symbols, p.bits)
			book[word] = encode(p.symbols)
		}
		return func(r *random, count *Count) {
			p.draw(r)
			b.begin(r)
			rows := encode(p.symbols)
			b.send(r, 0, 0, rows[0][:])
			b.send(r, 1, 0, rows[1][:])
			best := b.nearestWord(book)
			for i := range p.llr {
				p.llr[i] = float32(1 - 2*(best>>i&1))
			}
			count.addDraw(len(p.bits), p.errors())
		}, nil
	}
}

func (b *slotBench) nearestWord(book []codeRows) int {
	best, least := 0, float32(math.Inf(1))
	first, end := slices.Min(b.delays), slices.Max(b.delays)+3
	for word := range book {
		var distance float32
		for slot := first; slot < end && distance < least; slot++ {
			residual := b.received[slot]
			for relay, delay := range b.delays {
				if n := slot - delay; n >= 0 && n < 3 {
					residual -= b.h[relay][slot] * book[word][relay][n]
				}
			}
			distance += energy(residual)
		}
		if distance < least {
			best, least = word, distance
		}
	}
	return best
}

// otpDFTwin has relays that decode the first hop, and stay silent if they cannot.
func otpDFTwin(k *ideal) error {
	relays := k.format.Relays
	otp, err := block.NewOTP(relays, k.format.Mod, true)
	if err != nil {
		return err
	}
	rows, gains := make([][]complex64, relays), make([][]float32, relays)
	k.relayed = func(r *random, d *frameDraw) {
		rowSymbols := len(k.symbols) / relays
		clear(rows)
		for i := range relays {
			k.hearSource(r, k.llr, &d.relays[i].first)
			if k.decode(k.llr).delivered {
				rows[i] = k.received[i*rowSymbols:][:rowSymbols]
			}
		}
		for i, row := range rows {
			if row != nil {
				otp.Precode(row, i, k.symbols)
				rows[i], gains[i] = matched(r, row, k.gain[i*rowSymbols:], row, k.snr*k.focus*d.relays[i].second.powerGain())
			}
		}
		otp.Detect(k.llr, rows, gains)
	}
	return nil
}
