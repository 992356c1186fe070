package frame

import (
	"math"

	"tandem/dsp"
)

// Modulator turns carriers into OFDM symbols. It serves one goroutine.
type Modulator struct {
	fft    *dsp.FFT
	values [Carriers + 1]complex64 // the last stays zero, for the empty bins
	bins   [FFTSize]complex64
}

// NewModulator returns a Modulator.
func NewModulator() *Modulator { return &Modulator{fft: dsp.NewFFT(FFTSize)} }

// Symbol fills dst with a prefix and FFTSize samples, whose RMS is Level if values have unit
// power. A mirrored symbol is the DFT of its bins instead of the inverse DFT.
func (m *Modulator) Symbol(dst []complex64, values *[Carriers]complex64, order *Order, mirrored bool) {
	dsp.Scale(m.values[:Carriers], values[:], complex(Level*float32(math.Sqrt(FFTSize/float64(Carriers))), 0))
	dsp.Gather(m.bins[:], m.values[:], order.value[:])
	if body := dst[len(dst)-FFTSize:]; mirrored {
		m.fft.Forward(body, m.bins[:])
	} else {
		m.fft.Inverse(body, m.bins[:])
	}
	AddPrefix(dst)
}

// AddPrefix extends the last FFTSize samples of symbol cyclically back to its start.
func AddPrefix(symbol []complex64) {
	for end := len(symbol) - FFTSize; end > 0; end -= FFTSize {
		start := max(0, end-FFTSize)
		copy(symbol[start:end], symbol[start+FFTSize:])
	}
}
