package scheme

import (
	"math"
	"math/cmplx"

	"tandem/dsp"
)

// A line between two soundings cannot follow a step in gain, a carrier that turns far between
// them, or a sounding that a pulse has struck. These are put right first.

const (
	stepCellSamples = 32 // the grain of the search for a step
	farCells        = 16 // on each side of a step, over which its size is measured
)

// levelSteps undoes the steps in a body's level, as when a receiver's gain is switched.
func (c *singleCarrier) levelSteps(body []complex64, s spans) {
	const mostSteps = 8
	for range mostSteps {
		c.measureLevels(body[:s.samples()], s)
		cell, ratio := c.clearestStep()
		if cell == 0 {
			return
		}
		after := body[c.placeStep(body, cell, ratio):]
		dsp.Scale(after, after, complex(float32(1/math.Sqrt(ratio)), 0))
	}
}

// measureLevels fills levels with the running sum of the cells' energies.
func (c *singleCarrier) measureLevels(body []complex64, s spans) {
	c.levels = resize(c.levels, len(body)/stepCellSamples+1)
	c.levels[0] = 0
	for i := range len(c.levels) - 1 {
		c.levels[i+1] = c.levels[i] + float64(dsp.Energy(body[i*stepCellSamples:][:stepCellSamples]))
	}
	// Two relays' soundings add in one symbol and cancel in the other, so only their sum counts.
	for span := 0; c.together && span <= s.count(); span++ {
		from := s.soundingAt(span) / stepCellSamples
		to := min(ceilDiv(s.soundingAt(span)+s.soundingSamples(), stepCellSamples), len(c.levels)-1)
		for i := from + 1; i < to; i++ {
			c.levels[i] = c.levels[from] + (c.levels[to]-c.levels[from])*float64(i-from)/float64(to-from)
		}
	}
}

// clearestStep returns the cell at which the power steps, and by what ratio, or 0 if it nowhere
// does. A step is as large between near stretches as between far ones, and a fade is not.
func (c *singleCarrier) clearestStep() (cell int, ratio float64) {
	const (
		leastCells, nearCells = 3, 8
		leastRatio            = 1.55
		sigmas                = 6
	)
	last := len(c.levels) - 1
	sides := func(i, cells int) (before, after float64) {
		from, to := max(i-cells, 0), min(i+cells, last)
		return (c.levels[i] - c.levels[from]) / float64(i-from), (c.levels[to] - c.levels[i]) / float64(to-i)
	}
	best := float64(sigmas)
	for i := leastCells; i <= last-leastCells; i++ {
		before, after := sides(i, farCells)
		if !(after > leastRatio*before && before > 0 || before > leastRatio*after && after > 0) {
			continue
		}
		far := math.Log(after / before)
		before, after = sides(i, nearCells)
		if !(2*math.Log(after/before)/far > 1.6) {
			continue
		}
		n1, n2 := float64(min(i, farCells)), float64(min(last-i, farCells))
		if clarity := math.Abs(far) * math.Sqrt(stepCellSamples*n1*n2/(n1+n2)); clarity > best {
			best, cell = clarity, i
		}
	}
	if cell == 0 {
		return 0, 1
	}
	// The cells next to the step may lie on either side of it.
	from, to := max(cell-farCells, 0), min(cell+farCells, last)
	before, after := c.levels[cell-1]-c.levels[from], c.levels[to]-c.levels[cell+1]
	if !(before > 0 && after > 0) {
		return 0, 1
	}
	return cell, after / float64(to-cell-1) / (before / float64(cell-1-from))
}

// placeStep returns the likeliest sample for a step near a cell.
func (c *singleCarrier) placeStep(body []complex64, cell int, ratio float64) (at int) {
	const reachCells = 3
	from, to := (cell-reachCells)*stepCellSamples, (cell+reachCells)*stepCellSamples
	first := max(cell-farCells, 0)
	before := (c.levels[cell-1] - c.levels[first]) / float64((cell-1-first)*stepCellSamples)
	weight, bias := (1/ratio-1)/before, math.Log(ratio)
	var sum, best float64
	at = from
	for i, v := range body[from:to] {
		sum += weight*float64(energy32(v)) + bias
		if sum > best {
			best, at = sum, from+i+1
		}
	}
	return at
}

// struckRatio is the rise in the guard bins' noise that shows a pulse in a sounding.
const struckRatio = 4

// sounded is the two ends of a span, for each sender.
type sounded struct {
	ends  [2]response
	noise [2]float32 // in the guard bins
	next  response   // the second end as it was measured
}

// shift makes the second end the first of the next span.
func (d *sounded) shift() { d.ends[0], d.noise[0] = d.next, d.noise[1] }

// straighten readies a span for the line between its ends. An end that a pulse has struck takes
// the other's shape, and the senders' common turn is taken out of the span's samples.
func (c *singleCarrier) straighten(s spans, span int, noise float32, senders ...*sounded) {
	const leastTurn = 0.02 // cycles
	var common complex128
	var energy float64
	for _, d := range senders {
		change := complex128(dsp.Dot(d.ends[1][:], d.ends[0][:]))
		common, energy = common+change, energy+float64(dsp.Energy(d.ends[0][:])+dsp.Energy(d.ends[1][:]))/2
		for i := range d.ends {
			// Less than this would cost even 16-QAM nothing.
			least := dsp.Energy(d.ends[i][:]) * (0.003 / 2)
			if d.noise[i] > max(struckRatio*max(d.noise[1-i], noise), least) {
				dsp.Scale(d.ends[i][:], d.ends[1-i][:], complex64(cmplx.Rect(1, float64(2*i-1)*cmplx.Phase(change))))
			}
		}
	}
	cycles := cmplx.Phase(common) / (2 * math.Pi)
	if math.Abs(cycles) < leastTurn || cmplx.Abs(common) < 0.7*energy {
		return // ends that differ so much have faded, and a line serves that better
	}
	from, to := s.soundingAt(span), s.soundingAt(span+1)
	x := c.x[marginSamples+from+s.soundingSamples()/2:][:to-from]
	dsp.Mix(x, x, 0, -cycles/float64(to-from))
	for _, d := range senders {
		dsp.Scale(d.ends[1][:], d.ends[1][:], complex64(cmplx.Rect(1, -2*math.Pi*cycles)))
	}
}
