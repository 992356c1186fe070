package replay

import (
	"cmp"
	"context"
	"slices"

	"tandem/frame"
	"tandem/internal/recording"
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
	matcher, reader := newChipMatcher(), newBeaconReader()
	for _, ratio := range ratios {
		best := place{}
		for _, x := range stretches {
			if p := matcher.bestPlace(x, ratio); p.match > best.match && p.standsOut() {
				best = p
			}
		}
		if best.match > 0 && ctx.Err() == nil {
			places = append(places, best)
		}
	}
	slices.SortFunc(places, func(a, b place) int { return cmp.Compare(b.match, a.match) })
	for _, p := range places[:min(len(places), likelyPlaces)] {
		if s, ok := reader.read(p); ok {
			found = append(found, s)
		}
	}
	slices.SortStableFunc(found, func(a, b sighting) int { return cmp.Compare(b.snrDB, a.snrDB) })
	return found
}
