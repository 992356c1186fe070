package dashboard

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/dsp/fourier"
)

const (
	bins              = 128
	segmentsPerSecond = 400 // of the radio's time, whatever its rate
	waterfallRows     = 100
	noSignal          = 255 // in a row: nothing was captured
)

type segment [bins]complex64

// tap copies short segments of the first antenna out of the sample path.
type tap struct {
	segments   chan segment
	gapSamples int64 // the mean distance between segments
	partial    segment
	filled     int
	next       int64 // time of the next sample wanted
}

func newTap(rateHz float64) *tap {
	return &tap{segments: make(chan segment, 128), gapSamples: max(0, int64(rateHz/segmentsPerSecond)-bins)}
}

func (t *tap) feed(at int64, antennas [][]complex64) {
	if len(antennas) == 0 {
		return
	}
	samples := antennas[0]
	if at > t.next { // a segment must not span a gap
		t.next, t.filled = at, 0
	}
	for t.next < at+int64(len(samples)) {
		n := copy(t.partial[t.filled:], samples[t.next-at:])
		t.filled += n
		t.next += int64(n)
		if t.filled < bins {
			return
		}
		select {
		case t.segments <- t.partial:
		default:
		}
		t.filled = 0
		// A fixed gap could lock to the frame period, and see only bursts or only silence.
		t.next += rand.Int64N(2*t.gapSamples + 1)
	}
}

// waterfall holds the latest spectra, newest first. A byte is a bin's power in dB below full
// scale, so a tone of amplitude 1 reads 0. Frequency rises along a row, with DC at bins/2.
type waterfall struct {
	fft  *fourier.CmplxFFT
	rows [waterfallRows * bins]byte
}

func newWaterfall() *waterfall {
	w := &waterfall{fft: fourier.NewCmplxFFT(bins)}
	for i := range w.rows {
		w.rows[i] = noSignal
	}
	return w
}

// advance adds a row: the mean Hann periodogram of the segments that are waiting.
func (w *waterfall) advance(segments <-chan segment) {
	var power [bins]float64
	var x [bins]complex128
	count := 0.0
	for range len(segments) {
		for i, s := range <-segments {
			x[i] = complex128(s) * complex((1-math.Cos(2*math.Pi*float64(i)/bins))/bins, 0)
		}
		w.fft.Coefficients(x[:], x[:])
		if !finite(real(x[0]), imag(x[0])) {
			continue
		}
		count++
		for k, c := range x {
			power[(k+bins/2)%bins] += real(c)*real(c) + imag(c)*imag(c)
		}
	}
	copy(w.rows[bins:], w.rows[:])
	for k, p := range power {
		w.rows[k] = noSignal
		if p > 0 {
			w.rows[k] = byte(min(max(math.Round(-10*math.Log10(p/count)), 0), noSignal))
		}
	}
}
