package sync

import (
	"cmp"

	"tandem/dsp"
	"tandem/frame"
)

// demodulator takes OFDM symbols out of samples that have a carrier offset.
type demodulator struct {
	fft        *dsp.FFT
	cfo        float64
	ramp, bins [frame.FFTSize]complex64
}

func newDemodulator() demodulator { return demodulator{fft: dsp.NewFFT(frame.FFTSize)} }

func (d *demodulator) tune(cfo float64) {
	d.cfo = cfo
	dsp.Ramp(d.ramp[:], 0, -cfo)
}

// cut copies FFTSize samples from x[at:], without the offset.
func (d *demodulator) cut(dst, x []complex64, at int) {
	dsp.MulScale(dst, x[at:][:frame.FFTSize], d.ramp[:], complex64(turn(-d.cfo*float64(at))))
}

func (d *demodulator) symbol(dst *[frame.Carriers]complex64, x []complex64, at int, order *frame.Order, mirrored bool) {
	d.cut(d.bins[:], x, at)
	if mirrored {
		d.fft.Inverse(d.bins[:], d.bins[:])
	} else {
		d.fft.Forward(d.bins[:], d.bins[:])
	}
	dsp.Gather(dst[:], d.bins[:], order.Bin[:])
}

// Segment holds the carriers of a segment's symbols, in the segment's order.
type Segment = [frame.SegmentSymbols][frame.Carriers]complex64

// Body says where an OFDM body lies, and how its carriers are arranged.
type Body struct {
	Window    int64 // from the function Window
	CFO       float64
	Prefix    int
	Segments  int
	Mirrored  bool // sent as the DFT of its bins
	Pilotless bool // every segment has the ascending order
	// PatternSymbols is the fewest symbols over which the senders' patterns are orthogonal: 1 for
	// a sender that is alone, or 2. Zero stands for a whole segment.
	PatternSymbols int
}

// Grid is one antenna's OFDM body, by segment, symbol and carrier.
type Grid struct {
	Segments []Segment

	wiener         wiener // for the trackers, one after another
	demodulator    demodulator
	x              []complex64
	symbolSamples  int
	patternSymbols int
	guard          []float32 // each symbol's GuardNoise
	trust          []float32 // by symbol; empty if none was struck
}

// NewGrid returns an empty Grid.
func NewGrid() *Grid { return &Grid{demodulator: newDemodulator()} }

// Open readies the grid for Cut. Any burst of the stream will do for b.
func (g *Grid) Open(b *Burst, antenna int, body Body) {
	g.symbolSamples = body.Prefix + frame.FFTSize
	g.x = b.Blanked(antenna, body.Window, body.Segments*frame.SegmentSymbols*g.symbolSamples-body.Prefix)
	g.demodulator.tune(body.CFO)
}

// Amplify scales what Cut copies until the next Open, which saves a relay a pass over the body.
func (g *Grid) Amplify(gain float32) {
	ramp := g.demodulator.ramp[:]
	dsp.Scale(ramp, ramp, complex(gain, 0))
}

// Cut copies the FFTSize samples of one symbol, counted from the body's start, without the
// carrier offset. A relay needs no more than this.
func (g *Grid) Cut(dst []complex64, symbol int) { g.demodulator.cut(dst, g.x, symbol*g.symbolSamples) }

// Load fills Segments.
func (g *Grid) Load(b *Burst, antenna int, body Body) {
	g.Open(b, antenna, body)
	g.Segments = resize(g.Segments, body.Segments)
	symbols := body.Segments * frame.SegmentSymbols
	g.guard, g.trust = resize(g.guard, symbols)[:0], resize(g.trust, symbols)
	g.patternSymbols = cmp.Or(body.PatternSymbols, frame.SegmentSymbols)
	at := 0
	for s := range g.Segments {
		order := frame.SegmentOrder(s)
		if body.Pilotless {
			order = frame.SegmentOrder(0)
		}
		for i := range g.Segments[s] {
			g.demodulator.symbol(&g.Segments[s][i], g.x, at, order, body.Mirrored)
			g.guard = append(g.guard, GuardNoise(&g.demodulator.bins))
			at += g.symbolSamples
		}
	}
	const harmless = 0.003 // of the training's power
	g.judgeSymbols(harmless * (dsp.Energy(g.Segments[0][0][:]) + dsp.Energy(g.Segments[0][1][:])) / (2 * frame.Carriers))
}
