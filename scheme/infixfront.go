package scheme

import (
	"math"
	"math/cmplx"

	"tandem/dsp"
	"tandem/frame"
	"tandem/internal/block"
	"tandem/sync"
)

// infixFront turns what two relays' pulses become, through echoes and fractional delays, into the
// flat, whole-symbol model that the paper's detectors take.
//
// Each of the paper's two windows is cyclic, so Alamouti combining bin by bin, at two samples a
// symbol, separates the blocks whatever the delays are. Only the pulses cut by a window's edge
// break that. So a first pass decides the symbols, their exact waveform is subtracted, and a second
// equalises what is left and lays it over the decided symbols in the paper's model.
type infixFront struct {
	shape    infixShape
	mod      dsp.Modulation
	detector string

	first, chosen, plain *block.Infix // fast; the one asked for; the same without all samples
	sampleFFT, symbolFFT *dsp.FFT
	mmse                 mmse

	// For the present antenna.
	relays [2]infixBranch
	delay  int // of relay 2 after relay 1, in symbols
	noise  float32

	u, v, y1, y2 []complex64
	power, more  []float32
	model        []complex64 // one block in the paper's form
	sent         []complex64 // what one relay sends for a block
	phases       [2][]complex64
	decided      []complex64
	change       []complex64    // to one block's decisions
	residue      [2][]complex64 // what the decisions leave of its halves
	llr          []float32
	bits         []uint8
}

// infixBranch is one relay's part.
type infixBranch struct {
	carrierBranch
	spectrum []complex64
	flat     complex64 // its gain in the paper's model
}

func (f *infixFront) configure(shape infixShape, mod dsp.Modulation, detector string) {
	same := f.first != nil && f.shape.m == shape.m && f.shape.mp == shape.mp && f.mod == mod && f.detector == detector
	f.shape, f.mod, f.detector = shape, mod, detector
	if same {
		return
	}
	m := shape.m
	newDetector := func(kind block.InfixDetector) *block.Infix {
		d, err := block.NewInfix(m, shape.mp, mod, kind)
		if err != nil {
			panic("scheme: " + err.Error()) // infixShapeOf gives no such sizes
		}
		return d
	}
	f.first = newDetector(block.InfixFast)
	f.plain, f.chosen = f.first, f.first
	switch kind := block.InfixDetectorNamed(detector); kind {
	case block.InfixML:
		f.plain = newDetector(kind)
		f.chosen = f.plain
	case block.InfixMLAllSamples:
		f.plain, f.chosen = newDetector(block.InfixML), newDetector(kind)
	case block.InfixFast:
	}
	f.sampleFFT, f.symbolFFT = dsp.NewFFT(2*m), dsp.NewFFT(m)
	for _, s := range []*[]complex64{&f.u, &f.v, &f.y1, &f.y2, &f.change, &f.relays[0].spectrum, &f.relays[1].spectrum} {
		*s = resize(*s, 2*m)
	}
	f.power, f.more = resize(f.power, 2*m), resize(f.more, 2*m)
	f.model, f.sent = resize(f.model, 2*m+shape.mp), resize(f.sent, shape.relay.blockSymbols)
	for i := range f.phases {
		f.phases[i] = resize(f.phases[i], len(f.sent)+tapReach)
	}
	f.decided = resize(f.decided, 2*m*shape.relay.blocksPerSpan)
	f.llr, f.bits = resize(f.llr, 2*m*mod.Bits()), resize(f.bits, 2*m*mod.Bits())
}

// receive adds one antenna's soft bits to the evidence. It returns false if it gave up.
func (f *infixFront) receive(e *Evidence, c *singleCarrier, heard []*sync.Burst, antenna int) bool {
	f.plain.Watch(e.GiveUp)
	f.chosen.Watch(e.GiveUp)
	s := f.shape.relay
	bodyAt := f.align(heard)
	window := relayWindow(heard, s, bodyAt)
	f.noise = meanNoise(heard, antenna)
	c.load(heard, antenna, bodyAt, s, 2*s.prefix)

	// A wrong first decision at a window's edge can outlast the second pass. A code corrects that.
	morePasses := 0
	if heard[0].Header.FEC == frame.FECNone {
		morePasses = 2
	}
	one, two := &f.relays[0].carrierBranch, &f.relays[1].carrierBranch
	c.soundRelays(s, 0, window, f.noise, one, two)
	for span := range s.count() {
		c.soundRelays(s, span+1, window, f.noise, one, two)
		c.straighten(s, span, f.noise, &one.soundings, &two.soundings)
		first, end := s.firstBlock(span), s.firstBlock(span+1)
		share := func(b int) float32 { return s.share(span, s.blockAt(b)+s.blockSymbols) }
		windows := func(b int) []complex64 { return c.x[marginSamples+s.blockAt(b)+2*block.InfixEdgeSymbols:] }
		waveform := func(b int) []complex64 { return c.x[marginSamples+s.blockAt(b)-tapReach:] }
		for b := first; b < end; b++ {
			f.seek(share(b))
			f.decide(windows(b), f.decidedIn(b))
		}
		for b := first; b < end; b++ {
			f.subtract(waveform(b), f.decidedIn(b), share(b))
		}
		for b := first; b < end; b++ {
			f.seek(share(b))
			finished := f.detect(windows(b), f.decidedIn(b))
			for pass := 0; finished && pass < morePasses && f.revise(f.decidedIn(b)); pass++ {
				f.subtract(waveform(b), f.change, share(b))
				finished = f.detect(windows(b), f.decidedIn(b))
			}
			if !finished {
				return false
			}
			f.deposit(e, b)
		}
	}
	return true
}

// revise takes the last pass's decisions, and reports whether any has changed.
func (f *infixFront) revise(decided []complex64) bool {
	f.harden(f.change)
	changed := false
	for i, v := range f.change {
		changed = changed || v != decided[i]
		f.change[i], decided[i] = v-decided[i], v
	}
	return changed
}

func (f *infixFront) decidedIn(b int) []complex64 {
	return f.decided[b%f.shape.relay.blocksPerSpan*2*f.shape.m:][:2*f.shape.m]
}

// align sets the relays' whole-symbol lags, and returns the start of the earlier one's body.
func (f *infixFront) align(heard []*sync.Burst) int64 {
	layout := layoutOf(&heard[0].Header)
	var at [2]float64
	for i := range f.relays {
		f.relays[i] = infixBranch{spectrum: f.relays[i].spectrum}
	}
	for _, b := range heard {
		r := &f.relays[b.Header.Sender-1]
		r.heard, r.noiseShare = true, forwardedNoiseShare(&b.Header)
		at[b.Header.Sender-1] = float64(b.Start-heard[0].Start) + float64(layout.BodyAt(b.Header.Sender)) + b.Fraction
	}
	if len(heard) == 1 {
		f.delay = 0
		return heard[0].Start + int64(math.Round(at[heard[0].Header.Sender-1]))
	}
	f.delay = block.InfixDelaySymbols(at[1]-at[0], f.shape.mp)
	f.relays[0].lag, f.relays[1].lag = max(-f.delay, 0), max(f.delay, 0)
	middle := (at[0] + at[1]) / 2
	return heard[0].Start + int64(math.Round(middle)) - int64(f.relays[0].lag+f.relays[1].lag)
}

// seek sets the channel for a block that lies so far along its span.
func (f *infixFront) seek(share float32) {
	for i := range f.relays {
		r := &f.relays[i]
		r.now.between(&r.soundings, share)
		// Relay 2's plain reversal is the cyclic one a symbol early.
		r.now.spectrum(r.spectrum, f.sampleFFT, 2*(r.lag-i))
		phase := cmplx.Phase(complex128(dsp.DotReal(r.now[tapReach-pulseReach:][:len(pulse)], pulse[:])))
		r.flat = complex64(cmplx.Rect(math.Sqrt(float64(dsp.Energy(r.now[:]))), phase))
	}
	dsp.Scale(f.relays[1].spectrum, f.relays[1].spectrum, -1) // as dsp.Alamouti has it
	dsp.Power(f.power, f.relays[0].spectrum)
	dsp.Power(f.more, f.relays[1].spectrum)
	for k, p := range f.more {
		f.power[k] += p
	}
	f.mmse.prepare(f.power, f.noise)
}

// flatChannel returns the paper's channel, scaled to unit power.
func (f *infixFront) flatChannel() block.InfixChannel {
	a, b := &f.relays[0], &f.relays[1]
	powerA, powerB := energy32(a.flat), energy32(b.flat)
	total := max(powerA+powerB, 1e-30)
	unit := complex(float32(1/math.Sqrt(float64(total))), 0)
	return block.InfixChannel{
		C1: a.flat * unit, C2: b.flat * unit, DelaySamples: f.delay, Noise: f.mmse.errorVariance,
		RelayNoise1: powerA / total * a.noiseShare, RelayNoise2: powerB / total * b.noiseShare,
	}
}

// equalise combines the two windows of the block at the start of x, and
// writes the result into the windows of model. It returns the two blocks' equalised symbols.
func (f *infixFront) equalise(x []complex64, ch *block.InfixChannel) (x1, x2 []complex64) {
	m, mp, shift := f.shape.m, f.shape.mp, max(f.delay, -f.delay)
	copy(f.u[2*shift:], x[2*shift:])
	copy(f.u[:2*shift], x[2*m:])
	f.sampleFFT.Forward(f.u, f.u)
	f.sampleFFT.Forward(f.v, x[2*(m+mp):][:2*m])
	dsp.Alamouti(f.y1, f.y2, f.u, f.v, f.relays[0].spectrum, f.relays[1].spectrum)
	x1, x2 = f.mmse.apply(f.y1, f.symbolFFT), f.mmse.apply(f.y2, f.symbolFFT)

	clear(f.model)
	for i, gain := range [...]complex64{ch.C1, ch.C2} {
		block.InfixRelay(i+1, f.sent[:2*m], x1, x2)
		addRotated(f.model[shift:][:m], f.sent[:m], f.relays[i].lag-shift, gain)
		addRotated(f.model[m+mp:], f.sent[m:2*m], f.relays[i].lag, gain)
	}
	return x1, x2
}

// addRotated adds gain·src, cyclically delayed, to dst.
func addRotated(dst, src []complex64, delay int, gain complex64) {
	delay = (delay + len(src)) % len(src)
	dsp.AddScaled(dst[delay:], src[:len(src)-delay], gain)
	dsp.AddScaled(dst[:delay], src[len(src)-delay:], gain)
}

// decide is the first pass.
func (f *infixFront) decide(x, decided []complex64) {
	ch := f.flatChannel()
	f.equalise(x, &ch)
	f.first.Prepare(ch)
	f.first.Detect(f.llr, f.model)
	f.harden(decided)
}

// harden writes the symbols that the soft bits favour.
func (f *infixFront) harden(decided []complex64) {
	for i, v := range f.llr {
		f.bits[i] = uint8(math.Float32bits(v) >> 31)
	}
	f.mod.Map(decided, f.bits)
}

// subtract takes the waveform of a block's decided symbols out of x, which starts tapReach
// samples before it.
func (f *infixFront) subtract(x, decided []complex64, share float32) {
	for i := range f.relays {
		r := &f.relays[i]
		if !r.heard {
			continue
		}
		r.now.between(&r.soundings, share)
		block.InfixPair(i+1, f.sent, decided)
		even, odd := f.phases[0], f.phases[1]
		clear(even)
		clear(odd)
		for tap, v := range &r.now {
			dsp.AddScaled(f.phases[tap%2][tap/2:][:len(f.sent)], f.sent, v)
		}
		out := x[2*r.lag:][:2*len(even)]
		for n := range even {
			out[2*n] -= even[n]
			out[2*n+1] -= odd[n]
		}
	}
}

// detect is the second pass, on what subtract left in x. It returns false if it gave up.
func (f *infixFront) detect(x, decided []complex64) bool {
	m := f.shape.m
	ch := f.flatChannel()
	f.residue[0], f.residue[1] = f.equalise(x, &ch)
	detector := f.plain
	if f.chosen != f.plain && f.sampleBetween(x) {
		detector = f.chosen
	}
	for i, gain := range [...]complex64{ch.C1, ch.C2} {
		block.InfixRelay(i+1, f.sent[:len(f.model)], decided[:m], decided[m:])
		dsp.AddScaled(f.model[f.relays[i].lag:], f.sent[:len(f.model)-f.relays[i].lag], gain)
	}
	detector.Prepare(ch)
	return detector.Detect(f.llr, f.model)
}

// deposit adds what detect found in a block to the evidence.
func (f *infixFront) deposit(e *Evidence, b int) {
	for i := 0; i < f.shape.m && len(e.Symbols) < cap(e.Symbols); i += 2 {
		e.Symbols = append(e.Symbols, f.decidedIn(b)[i]+f.residue[0][i])
	}
	for i, residue := range f.residue {
		discountStretches(f.llr[i*len(f.llr)/2:][:len(f.llr)/2], residue)
	}
	llr := e.relayed[b*len(f.llr):]
	for i, v := range f.llr {
		llr[i] += v
	}
}

// sampleBetween fills the model between its windows with the pulse's matched filter. That stretch
// is not cyclic and cannot be equalised, so it serves only if the plain pulse fits both relays.
func (f *infixFront) sampleBetween(x []complex64) bool {
	const leastFit = 0.8
	var fit, total float32
	for i := range f.relays {
		r := &f.relays[i]
		fit += energy32(dsp.DotReal(r.now[tapReach-pulseReach:][:len(pulse)], pulse[:])) / 2
		total += energy32(r.flat)
	}
	if !(fit > leastFit*total) {
		return false
	}
	unit := complex(float32(1/math.Sqrt(2*float64(total))), 0)
	for n := f.shape.m + max(f.delay, -f.delay); n < f.shape.m+f.shape.mp; n++ {
		f.model[n] = unit * dsp.DotReal(x[2*n-pulseReach:][:len(pulse)], pulse[:])
	}
	return true
}
