package sync

import (
	"math"
	"slices"

	"tandem/dsp"
)

// A pulse is told from a burst by the level around it, which is known only once the burst has
// arrived. So pulses are taken out of the samples as they are handed over, and not in the stream.
const (
	levelSamples = 64 // over which the level is measured
	cellSamples  = 4  // that are turned down together
)

// blanker turns down the stretches that stand far above their surroundings.
type blanker struct {
	levels []float32 // energies
	out    []complex64
}

// blank returns x itself if it holds no pulse, or else a copy that lasts until the next call.
func (b *blanker) blank(x []complex64) []complex64 {
	// Noise reaches this over levelSamples less than once in 10⁵.
	const suspect = 1.75
	b.levels = resize(b.levels, len(x)/levelSamples)
	var sum, most float32
	dsp.BlockEnergies(b.levels, x, levelSamples)
	for _, energy := range b.levels {
		sum += energy
		if energy > most {
			most = energy
		}
	}
	if len(b.levels) == 0 {
		return x
	}
	b.out = resize(b.out, len(x))[:0]
	mean, done := sum/float32(len(b.levels)), 0
	for i := 0; most > suspect*mean && i < len(b.levels); i++ {
		if b.levels[i] > suspect*mean {
			// A pulse may reach into the neighbours without raising them.
			from, to := max((i-1)*levelSamples, done), min((i+2)*levelSamples, len(x))
			b.limit(x, from, to, b.levelAround(i))
			done = max(to-levelSamples/2, from)
		}
	}
	if len(b.out) == 0 {
		return x
	}
	return b.out
}

// levelAround returns the usual power of a sample near a stretch. It is a little over the median,
// so that it follows fading and steps, and the louder of symbols whose power alternates.
func (b *blanker) levelAround(i int) float32 {
	var store [25]float32
	from := max(min(i-len(store)/2, len(b.levels)-len(store)), 0)
	near := store[:copy(store[:], b.levels[from:])]
	slices.Sort(near)
	return near[len(near)*3/5] / levelSamples
}

// limit finds the pulses in x[from:to], and turns them down in out. They keep a quarter of the
// level, as a mark by which this node and the next know the symbol for a struck one.
func (b *blanker) limit(x []complex64, from, to int, level float32) {
	const (
		windowCells = 4
		pulseRatio  = 5 // of a window to the level
		edgeRatio   = 2 // of a cell in such a window
		left        = 0.25
	)
	var store [3 * levelSamples / cellSamples]float32
	cells := store[:(to-from)/cellSamples]
	dsp.BlockEnergies(cells, x[from:], cellSamples)
	usual, next := level*cellSamples, 0
	for i := 0; level > 0 && i+windowCells <= len(cells); i++ {
		if cells[i]+cells[i+1]+cells[i+2]+cells[i+3] <= pulseRatio*windowCells*usual {
			continue
		}
		if len(b.out) == 0 {
			b.out = append(b.out, x...)
		}
		for next = max(next, i); next < i+windowCells; next++ {
			if at, energy := from+next*cellSamples, cells[next]; energy > edgeRatio*usual {
				gain := float32(math.Sqrt(float64(left * usual / energy)))
				dsp.Scale(b.out[at:][:cellSamples], x[at:][:cellSamples], complex(gain, 0))
			}
		}
	}
}

// Blanked is Samples with strong pulses turned down. The samples must all be of one body or
// beacon, since a pulse is judged against the rest.
func (b *Burst) Blanked(antenna int, at int64, n int) []complex64 {
	return b.stream.blanker.blank(b.stream.span(antenna, at, n))
}
