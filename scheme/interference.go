package scheme

import (
	"math"
	"slices"

	"tandem/dsp"
	"tandem/frame"
	"tandem/sync"
)

// rows counts the runs of DataCarriers values in an OFDM body's matched outputs.
func (m *matched) rows() int { return len(m.z) / frame.DataCarriers }

// discountPulses lowers the weight of each row that draws on a symbol struck by a pulse.
func (m *matched) discountPulses(g *sync.Grid, body sync.Body) {
	const n = frame.DataCarriers
	if !g.Struck() {
		return
	}
	for row := range m.rows() {
		// Two senders' symbols are detected in pairs.
		symbol, symbols := frame.SegmentSymbols+row-row%2, 2
		switch {
		case body.Pilotless: // a pair against the pair before
			symbol, symbols = row-row%2, 4
		case m.rows() == 2*(body.Segments-1): // two rows spread over a segment
			symbol, symbols = frame.SegmentSymbols*(1+row/2), frame.SegmentSymbols
		case body.PatternSymbols == 1:
			symbol, symbols = frame.SegmentSymbols+row, 1
		}
		if trust := g.Trust(symbol, symbols); trust < 1 {
			dsp.Scale(m.z[row*n:][:n], m.z[row*n:][:n], complex(trust, 0))
			for i := range n {
				m.gain[row*n+i] *= trust
			}
		}
	}
}

// discountCarriers lowers the weight of carriers whose symbols lie far from the constellation. A
// relay's header gives one level for the noise that it forwards, so only the data can show an
// interferer that the relay has heard and could not remove.
func (m *matched) discountCarriers(mod dsp.Modulation, body sync.Body) {
	const (
		n         = frame.DataCarriers
		standsOut = 3
	)
	if !m.hasOutliers(mod) {
		return
	}
	carriers := func(row int) []int32 {
		if body.Pilotless {
			return frame.SegmentOrder(0).Index[:n]
		}
		return frame.SegmentOrder(1 + row*(body.Segments-1)/m.rows()).Index[:n]
	}
	var noise, count [frame.Carriers]float32
	for row := range m.rows() {
		for i, k := range carriers(row) {
			noise[k] += missedBy(mod, m.z[row*n+i], m.gain[row*n+i])
			count[k]++
		}
	}
	for k := range noise {
		noise[k] /= max(count[k], 1)
	}
	sorted := noise
	slices.Sort(sorted[:])
	usual := max(sorted[len(sorted)/2], 1)
	var trust [frame.Carriers]float32
	for k, v := range noise {
		// A wrong decision hides part of the noise, so the weight falls faster than the noise rises.
		trust[k] = 1
		if v > standsOut*usual {
			trust[k] = standsOut * usual * usual / (v * v)
		}
	}
	for row := range m.rows() {
		for i, k := range carriers(row) {
			m.z[row*n+i] = times32(trust[k], m.z[row*n+i])
			m.gain[row*n+i] *= trust[k]
		}
	}
}

// discountStretches lowers the soft bits of a single-carrier block where its decisions leave far
// more than elsewhere, as they do under a pulse at a relay or here.
func discountStretches(llr []float32, residue []complex64) {
	const cellSymbols, cells, standsOut = 8, 16, 4
	bits := len(llr) / len(residue)
	for from := 0; from+cells*cellSymbols <= len(residue); from += cells * cellSymbols {
		var left [cells]float32
		var sum, most float32
		for i := range left {
			left[i] = dsp.Energy(residue[from+i*cellSymbols:][:cellSymbols])
			sum, most = sum+left[i], max(most, left[i])
		}
		if most <= standsOut/2*sum/cells {
			continue
		}
		sorted := left
		slices.Sort(sorted[:])
		usual := sorted[cells/2]
		for i, energy := range left {
			if energy <= standsOut*usual || usual == 0 {
				continue
			}
			// Wrong decisions hide part of the error, so the weight falls faster than it rises.
			trust, soft := standsOut/2*usual*usual/(energy*energy), llr[(from+i*cellSymbols)*bits:][:cellSymbols*bits]
			for j := range soft {
				soft[j] *= trust
			}
		}
	}
}

// hasOutliers tries a few rows for a value that the expected noise does not explain.
func (m *matched) hasOutliers(mod dsp.Modulation) bool {
	const tried, unlikely = 3, 10
	for i := range tried {
		at := (2*i + 1) * m.rows() / (2 * tried) * frame.DataCarriers
		gains := m.gain[at:][:frame.DataCarriers]
		for j, z := range m.z[at:][:frame.DataCarriers] {
			if missedBy(mod, z, gains[j]) > unlikely {
				return true
			}
		}
	}
	return false
}

// missedBy returns the squared distance from a matched output to the nearest point, over its
// expected noise.
func missedBy(mod dsp.Modulation, z complex64, gain float32) float32 {
	re, im := abs32(real(z)), abs32(imag(z))
	switch mod {
	case dsp.BPSK:
		re -= gain
	case dsp.QPSK:
		re, im = re-gain*(1/math.Sqrt2), im-gain*(1/math.Sqrt2)
	case dsp.QAM16:
		step := gain * 0.31622777 // 1/√10
		re, im = abs32(re-2*step)-step, abs32(im-2*step)-step
	}
	return (re*re + im*im) / (gain + 1e-30)
}

func abs32(x float32) float32 { return math.Float32frombits(math.Float32bits(x) &^ (1 << 31)) }
