package replay

import (
	"context"
	"math"
	"slices"

	"tandem/dsp"
	"tandem/internal/recording"
)

// burstyStretches returns the first antenna's samples, without DC and at unit power.
func burstyStretches(ctx context.Context, in *recording.Reader, samples int) (kept [][]complex64) {
	var steps []float64 // negated, in rising order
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
			var room []complex64
			if last := stretches - 1; len(kept) > last {
				room, steps, kept = kept[last], steps[:last], kept[:last]
			}
			steps, kept = slices.Insert(steps, at, -step), slices.Insert(kept, at, append(room[:0], x...))
		}
		x = append(x[:0], x[max(0, len(x)-overlapSamples):]...)
	}
	for _, x := range kept {
		normalise(x)
	}
	return kept
}

// greatestStep is the largest step in power between blocks, which marks the edge of a burst.
func greatestStep(x []complex64) (most float64) {
	const blockSamples = 1024
	var powers [stretchSamples / blockSamples]float64
	for i := 0; i*blockSamples < len(x); i++ {
		powers[i] = float64(dsp.Energy(x[i*blockSamples : min((i+1)*blockSamples, len(x))]))
		if i < 2 {
			continue
		}
		if step := math.Abs(powers[i] - powers[i-2]); step > most && !math.IsInf(step, 0) {
			most = step
		}
	}
	return most
}

// normalise removes invalid values and DC, and scales x so that its fourth powers fit a float32.
func normalise(x []complex64) {
	const largest = 1e15
	var sum complex128
	for i, v := range x {
		if !(math.Abs(float64(real(v))) < largest && math.Abs(float64(imag(v))) < largest) {
			x[i] = 0
		}
		sum += complex128(x[i])
	}
	dsp.AddConst(x, x, -complex64(sum/complex(float64(len(x)), 0)))
	if power := float64(dsp.Energy(x)) / float64(len(x)); power > 0 {
		dsp.Scale(x, x, complex(float32(1/math.Sqrt(power)), 0))
	}
}
