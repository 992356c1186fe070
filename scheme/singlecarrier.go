package scheme

import (
	"math"

	"tandem/dsp"
	"tandem/frame"
	"tandem/sync"
)

// A single-carrier body has two samples a symbol. It is cut into spans, with a sounding before
// each and one after the last. The channel in a span is the line between its two soundings, which
// follows fading, carrier offset and sample-clock drift alike.
const (
	pulseReach   = 8 // samples on either side of a symbol
	pulseRollOff = 0.6
	tapReach     = 20 // of the pulse and the channel together
)

// pulse is a root raised cosine with energy 2, so that unit symbols give unit power.
var pulse = func() (p [2*pulseReach + 1]float32) {
	var exact [len(p)]float64
	var energy float64
	for n := range p {
		const b = pulseRollOff
		t := float64(n-pulseReach) / 2
		exact[n] = 1 - b + 4*b/math.Pi
		if t != 0 {
			exact[n] = (math.Sin(math.Pi*t*(1-b)) + 4*b*t*math.Cos(math.Pi*t*(1+b))) / (math.Pi * t * (1 - 16*b*b*t*t))
		}
		energy += exact[n] * exact[n]
	}
	for n, v := range exact {
		p[n] = float32(v * math.Sqrt(2/energy))
	}
	return p
}()

// pulseBins turns a sounding's bins into those of the pulse through the same channel.
var pulseBins = func() (bins [frame.FFTSize]float32) {
	for k := range bins {
		var sum float64
		for n, v := range pulse {
			sum += float64(v) * math.Cos(2*math.Pi*float64(k*(n-pulseReach))/frame.FFTSize)
		}
		bins[k] = float32(sum * math.Sqrt(frame.Carriers) / frame.FFTSize)
	}
	return bins
}()

// spans lays out a single-carrier body.
type spans struct {
	blocks, blocksPerSpan int
	blockSymbols          int
	prefix                int // of the soundings' two OFDM symbols
}

func (s spans) count() int           { return ceilDiv(s.blocks, s.blocksPerSpan) }
func (s spans) symbols() int         { return s.blocks * s.blockSymbols }
func (s spans) soundingSamples() int { return 2 * (s.prefix + frame.FFTSize) }

// firstBlock returns the first block of a span; for one past the last, the number of blocks.
func (s spans) firstBlock(span int) int { return min(span*s.blocksPerSpan, s.blocks) }

func (s spans) soundingAt(span int) int {
	return span*(s.soundingSamples()+2*pulseReach) + 2*s.firstBlock(span)*s.blockSymbols
}

// blockAt returns the centre of a block's first symbol.
func (s spans) blockAt(block int) int {
	return (block/s.blocksPerSpan+1)*(s.soundingSamples()+2*pulseReach) - pulseReach + 2*block*s.blockSymbols
}

func (s spans) samples() int { return s.soundingAt(s.count()) + s.soundingSamples() }

// share returns how far a time lies from a span's first sounding towards its second.
func (s spans) share(span, at int) float32 {
	from := s.soundingAt(span)
	return float32(at-from-s.soundingSamples()/2) / float32(s.soundingAt(span+1)-from)
}

// response is the pulse as it arrives, from tapReach samples before its nominal time.
type response [2 * tapReach]complex64

func (r *response) between(d *sounded, share float32) {
	dsp.Scale(r[:], d.ends[0][:], complex(1-share, 0))
	dsp.AddScaled(r[:], d.ends[1][:], complex(share, 0))
}

// spectrum fills dst with the bins that a unit symbol, so many samples late, gives in a unitary
// FFT of len(dst) samples, relative to that of half as many symbols.
func (r *response) spectrum(dst []complex64, fft *dsp.FFT, delaySamples int) {
	clear(dst)
	scale := float32(math.Sqrt(float64(len(dst)) / 2))
	for i, v := range r {
		dst[(i-tapReach+delaySamples)&(len(dst)-1)] = complex(real(v)*scale, imag(v)*scale)
	}
	fft.Forward(dst, dst)
}

// singleCarrier writes and sounds single-carrier bodies.
type singleCarrier struct {
	modulator *frame.Modulator
	fft       *dsp.FFT
	smoother  sync.Smoother
	carriers  [2][frame.Carriers]complex64
	bins      [frame.FFTSize]complex64
	stuffed   []complex64

	x        []complex64 // one antenna's body, without the carrier offset, from marginSamples before it
	together bool        // two relays are in it
	levels   []float64
}

const marginSamples = 128

func newSingleCarrier() singleCarrier {
	return singleCarrier{modulator: frame.NewModulator(), fft: dsp.NewFFT(frame.FFTSize)}
}

// firstSign is the sign of a sounding's first symbol. That of relay 2 is orthogonal to the others.
func firstSign(sender int) complex64 {
	if sender == 2 {
		return -1
	}
	return 1
}

// write fills a body with soundings and shaped symbols.
func (c *singleCarrier) write(body []complex64, s spans, sender int, symbols []complex64) {
	dsp.Scale(c.carriers[0][:], frame.KnownSigns(0), firstSign(sender))
	copy(c.carriers[1][:], frame.KnownSigns(0))
	sounding := body[:s.soundingSamples()]
	for i := range c.carriers {
		c.modulator.Symbol(sounding[i*len(sounding)/2:][:len(sounding)/2], &c.carriers[i], frame.SegmentOrder(0), false)
	}
	for span := range s.count() {
		part := symbols[s.firstBlock(span)*s.blockSymbols : s.firstBlock(span+1)*s.blockSymbols]
		c.stuffed = resize(c.stuffed, 2*len(part)+4*pulseReach)
		clear(c.stuffed)
		for n, v := range part {
			c.stuffed[2*pulseReach+2*n] = complex(real(v)*frame.Level, imag(v)*frame.Level)
		}
		dsp.FIR(body[s.soundingAt(span)+len(sounding):s.soundingAt(span+1)], c.stuffed, pulse[:])
		copy(body[s.soundingAt(span+1):], sounding)
	}
}

// load fills x with a body that starts at a time, and whose last sender may be so many samples late.
func (c *singleCarrier) load(heard []*sync.Burst, antenna int, at int64, s spans, late int) {
	c.x = resize(c.x, s.samples()+late+marginSamples+equaliserSamples)
	c.together = len(heard) > 1
	from, to, cfo := marginSamples, marginSamples+s.samples(), sync.CommonCFO(heard)
	dsp.Mix(c.x[:from], heard[0].Samples(antenna, at-marginSamples, marginSamples), 0, -cfo)
	dsp.Mix(c.x[from:to], heard[0].Blanked(antenna, at, to-from), -cfo*float64(from), -cfo)
	dsp.Mix(c.x[to:], heard[0].Samples(antenna, at+int64(to-from), len(c.x)-to), -cfo*float64(to), -cfo)
	c.levelSteps(c.x[from:], s)
}

// sound estimates one sender's response from the sounding that it began at x's time at, and makes
// that the second end in d. The FFT window opens at window, and noise is the variance of a sample.
func (c *singleCarrier) sound(d *sounded, s spans, sender, at, window int, noise float32) {
	d.shift()
	r := &d.ends[1]
	order, h := frame.SegmentOrder(0), &c.carriers[0]
	c.fft.Forward(c.bins[:], c.x[marginSamples+window:][:frame.FFTSize])
	dsp.Gather(h[:], c.bins[:], order.Bin[:])
	d.noise[1] = sync.GuardNoise(&c.bins) / 2
	c.fft.Forward(c.bins[:], c.x[marginSamples+window+s.soundingSamples()/2:][:frame.FFTSize])
	dsp.Gather(c.carriers[1][:], c.bins[:], order.Bin[:])
	d.noise[1] += sync.GuardNoise(&c.bins) / 2
	dsp.AddScaled(c.carriers[1][:], h[:], firstSign(sender))
	frame.Slope(h, float64(at+s.prefix-window)/frame.FFTSize)
	dsp.Mul(h[:], h[:], c.carriers[1][:])
	dsp.MulScale(h[:], h[:], frame.KnownSigns(0), 0.5)
	if d.noise[1] > struckRatio*noise {
		noise = d.noise[1]
	}
	c.smoother.Smooth(h, noise/2)

	clear(c.bins[:])
	for i, bin := range &order.Bin {
		c.bins[bin] = h[i]
	}
	const dc = frame.Carriers / 2 // a cubic fills the empty carrier
	c.bins[0] = (4*(h[dc-1]+h[dc]) - h[dc-2] - h[dc+1]) * (1.0 / 6)
	dsp.MulReal(c.bins[:], c.bins[:], pulseBins[:])
	c.fft.Inverse(c.bins[:], c.bins[:])
	copy(r[:tapReach], c.bins[frame.FFTSize-tapReach:])
	copy(r[tapReach:], c.bins[:])
	d.next = *r
}

// carrierBranch is one relay's part in a single-carrier body.
type carrierBranch struct {
	heard      bool
	lag        int     // in symbols, after the earlier relay
	noiseShare float32 // its forwarded noise over its signal
	soundings  sounded
	now        response
}

// relayWindow returns where the FFT window opens in each sounding of a body that starts at a time.
func relayWindow(heard []*sync.Burst, s spans, bodyAt int64) int {
	window := int(sync.Window(heard, layoutOf(&heard[0].Header), s.prefix) - bodyAt)
	return min(max(window, 0), 2*s.prefix) // a relay far outside the spread must not lead it astray
}

// soundRelays reads the sounding before a span, for each relay that was heard.
func (c *singleCarrier) soundRelays(s spans, span, window int, noise float32, relays ...*carrierBranch) {
	for i, r := range relays {
		if r.heard {
			c.sound(&r.soundings, s, i+1, s.soundingAt(span)+2*r.lag, s.soundingAt(span)+window, noise)
		}
	}
}

func meanNoise(heard []*sync.Burst, antenna int) (mean float32) {
	for _, b := range heard {
		for _, n := range &b.Noise[antenna] {
			mean += n
		}
	}
	return mean / float32(len(heard)*frame.Carriers)
}
