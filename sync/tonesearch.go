package sync

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"tandem/dsp"
	"tandem/frame"
)

// The search for tones takes a look at the spectrum now and then. Only a peak makes it look again
// at once, so a clean band costs next to nothing.
const (
	lookSamples = 1024
	hopBlocks   = 2  // between the looks that confirm a peak
	restBlocks  = 61 // otherwise; a prime, so that it keeps step with no frame
	looksNeeded = 3

	carrierBins = lookSamples / frame.FFTSize
	// A tone's bin is this far above the floor on average, and a third as far in every look. Such
	// a tone has 1/50 of the power in the band, which doubles the noise on one carrier.
	toneRatio = 13
)

var lookWindow = func() (w [lookSamples]float32) {
	for i := range w {
		w[i] = float32(1 - math.Cos(2*math.Pi*float64(i)/lookSamples)) // Hann, with a mean of 1
	}
	return w
}()

// toneSearch finds the tones in one antenna's samples.
type toneSearch struct {
	fft   *dsp.FFT
	wait  int // blocks until the next look
	looks int // in a row that have had a peak
	bins  [looksNeeded][lookSamples]complex64
	power [lookSamples]float32 // the mean over the looks
	peaks []int                // bins that have stood out in every look
}

// foundTone is a tone that the search has found.
type foundTone struct {
	frequency, power float64
	envelope         complex128 // at the end of the last look; zero unless the tone is steady
}

func newToneSearch() toneSearch {
	return toneSearch{fft: dsp.NewFFT(lookSamples), wait: lookSamples / dcBlockSamples}
}

// look takes the latest lookSamples, and reports whether peaks have lasted through enough looks.
func (s *toneSearch) look(x []complex64) bool {
	bins := s.bins[s.looks][:]
	dsp.MulReal(bins, x, lookWindow[:])
	s.fft.Forward(bins, bins)
	mean := dsp.Energy(bins) / lookSamples
	if s.looks == 0 {
		s.peaks = s.peaks[:0]
		for k := 0; k < lookSamples; k++ {
			k += dsp.FirstAbove(bins[k:], toneRatio*mean)
			if k < lookSamples {
				s.peaks = append(s.peaks, k)
			}
		}
	} else {
		s.peaks = slices.DeleteFunc(s.peaks, func(k int) bool {
			return !(max(binPower(bins, k-1), binPower(bins, k), binPower(bins, k+1)) > toneRatio/3*mean)
		})
	}
	s.looks++
	if len(s.peaks) > 0 && s.looks < looksNeeded {
		s.wait = hopBlocks
		return false
	}
	s.looks, s.wait = 0, restBlocks
	return len(s.peaks) > 0
}

func binPower(bins []complex64, k int) float32 {
	v := bins[k&(lookSamples-1)]
	return real(v)*real(v) + imag(v)*imag(v)
}

// tones calls found for each tone in the last looks, strongest first. A strong tone hides weaker
// ones from look, so all bins are tried.
func (s *toneSearch) tones(found func(foundTone)) {
	// No echo gathers this share of a burst into one bin.
	const strongShare = 0.05
	var first, middle, last [lookSamples]float32
	dsp.Power(first[:], s.bins[0][:])
	dsp.Power(middle[:], s.bins[1][:])
	dsp.Power(last[:], s.bins[2][:])
	var sum float32
	for k := range s.power {
		s.power[k] = (first[k] + middle[k] + last[k]) * (1.0 / looksNeeded)
		sum += s.power[k]
	}
	s.peaks = s.peaks[:0]
	for k, power := range &s.power {
		// Far below the rest, lines are the rounding of a strong tone.
		if power > 1e-4*sum && s.isTop(k) && s.standsOut(k) && s.isPeak(k) && !s.inComb(k) && (power > strongShare*sum || s.isLine(k)) {
			s.peaks = append(s.peaks, k)
		}
	}
	slices.SortFunc(s.peaks, func(a, b int) int { return cmp.Compare(s.power[b], s.power[a]) })
	for _, k := range s.peaks {
		var change complex128
		for i := 1; i < looksNeeded; i++ {
			change += complex128(s.bins[i][k]) * cmplx.Conj(complex128(s.bins[i-1][k]))
		}
		const hop = hopBlocks * dcBlockSamples
		frequency := float64(k) / lookSamples
		frequency += cycles(change*turn(-frequency*hop)) / hop
		t := foundTone{frequency: frequency - math.Round(frequency), power: float64(s.power[k]) / lookSamples}
		if s.steady(k) {
			// A bin holds the phase at the window's middle, and the window's response to the offset.
			offset := frequency*lookSamples - float64(k)
			size := (1 + 0.7*offset*offset) / math.Sqrt(lookSamples)
			t.envelope = scale(complex128(s.bins[looksNeeded-1][k])*turn(float64(k)/2+frequency*lookSamples/2), size)
		}
		found(t)
	}
}

// steady reports whether a bin has kept its size and its rate of turn through the looks.
func (s *toneSearch) steady(k int) bool {
	const mostError = 0.2
	k &= lookSamples - 1
	if apart(float64(k)/lookSamples, 0) < dcReach {
		return false // the estimate of DC has taken a changing part of it
	}
	first, middle, last := complex128(s.bins[0][k]), complex128(s.bins[1][k]), complex128(s.bins[2][k])
	return cmplx.Abs(first*last-middle*middle) < mostError*norm(middle) && math.Abs(norm(last)-norm(first)) < 2*mostError*norm(middle)
}

// isTop reports whether a bin is higher than its two neighbours.
func (s *toneSearch) isTop(k int) bool {
	return s.power[(k-1)&(lookSamples-1)] < s.power[k] && s.power[(k+1)&(lookSamples-1)] <= s.power[k]
}

// isPeak reports whether a top is the highest within half a carrier, or a steady line beside
// another. The lumps of a modulated carrier are not steady.
func (s *toneSearch) isPeak(k int) bool {
	const skirtShare = 1.0 / 300 // the window's skirts stay below it
	at := func(k int) float32 { return s.power[k&(lookSamples-1)] }
	top := k
	for i := k - carrierBins/2; i <= k+carrierBins/2; i++ {
		if at(i) > at(top) {
			top = i
		}
	}
	return top == k || at(k) > skirtShare*at(top) && s.steady(k) && s.steady(top)
}

// isLine reports whether a bin is far above those around it, as the peak of a channel is not.
func (s *toneSearch) isLine(k int) bool {
	const skirtBins, ratio = 3, 10
	var below, above float32
	for d := skirtBins; d < skirtBins+carrierBins; d++ {
		below += s.power[(k-d)&(lookSamples-1)] / carrierBins
		above += s.power[(k+d)&(lookSamples-1)] / carrierBins
	}
	// One side may hold another tone.
	return s.power[k] > ratio*(below+above)/2 || s.steady(k) && s.power[k] > 3*ratio*min(below, above)
}

// inComb reports whether a bin is one of many lines that are whole carriers apart. An OFDM symbol
// with a long prefix is such a comb, and echoes raise some of its teeth far above the rest.
func (s *toneSearch) inComb(k int) bool {
	const leastTeeth, leastShare, ratio = 6, 0.01, 8
	teeth := 0
	for at := k + carrierBins; at < k+lookSamples; at += carrierBins {
		tooth, gap := s.power[at&(lookSamples-1)], s.power[(at+carrierBins/2)&(lookSamples-1)]
		if tooth > max(leastShare*s.power[k], ratio*gap) {
			teeth++
		}
	}
	return teeth >= leastTeeth
}

// standsOut reports whether a bin is above its floor, and has been in every look. The floor is the
// median of bins that are whole carriers away, beyond the skirts of a modulated carrier. It is read
// on the higher side, since a band has edges.
func (s *toneSearch) standsOut(k int) bool {
	if !s.aboveFloor(k, s.power[k]/toneRatio) {
		return false
	}
	for i := range s.bins {
		bins := s.bins[i][:]
		near := max(binPower(bins, k-1), binPower(bins, k), binPower(bins, k+1))
		if !s.aboveFloor(k, near/(toneRatio/3)) {
			return false
		}
	}
	return true
}

// aboveFloor counts where it might sort, since a busy band asks this of nearly every bin.
func (s *toneSearch) aboveFloor(k int, power float32) bool {
	const floorBins = 8
	for _, side := range [...]int{-carrierBins, carrierBins} {
		higher := 0
		for i := 1; i <= floorBins; i++ {
			if s.power[(k+side*i)&(lookSamples-1)] >= power {
				higher++
			}
		}
		if higher >= floorBins/2 {
			return false
		}
	}
	return true
}
