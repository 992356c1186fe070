package ber

import (
	"tandem/dsp"
)

// The benchmark of Lee et al.: OFDM over links with two equal Rayleigh taps.
// The axis is the source's power P1, each relay has P1/2, and all noise has unit variance.
const (
	ofdmSize      = 64
	ofdmPrefix    = 16
	ofdmBlock     = ofdmPrefix + ofdmSize
	echoLag       = 3
	ofdmMaxRandom = 6 // relay 2 is up to this many samples late
	// Time reversal turns relay 1's first-hop echo into a precursor, so
	// tr-ofdm's window opens before the prefix ends.
	trWindow = 14

	trMaxDelay       = trWindow - 2*echoLag
	combinedMaxDelay = ofdmPrefix - 2*echoLag
)

var ofdmPaper = scheme{
	axis: axisSource, sweep: "0:5:25", modulations: allModulations, relays: []int{2}, detectors: onlyML, fadings: onlyStatic,
	delay: delayRule{most: trMaxDelay, random: true},
}

// echo is a link's taps at lags 0 and echoLag.
type echo [2]complex64

func drawEcho(r *random, power float64) echo { return echo{r.fade(power / 2), r.fade(power / 2)} }

// add adds x through the link, delay samples late, to y.
func (e echo) add(y, x []complex64, delay int) {
	for i, tap := range e {
		lag := delay + i*echoLag
		dsp.AddScaled(y[lag:], x[:len(y)-lag], tap)
	}
}

// relayLinks is one draw of the four links. The source's amplitude is part of
// first, and the relays' gain part of second.
type relayLinks struct {
	first, second [2]echo
	delay         int
}

// ofdmBench holds what the OFDM schemes share. Signals are two blocks long.
type ofdmBench struct {
	settings
	*payload
	fft   *dsp.FFT
	ramps map[int][]complex64 // the response of a delay

	sent, heard, forwarded, received []complex64
	y, h, z                          []complex64 // two blocks of carriers each
	response                         []complex64
	power, gain                      []float32
}

func newOFDMBench(s settings) *ofdmBench {
	b := &ofdmBench{
		settings: s, payload: newPayload(s.modulation, 2*ofdmSize), fft: dsp.NewFFT(ofdmSize), ramps: map[int][]complex64{},
		sent: samples(2 * ofdmBlock), heard: samples(2 * ofdmBlock), forwarded: samples(2 * ofdmBlock), received: samples(2 * ofdmBlock),
		y: samples(2 * ofdmSize), h: samples(2 * ofdmSize), z: samples(2 * ofdmSize), response: samples(ofdmSize),
		power: make([]float32, 2*ofdmSize), gain: make([]float32, 2*ofdmSize),
	}
	for lag := -echoLag; lag <= ofdmPrefix+trMaxDelay+echoLag; lag++ {
		b.ramps[lag] = samples(ofdmSize)
		dsp.Ramp(b.ramps[lag], 0, -float64(lag)/ofdmSize)
	}
	return b
}

func (b *ofdmBench) drawLinks(r *random, sourcePower, relayPowerGain float64) relayLinks {
	var l relayLinks
	for i := range 2 {
		l.first[i], l.second[i] = drawEcho(r, sourcePower), drawEcho(r, relayPowerGain)
	}
	l.delay = r.channel.IntN(ofdmMaxRandom + 1)
	if b.delays != nil {
		l.delay = int(b.delays[0])
	}
	return l
}

// modulate sets sent to two transformed blocks with their prefixes.
func (b *ofdmBench) modulate(transform func(dst, src []complex64), x1, x2 []complex64) {
	for i, x := range [2][]complex64{x1, x2} {
		out := b.sent[i*ofdmBlock:][:ofdmBlock]
		transform(out[ofdmPrefix:], x)
		addPrefix(out, ofdmPrefix)
	}
}

// relay carries sent over both hops to received.
func (b *ofdmBench) relay(r *random, l relayLinks, operation func(id int, out1, out2, r1, r2 []complex64)) {
	clear(b.received)
	for i := range 2 {
		clear(b.heard)
		l.first[i].add(b.heard, b.sent, 0)
		r.addNoise(b.heard, 1)
		operation(i+1, b.forwarded[:ofdmBlock], b.forwarded[ofdmBlock:], b.heard[:ofdmBlock], b.heard[ofdmBlock:])
		l.second[i].add(b.received, b.forwarded, i*l.delay)
	}
	r.addNoise(b.received, 1)
}

// demodulate returns the carriers of the windows that open at start in each
// received block, with the last rotate samples moved to the front.
func (b *ofdmBench) demodulate(start, rotate int) (y1, y2 []complex64) {
	for i := range 2 {
		window, y := b.received[i*ofdmBlock+start:][:ofdmSize], b.y[i*ofdmSize:][:ofdmSize]
		copy(y, window[ofdmSize-rotate:])
		copy(y[rotate:], window)
		b.fft.Forward(y, y)
	}
	return halves(b.y)
}

// respond sets dst to the frequency response of taps at two lags.
func (b *ofdmBench) respond(dst []complex64, e echo, lag0, lag1 int) {
	dsp.Scale(dst, b.ramps[lag0], e[0])
	dsp.AddScaled(dst, b.ramps[lag1], e[1])
}

// cascade multiplies h by the response of a second hop.
func (b *ofdmBench) cascade(h []complex64, e echo, delay int) {
	b.respond(b.response, e, delay, delay+echoLag)
	dsp.Mul(h, h, b.response)
}

// pairGain returns |h1|²+|h2|² for both blocks of carriers.
func (b *ofdmBench) pairGain() []float32 {
	dsp.Power(b.power, b.h)
	first, second := halves(b.power)
	for k := range first {
		first[k] += second[k]
	}
	copy(second, first)
	return b.power
}

// accumulate adds one look at the symbols, in y, to z, and its gain to gain.
func (b *ofdmBench) accumulate() {
	dsp.AddScaled(b.z, b.y, 1)
	for k, g := range b.pairGain() {
		b.gain[k] += g
	}
}

// begin draws the symbols and forgets the last looks.
func (b *ofdmBench) begin(r *random) (x1, x2 []complex64) {
	clear(b.z)
	clear(b.gain)
	b.draw(r)
	return halves(b.symbols)
}
