package soapy

import (
	"math"
	"slices"

	"tandem/dsp"
	"tandem/internal/dcblock"
)

// fullScale is the most that I or Q may be. No driver clips: 1.2 wraps round to -0.8.
const fullScale = 0.99

// converter carries samples between the waveform and the device: it resamples, and undoes the
// oscillator's offset. It adds no delay, but a resampler's output trails its input: by 16 samples
// going up, and by as many as 23 going down.
type converter struct {
	resamplers []*dsp.Resampler   // for each channel; none if the rates are equal
	blockers   []*dcblock.Blocker // for down
	stepCycles float64
	cycles     float64
}

func newConverter(channels int, fromHz, toHz, stepCycles float64) (*converter, error) {
	c := &converter{stepCycles: stepCycles, blockers: dcblock.ForShift(channels, fromHz, toHz, stepCycles*fromHz)}
	for i := 0; i < channels && fromHz != toHz; i++ {
		r, err := dsp.NewStagedResampler(fromHz, toHz)
		if err != nil {
			return nil, err
		}
		c.resamplers = append(c.resamplers, r)
	}
	return c, nil
}

func (c *converter) reset() {
	for _, r := range c.resamplers {
		r.Reset()
	}
}

// down appends the waveform in ticks[channel][:n], which it overwrites, to dst.
func (c *converter) down(dst, ticks [][]complex64, n int) {
	for ch, blocker := range c.blockers {
		blocker.Remove(ticks[ch][:n]) // the shift would move the device's DC into the band
	}
	c.shift(ticks, 0, n)
	for ch := range dst {
		dst[ch] = c.resample(ch, dst[ch], ticks[ch][:n])
	}
}

// up appends the ticks for waveform[channel][from:to] to dst.
func (c *converter) up(dst, waveform [][]complex64, from, to int) {
	had := len(dst[0])
	for ch := range dst {
		dst[ch] = c.resample(ch, dst[ch], waveform[ch][from:to])
	}
	c.shift(dst, had, len(dst[0]))
	for _, ticks := range dst {
		dsp.Clip(ticks[had:], fullScale)
	}
}

func (c *converter) resample(ch int, dst, src []complex64) []complex64 {
	if c.resamplers == nil {
		return append(dst, src...)
	}
	return c.resamplers[ch].Process(dst, src)
}

func (c *converter) shift(ticks [][]complex64, from, to int) {
	if c.stepCycles == 0 {
		return
	}
	for _, x := range ticks {
		dsp.Mix(x[from:to], x[from:to], c.cycles, c.stepCycles)
	}
	c.skip(to - from)
}

func (c *converter) skip(ticks int) {
	_, c.cycles = math.Modf(c.cycles + float64(ticks)*c.stepCycles)
}

func makeChannels(channels, n int) [][]complex64 {
	all := make([][]complex64, channels)
	for ch := range all {
		all[ch] = make([]complex64, n)
	}
	return all
}

func appendZeros(dst [][]complex64, n int) {
	for ch, x := range dst {
		dst[ch] = slices.Grow(x, n)[:len(x)+n]
		clear(dst[ch][len(x):])
	}
}

func dropFirst(dst [][]complex64, n int) {
	for ch, x := range dst {
		dst[ch] = x[:copy(x, x[n:])]
	}
}
