package sync

import (
	"math"
	"math/cmplx"

	"tandem/dsp"
	"tandem/frame"
)

// When paths fade apart, no common gain can follow them, and a Wiener filter takes over. With R(d)
// the channel's correlation d carriers apart, and J(n) = J0(doppler·n) that n segments apart, the
// channel given the training has
//
//	mean        J(s)·base[k]
//	covariance  R(k − k′)·(J(s − s′) − J(s)·J(s′))
//
// R comes from the training, and doppler is the one that makes the pilots most likely.
const (
	windowSegments = 16 // whose pilots are weighed together
	marginSegments = 3  // at a window's ends, which are left to its neighbours
	windowPilots   = windowSegments * frame.Pilots
	bandBins       = frame.Carriers + 1 // with DC
)

// dopplers are in radians per segment: about 4 Hz to 900 Hz at 2 MS/s.
var dopplers = [...]float64{0.004, 0.008, 0.016, 0.03, 0.055, 0.1, 0.18, 0.32, 0.55, 0.9}

// wiener holds one window's pilots, and the Cholesky factor of their covariance.
type wiener struct {
	across [2*bandBins - 1]complex64 // R, from −(bandBins−1) on
	power  float64                   // R(0), by which all is scaled to 1
	doubt  float64                   // the share of the training that may be wrong

	first, n int // segment, and number of pilots
	doppler  float64
	apart    [windowSegments]float64 // J between segments
	since    [windowSegments]float64 // J from the training
	bin      [windowPilots]int
	factor   [windowPilots][windowPilots]complex64
	inverse  [windowPilots]float32   // of the factor's diagonal
	white    [windowPilots]complex64 // the factor's inverse times the pilots' surprise
}

// fitPaths fills paths, and keeps them if they predict the pilots better than the given misfit.
func (t *Tracker) fitPaths(w *wiener, misfit float64) {
	last := len(t.points) - 1
	w.correlate(&t.base)
	w.doubt = t.doubt
	w.doppler = t.likeliestDoppler(w)
	t.paths = resize(t.paths, len(t.points))
	var mean float64
	for from := 1; from <= last; {
		first := max(min(from-marginSegments, last+1-windowSegments), 1)
		to := first + windowSegments - marginSegments
		if first+windowSegments > last {
			to = last + 1
		}
		w.weigh(t, first)
		w.estimate(t, from, to)
		for ; from < to; from++ {
			mean += t.points[from].misfit / float64(last)
		}
	}
	if !(mean < misfit) {
		t.paths = t.paths[:0]
		t.measureMisfit()
	}
}

// likeliestDoppler climbs to the doppler that best explains the pilots at the body's two ends.
func (t *Tracker) likeliestDoppler(w *wiener) float64 {
	lastWindow := len(t.points) - windowSegments
	cost := func(i int) float64 {
		w.doppler = dopplers[i]
		sum := w.weigh(t, 1)
		if lastWindow > windowSegments {
			sum += w.weigh(t, lastWindow)
		}
		return sum
	}
	// A miss of doppler·s/√2 in segment s says where to start.
	var miss, expected float64
	for s := 1; s < min(len(t.points), windowSegments/2); s++ {
		for _, p := range &t.points[s].pilots {
			miss, expected = miss+norm(p.seen-p.base), expected+w.power*float64(s*s)/2
		}
	}
	at := 0
	for at < len(dopplers)-1 && dopplers[at]*dopplers[at+1]*expected < miss {
		at++
	}
	start, least := at, cost(at)
	for _, step := range [...]int{1, -1} {
		for next := at + step; next >= 0 && next < len(dopplers); next += step {
			c := cost(next)
			if !(c < least) {
				break
			}
			at, least = next, c
		}
		if at != start {
			break
		}
	}
	return dopplers[at]
}

// taper keeps the band's edges from passing for far echoes.
var taper = func() (w [bandBins]float32) {
	for i := range w {
		w[i] = float32(math.Sin(math.Pi * float64(i+2) / (bandBins + 3)))
	}
	return w
}()

// correlate sets R from one sample of the channel. A path that is faded in that sample will come
// back, so a share of the power is spread over the delays near those seen.
func (w *wiener) correlate(base *[frame.Carriers]complex64) {
	const (
		dc                         = frame.Carriers / 2
		spreadShare, spreadSamples = 0.05, 2.0
	)
	var h [bandBins]complex64
	copy(h[:dc], base[:])
	copy(h[dc+1:], base[dc:])
	h[dc] = (h[dc-1] + h[dc+1]) * 0.5
	dsp.MulReal(h[:], h[:], taper[:])
	w.power = float64(dsp.Energy(base[:])) / frame.Carriers
	total := float64(dsp.Energy(h[:]))
	for d := range bandBins {
		blur := 2 * math.Pi * spreadSamples * float64(d) / frame.FFTSize
		share := 1 - spreadShare + spreadShare/(1+blur*blur)
		r := scale(complex128(dsp.Dot(h[d:], h[:bandBins-d])), share/total)
		w.across[bandBins-1+d], w.across[bandBins-1-d] = complex64(r), complex64(cmplx.Conj(r))
	}
}

// along returns the part of the covariance that depends on two segments of the window.
func (w *wiener) along(a, b int) float32 {
	return float32(w.apart[max(a-b, b-a)] - (1-w.doubt)*w.since[a]*w.since[b])
}

// weigh factors the window that starts at a segment, and returns minus the logarithm of its
// pilots' likelihood.
func (w *wiener) weigh(t *Tracker, first int) (cost float64) {
	const leastNoise = 2e-4 // keeps the factor within the precision of a float32
	segments := min(windowSegments, len(t.points)-first)
	w.first, w.n = first, segments*frame.Pilots
	for s := range segments {
		w.apart[s], w.since[s] = math.J0(w.doppler*float64(s)), math.J0(w.doppler*float64(first+s))
	}
	unit := 1 / math.Sqrt(w.power)
	for i := range w.n {
		s, row := i/frame.Pilots, &w.factor[i]
		p := &t.points[first+s].pilots[i%frame.Pilots]
		w.bin[i] = int(p.frequency) + bandBins/2
		var along float32
		for j := range i {
			if j%frame.Pilots == 0 {
				along = w.along(s, j/frame.Pilots)
			}
			v := times(w.across[bandBins-1+w.bin[i]-w.bin[j]], along) - dsp.Dot(row[:j], w.factor[j][:j])
			row[j] = times(v, w.inverse[j])
		}
		noise := max(1/(p.weight*w.power), leastNoise)
		variance := noise + max(float64(w.along(s, s)-dsp.Energy(row[:i])), 0)
		w.inverse[i] = float32(1 / math.Sqrt(variance))
		// white is kept conjugated, for Dot.
		surprise := complex64(scale(p.seen-scale(p.base, w.since[s]), unit)) - dsp.Dot(row[:i], w.white[:i])
		w.white[i] = times(complex(real(surprise), -imag(surprise)), w.inverse[i])
		cost += math.Log(variance) + norm(complex128(w.white[i]))
	}
	return cost
}

// estimate fills the paths of some segments of the window. Their misfit is that of each pilot
// against what all the others predict, so that it cannot flatter the filter.
func (w *wiener) estimate(t *Tracker, from, to int) {
	var weights, column [windowPilots]complex64
	for s := from; s < to; s++ {
		t.points[s].misfit = 0
	}
	for i := range w.n {
		// Column i of the factor's inverse, conjugated.
		column[i] = complex(w.inverse[i], 0)
		for j := i + 1; j < w.n; j++ {
			column[j] = times(dsp.Dot(column[i:j], w.factor[j][i:j]), -w.inverse[j])
		}
		weights[i] = dsp.Dot(column[i:w.n], w.white[i:w.n])
		if s := w.first + i/frame.Pilots; s >= from && s < to {
			miss := norm(complex128(times(weights[i], 1/dsp.Energy(column[i:w.n])))) * w.power
			t.points[s].misfit += miss * t.points[s].pilots[i%frame.Pilots].weight / frame.Pilots
		}
	}
	const dc = frame.Carriers / 2
	size := float32(math.Sqrt(w.power))
	for s := from; s < to; s++ {
		var change [bandBins]complex64
		for i, weight := range weights[:w.n] {
			dsp.AddScaled(change[:], w.across[bandBins-1-w.bin[i]:][:bandBins], times(weight, size*w.along(s-w.first, i/frame.Pilots)))
		}
		h := &t.paths[s]
		copy(h[:dc], change[:])
		copy(h[dc:], change[dc+1:])
		dsp.AddScaled(h[:], t.base[:], complex(float32(w.since[s-w.first]), 0))
	}
}

func times(z complex64, k float32) complex64 { return complex(real(z)*k, imag(z)*k) }
