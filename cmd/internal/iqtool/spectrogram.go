package iqtool

import (
	"image"
	"image/color"
	"math"
	"slices"

	"github.com/mjibson/go-dsp/window"
	"gonum.org/v1/plot/palette/moreland"

	"tandem/dsp"
)

const (
	spectrumBins = 256
	// maxColumns bounds the picture. When it is reached, neighbours merge.
	maxColumns = 2048
	// The colours span at least and at most this much, below the strongest cell.
	leastRangeDB, mostRangeDB = 20, 70
)

// spectrogram gathers mean power by time and frequency from a stream of any length.
type spectrogram struct {
	fft           *dsp.FFT
	window        []float32
	block, bins   []complex64
	power         []float32
	columns       []column
	columnSamples int64
	first, next   int64 // times of the first sample, and of the one after the last
}

type column struct {
	sum     [spectrumBins]float64
	spectra int
}

func newSpectrogram() *spectrogram {
	s := &spectrogram{
		fft: dsp.NewFFT(spectrumBins), columnSamples: spectrumBins, first: -1,
		bins: make([]complex64, spectrumBins), power: make([]float32, spectrumBins),
	}
	for _, w := range window.Hann(spectrumBins) {
		s.window = append(s.window, float32(w))
	}
	return s
}

func (s *spectrogram) add(at int64, x []complex64) {
	if s.first < 0 {
		s.first = at
	}
	if at != s.next {
		s.block = s.block[:0]
	}
	for s.next = at; len(x) > 0; {
		n := min(len(x), spectrumBins-len(s.block))
		s.block, x, s.next = append(s.block, x[:n]...), x[n:], s.next+int64(n)
		if len(s.block) == spectrumBins {
			s.addSpectrum(s.next - spectrumBins - s.first)
			s.block = s.block[:0]
		}
	}
}

func (s *spectrogram) addSpectrum(offset int64) {
	if energy := dsp.Energy(s.block); !(energy < math.MaxFloat32/spectrumBins) { // NaN or Inf
		return
	}
	for offset/s.columnSamples >= maxColumns {
		s.halve()
	}
	for int64(len(s.columns)) <= offset/s.columnSamples {
		s.columns = append(s.columns, column{})
	}
	dsp.MulReal(s.block, s.block, s.window)
	s.fft.Forward(s.bins, s.block)
	dsp.Power(s.power, s.bins)
	c := &s.columns[offset/s.columnSamples]
	for k, p := range s.power {
		c.sum[k] += float64(p)
	}
	c.spectra++
}

func (s *spectrogram) halve() {
	for i, c := range s.columns {
		into := &s.columns[i/2]
		if i%2 == 0 {
			*into = c
			continue
		}
		for k, p := range c.sum {
			into.sum[k] += p
		}
		into.spectra += c.spectra
	}
	s.columns, s.columnSamples = s.columns[:(len(s.columns)+1)/2], 2*s.columnSamples
}

// image has the highest frequency on top, and grey where samples are missing.
func (s *spectrogram) image() (picture *image.RGBA, rangeDB float64) {
	levelDB := func(c *column, k int) float64 { return 10 * math.Log10(c.sum[k]/float64(c.spectra)) }
	var levels []float64
	for i := range s.columns {
		for k, p := range s.columns[i].sum {
			if p > 0 {
				levels = append(levels, levelDB(&s.columns[i], k))
			}
		}
	}
	slices.Sort(levels)
	topDB, rangeDB := 0.0, float64(leastRangeDB)
	if len(levels) > 0 {
		topDB = levels[len(levels)-1]
		rangeDB = math.Round(max(leastRangeDB, min(topDB-levels[len(levels)/20], mostRangeDB)))
	}
	colours := moreland.ExtendedBlackBody().Palette(256).Colors()
	picture = image.NewRGBA(image.Rect(0, 0, len(s.columns), spectrumBins))
	for x := range s.columns {
		for y := range spectrumBins {
			shade := color.Color(color.Gray{Y: 160})
			if c := &s.columns[x]; c.spectra > 0 {
				belowDB := topDB - levelDB(c, (spectrumBins+spectrumBins/2-1-y)%spectrumBins)
				shade = colours[int(255*max(0, 1-belowDB/rangeDB))]
			}
			picture.Set(x, y, shade)
		}
	}
	return picture, rangeDB
}
