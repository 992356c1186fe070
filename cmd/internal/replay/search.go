package replay

import (
	"cmp"
	"context"
	"math"
	"math/cmplx"
	"slices"

	"tandem/dsp"
	"tandem/frame"
	"tandem/internal/recording"
	"tandem/internal/recording/sample"
	"tandem/sync"
)

const (
	// The search takes the stretches of the file's start in which the power changes most.
	searchedSamples = 1 << 26
	stretchSamples  = 1 << 17
	stretches       = 4
	// maxRatio is the most by which a file's rate may exceed the waveform's.
	maxRatio = 32
	// overlapSamples holds a beacon at that ratio.
	overlapSamples = maxRatio * frame.BeaconSamples
	// likelyPlaces is how many of the chips' best matches are looked at closely.
	likelyPlaces = 8
)

// sighting is a beacon that was read at some ratio of the file's rate to the waveform's.
type sighting struct {
	ratio        float64
	offsetCycles float64 // of the carrier from the file's centre, for each of the file's samples
	mirrored     bool
	snrDB        float64
}

// search looks for a beacon at each ratio, anywhere in the band. The best sighting comes first.
func search(ctx context.Context, in *recording.Reader, ratios []float64, samples int) (found []sighting) {
	var places []place
	stretches := burstyStretches(ctx, in, samples)
	sums := make([]complex128, stretchSamples/4)
	for _, ratio := range ratios {
		best := place{}
		for _, x := range stretches {
			if p := matchChips(x, ratio, sums); p.match > best.match && p.standsOut() {
				best = p
			}
		}
		if best.match > 0 && ctx.Err() == nil {
			places = append(places, best)
		}
	}
	slices.SortFunc(places, func(a, b place) int { return cmp.Compare(b.match, a.match) })
	for _, p := range places[:min(len(places), likelyPlaces)] {
		if s, ok := p.readBeacon(); ok {
			found = append(found, s)
		}
	}
	slices.SortStableFunc(found, func(a, b sighting) int { return cmp.Compare(b.snrDB, a.snrDB) })
	return found
}

// burstyStretches returns the first antenna's samples, without DC.
func burstyStretches(ctx context.Context, in *recording.Reader, samples int) (kept [][]complex64) {
	var steps []float64
	x, dst := make([]complex64, 0, stretchSamples), make([][]complex64, in.Channels)
	for c := range dst {
		dst[c] = make([]complex64, 1<<12)
	}
	for read, ended := 0, false; !ended; {
		b, err := in.Read(ctx, dst)
		read += b.N
		x, ended = append(x, dst[0][:b.N]...), err != nil || read >= samples
		if len(x)+len(dst[0]) <= stretchSamples && !ended {
			continue
		}
		step := greatestStep(x)
		if at, _ := slices.BinarySearch(steps, -step); step > 0 && at < stretches {
			steps, kept = slices.Insert(steps, at, -step), slices.Insert(kept, at, withoutDC(x))
			steps, kept = steps[:min(len(steps), stretches)], kept[:min(len(kept), stretches)]
		}
		x = append(x[:0], x[max(0, len(x)-overlapSamples):]...)
	}
	return kept
}

// greatestStep is the largest step in power between blocks, which marks the edge of a burst.
func greatestStep(x []complex64) (most float64) {
	const blockSamples = 1024
	var powers []float64
	for block := range slices.Chunk(x, blockSamples) {
		powers = append(powers, float64(dsp.Energy(block)))
	}
	for i := 2; i < len(powers); i++ {
		if step := math.Abs(powers[i] - powers[i-2]); step > most && !math.IsInf(step, 0) {
			most = step
		}
	}
	return most
}

func withoutDC(x []complex64) []complex64 {
	clean := slices.Clone(x)
	var sum complex128
	for i, v := range clean {
		if !(cmplx.Abs(complex128(v)) < 1e15) {
			clean[i] = 0
		}
		sum += complex128(clean[i])
	}
	mean := complex64(sum / complex(float64(len(x)), 0))
	for i := range clean {
		clean[i] -= mean
	}
	return clean
}

// place is where the chips may begin.
type place struct {
	x     []complex64
	at    int
	ratio float64
	match float64
}

// standsOut reports whether noise could not have matched so well. For noise of power N, a match is
// exponential with a mean of (Chips−1)·N²/L, and the best of a million tries is 14 times that.
func (p place) standsOut() bool {
	chipSamples := frame.ChipSamples * p.ratio
	chips := p.x[p.at:][:int(frame.Chips*chipSamples)]
	power := float64(dsp.Energy(chips)) / float64(len(chips))
	return p.match > 20*(frame.Chips-1)*power*power/chipSamples
}

// matchChips finds the peak of |Σ s[c]·s[c+1]·P[c]| / L,
// where s is the chips' signs and P[c] the sum of x[n+L]·x*[n] over chip c, of L samples.
// An offset turns every P alike, so one pass serves the whole band.
func matchChips(x []complex64, ratio float64, sums []complex128) place {
	chipSamples, signs := frame.ChipSamples*ratio, frame.ChipSigns()
	const steps = 4 // tried within each chip
	lag := int(math.Round(chipSamples))
	edge := func(step int) int { return int(float64(step) * chipSamples / steps) }
	for i := 0; edge(i+1)+lag <= len(x); i++ {
		from, to := edge(i), edge(i+1)
		sums[i+1] = sums[i] + complex128(dsp.Dot(x[from+lag:to+lag], x[from:to]))
	}
	best := place{x: x, ratio: ratio}
	for i := 0; edge(i)+int(frame.BeaconSamples*ratio) < len(x); i++ {
		var sum complex128
		for c := range frame.Chips - 1 {
			if p := sums[i+steps*(c+1)] - sums[i+steps*c]; signs[c] == signs[c+1] {
				sum += p
			} else {
				sum -= p
			}
		}
		if match := (real(sum)*real(sum) + imag(sum)*imag(sum)) / (chipSamples * chipSamples); match > best.match {
			best.at, best.match = edge(i), match
		}
	}
	return best
}

// readBeacon tries offsets across the band, close enough together for the receiver to acquire one.
func (p place) readBeacon() (best sighting, ok bool) {
	const marginSamples = 512 // of the waveform
	from, to := p.at-int(marginSamples*p.ratio), p.at+int((frame.BeaconSamples+marginSamples)*p.ratio)
	excerpt := p.x[max(from, 0):min(to, len(p.x))]
	resampler, err := dsp.NewStagedResampler(p.ratio, 1)
	if err != nil {
		return sighting{}, false
	}
	shifted, stepCycles := make([]complex64, len(excerpt)), 1.3*sync.MaxCFO/p.ratio
	steps := int(0.5 / stepCycles)
	var narrow []complex64
	stream := sync.NewStream(1)
	finder := sync.NewFinder(stream)
	for step := -steps; step <= steps; step++ {
		dsp.Mix(shifted, excerpt, 0, -float64(step)*stepCycles)
		narrow = resampler.Flush(resampler.Process(narrow[:0], shifted))
		for _, mirrored := range []bool{false, true} {
			b, found := findBurst(stream, finder, narrow, mirrored)
			if found && (!ok || b.SNRdB() > best.snrDB) {
				best, ok = sighting{p.ratio, float64(step)*stepCycles + b.CFO/p.ratio, false, b.SNRdB()}, true
				if mirrored {
					best.mirrored, best.offsetCycles = true, -float64(step)*stepCycles+b.CFO/p.ratio
				}
			}
		}
	}
	return best, ok
}

func findBurst(s *sync.Stream, finder *sync.Finder, x []complex64, mirrored bool) (*sync.Burst, bool) {
	s.Restart(0)
	finder.Restart()
	b := new(sync.Burst)
	space := s.Space(len(x))[0][:len(x)]
	copy(space, x)
	if mirrored {
		sample.SwapIQ(space)
	}
	s.Commit(len(x))
	s.Pad(2 * frame.BeaconSamples)
	result := sync.BadHeader
	for result == sync.BadHeader {
		result = finder.Next(b, int64(len(x)))
	}
	return b, result == sync.Found
}
