package block

import (
	"fmt"
	"math"
	"slices"

	"tandem/dsp"
)

const (
	maxJoint  = 4 // symbols in one search
	maxBits   = 4 // bits in a symbol
	maxPoints = 1 << maxBits
	maxLevels = 4 // amplitudes on one axis
	// unreached exceeds any cost. It is finite so that differences never give NaN.
	unreached = math.MaxFloat32
)

// joint finds exact max-log soft bits for up to four symbols s under the cost
//
//	sᴴQs − 2·Re(sᴴw)
//
// which is (y−Hs)ᴴK⁻¹(y−Hs) less a constant when Q = HᴴK⁻¹H and w = HᴴK⁻¹y.
// It enumerates all symbols but the last, whose two axes then separate.
type joint struct {
	q [maxJoint][maxJoint]complex128 // the caller sets the upper triangle

	bits   int
	points []complex128
	labels [][]byte     // each point's bits
	levels [2][]float64 // the amplitudes on the real and imaginary axes
	level  [][2]int     // where each point stands in levels

	n         int                          // symbols in the current search
	best      [maxJoint][maxPoints]float64 // least cost with a symbol at a point
	bestLevel [2][maxLevels]float64        // least cost with the last symbol at an amplitude
	worst     float64                      // the greatest entry of bestLevel

	prefixes *prefixes // for 16-QAM
}

func newJoint(mod dsp.Modulation) (joint, error) {
	if mod != dsp.BPSK && mod != dsp.QPSK && mod != dsp.QAM16 {
		return joint{}, fmt.Errorf("unknown modulation %v: use bpsk, qpsk or 16qam", mod)
	}
	j := joint{bits: mod.Bits()}
	if mod == dsp.QAM16 {
		j.prefixes = new(prefixes)
	}
	for index, point := range mod.Points() {
		label := make([]byte, j.bits)
		for b := range label {
			label[b] = byte(index >> (j.bits - 1 - b) & 1)
		}
		var at [2]int
		for axis, amplitude := range [2]float64{float64(real(point)), float64(imag(point))} {
			if !slices.Contains(j.levels[axis], amplitude) {
				j.levels[axis] = append(j.levels[axis], amplitude)
			}
			at[axis] = slices.Index(j.levels[axis], amplitude)
		}
		j.points = append(j.points, complex128(point))
		j.labels = append(j.labels, label)
		j.level = append(j.level, at)
	}
	return j, nil
}

// detect writes the soft bits of len(w) symbols.
func (j *joint) detect(llr []float32, w []complex128) {
	j.n = len(w)
	if j.bits == 2 && j.n > 1 {
		j.detectQPSK(llr, w)
		return
	}
	last := j.n - 1
	for s := range last {
		for p := range j.points {
			j.best[s][p] = unreached
		}
	}
	for axis := range j.bestLevel {
		j.bestLevel[axis] = [maxLevels]float64{unreached, unreached, unreached, unreached}
	}
	j.worst = unreached
	var residual [maxJoint]complex128
	copy(residual[:], w)
	switch {
	case last == 0:
		j.solveLast(w[0], 0)
	case j.prefixes != nil && j.n > 2:
		j.sweepQAM16(&residual)
	default:
		j.enumerate(0, &residual, 0)
	}
	// A bit belongs to one axis, so the larger of a point's two axis costs
	// leads to the same minimum over all points that share the bit.
	for p, at := range j.level {
		j.best[last][p] = max(j.bestLevel[0][at[0]], j.bestLevel[1][at[1]])
	}
	for s := range j.n {
		j.softBits(llr[s*j.bits:], &j.best[s])
	}
}

// softBits turns the least cost at each point into one symbol's soft bits.
func (j *joint) softBits(llr []float32, best *[maxPoints]float64) {
	if j.bits == maxBits {
		softBitsQAM16(llr, best)
		return
	}
	for b := range j.bits {
		least := [2]float64{unreached, unreached}
		for p, label := range j.labels {
			least[label[b]&1] = min(least[label[b]&1], best[p])
		}
		llr[b] = float32(least[1] - least[0])
	}
}

// enumerate tries each point for symbol s, given the cost of the symbols
// before it and w with their interference removed. It returns the least cost.
func (j *joint) enumerate(s int, w *[maxJoint]complex128, before float64) float64 {
	least := float64(unreached)
	row := &j.q[s]
	var next [maxJoint]complex128
	for p, x := range j.points {
		cost := before + real(row[s])*energy(x) - 2*(real(x)*real(w[s])+imag(x)*imag(w[s]))
		if s+2 == j.n {
			cost = j.solveLast(w[s+1]-conj(row[s+1])*x, cost)
		} else {
			for c := s + 1; c < j.n; c++ {
				next[c] = w[c] - conj(row[c])*x
			}
			cost = j.enumerate(s+1, &next, cost)
		}
		j.best[s][p] = min(j.best[s][p], cost)
		least = min(least, cost)
	}
	return least
}

// solveLast returns the least cost over the last symbol, axis by axis.
func (j *joint) solveLast(w complex128, before float64) float64 {
	q := real(j.q[j.n-1][j.n-1])
	pull := [2]float64{2 * real(w), 2 * imag(w)}
	least := [2]float64{unreached, unreached}
	for axis, levels := range &j.levels {
		for _, a := range levels {
			least[axis] = min(least[axis], a*(q*a-pull[axis]))
		}
	}
	cost := before + least[0] + least[1]
	if cost >= j.worst {
		return cost
	}
	j.worst = -unreached
	for axis, levels := range &j.levels {
		for l, a := range levels {
			best := min(j.bestLevel[axis][l], before+least[1-axis]+a*(q*a-pull[axis]))
			j.bestLevel[axis][l] = best
			j.worst = max(j.worst, best)
		}
	}
	return cost
}

// conjugateBits turns the soft bits of a symbol's conjugate into those of the
// symbol: only the sign of the imaginary axis differs.
func (j *joint) conjugateBits(llr []float32) {
	if j.bits > 1 {
		llr[j.bits/2] = -llr[j.bits/2]
	}
}

// nearest is the likeliest point for a matched-filter output z of the given gain.
func (j *joint) nearest(z complex128, gain float64) complex128 {
	var point complex128
	least := math.Inf(1)
	for _, x := range j.points {
		if cost := gain*energy(x) - 2*(real(x)*real(z)+imag(x)*imag(z)); cost < least {
			point, least = x, cost
		}
	}
	return point
}
