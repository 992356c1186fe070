package sync

import (
	"math"
	"slices"

	"tandem/dsp"
	"tandem/frame"
)

// maxTones is the most tones that are removed from one antenna's samples.
const maxTones = 6

// canceller finds and removes the tones on one antenna.
type canceller struct {
	search toneSearch
	tones  []tone
	floor  float64 // the power of the quiet blocks, without the tones
}

func newCanceller() *canceller { return &canceller{search: newToneSearch()} }

// remove subtracts the tones from a block with the given moments, and leaves its DC in.
func (c *canceller) remove(block []complex64, sum complex64, energy float32, dc *complex128) {
	const (
		floorRise = 1.02 // for each block
		handOver  = 1.0 / 32
	)
	// A tone near DC that has gone might live on as the opposite of a wrong estimate of DC.
	c.tones = slices.DeleteFunc(c.tones, func(t tone) bool {
		return t.nearDC() && 8*float64(energy) < dcBlockSamples*norm(t.filters[t.best].envelope)
	})
	dsp.AddConst(block, block, complex64(-*dc))
	for i := range c.tones {
		c.tones[i].predict(block)
	}
	var rest float64
	hidesDC := false
	for i := range c.tones {
		t := &c.tones[i]
		rest = t.correct(block)
		hidesDC = hidesDC || t.nearDC() && t.wide()
	}
	if hidesDC {
		// The notch would swallow an error in DC for ever, so DC moves to the plain mean.
		*dc += scale(scale(complex128(sum), 1.0/dcBlockSamples)-*dc, handOver)
	}
	dsp.AddConst(block, block, complex64(*dc))

	c.floor = min(c.floor*floorRise, rest)
	for i := len(c.tones) - 1; i >= 0; i-- {
		if c.spent(i) {
			c.tones = slices.Delete(c.tones, i, i+1)
		}
	}
}

// spent reports whether a tone has gone, or has wandered onto a stronger one.
func (c *canceller) spent(i int) bool {
	t := &c.tones[i]
	for j := range c.tones {
		if other := &c.tones[j]; other.power > t.power && apart(other.frequency, t.frequency) < 0.25/lookSamples {
			return true
		}
	}
	return t.power < max(4*c.floor/lookSamples, 1e-4*t.peakPower)
}

// skip lets a block of no samples pass.
func (c *canceller) skip() {
	for i := range c.tones {
		c.tones[i].skip()
	}
}

// watch takes the search's next look, at the end of the cleaned samples.
func (c *canceller) watch(past []complex64) {
	if len(past) < lookSamples {
		c.search.looks = 0 // the stream has restarted
		return
	}
	if c.search.look(past[len(past)-lookSamples:]) {
		c.search.tones(c.add)
	}
}

// add starts to follow a tone, unless one that is followed already accounts for it.
func (c *canceller) add(found foundTone) {
	weakest := 0
	for i := range c.tones {
		t := &c.tones[i]
		reach := 0.5 / frame.FFTSize
		if found.envelope != 0 && !t.wide() {
			reach = 1.5 / lookSamples // two narrow notches cost less than one that is wide enough for both
		}
		if apart(t.frequency, found.frequency) < reach && found.power < t.power {
			return
		}
		if t.power < c.tones[weakest].power {
			weakest = i
		}
	}
	switch {
	case len(c.tones) < maxTones:
		c.tones = append(c.tones, newTone(found))
	case found.power > c.tones[weakest].power:
		c.tones[weakest] = newTone(found)
	}
	c.floor = math.Inf(1)
}

// apart returns the distance between two frequencies, which wrap.
func apart(a, b float64) float64 { return math.Abs(a - b - math.Round(a-b)) }
