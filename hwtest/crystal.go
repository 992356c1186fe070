package hwtest

import (
	"cmp"
	"context"
	"time"

	"tandem/node"
	"tandem/radio"
)

const (
	minCrystalFrames = 10
	maxCrystalFrames = 500
)

// Offset is how a radio's crystal differs from that of a source.
type Offset struct {
	// PPM is how much faster this radio runs. It sees the source's carrier that much too low.
	PPM float64
	// CarrierHz is the median offset of the frames, and 80% of them lie within a span of SpreadHz.
	CarrierHz, SpreadHz float64
	SNRdB               float64
	Frames              int
}

// Crystal listens to a running source, until it has heard enough frames or the time is up.
func Crystal(ctx context.Context, r radio.Radio, d time.Duration) (Offset, error) {
	info := r.Info()
	limited, stop := withDeadline(ctx, info, d)
	defer stop()
	var offsets, snrs []float64
	weak, relayed, left := 0, 0, int64(d.Seconds()*info.RateHz)
	destination, err := node.NewDestination(r, node.DestinationConfig{Observer: node.Observer{
		Samples: func(_ int64, samples [][]complex64, _ bool) {
			left -= int64(len(samples[0]))
			if left <= 0 || len(offsets) >= maxCrystalFrames {
				stop()
			}
		},
		Frame: func(e *node.Event) {
			for _, a := range e.Heard {
				switch {
				case a.ID != 0:
					relayed++
				case a.SNRdB < minSNRdB:
					weak++
				default:
					offsets, snrs = append(offsets, a.CFOHz), append(snrs, a.SNRdB)
				}
			}
		},
	}})
	if err == nil {
		err = destination.Run(limited)
	}
	if err := cmp.Or(err, ctx.Err(), checkSteady(r)); err != nil {
		return Offset{}, err
	}
	switch {
	case weak > len(offsets):
		return Offset{}, failf("the source is too weak to measure: raise its --tx-gain or this --rx-gain, or move them closer")
	case len(offsets) == 0 && relayed > 0:
		return Offset{}, failf("only relays were heard: move this radio to where it hears the source")
	case len(offsets) == 0:
		return Offset{}, failf("no source was heard: start tandem-source --frames forever with the same --rate and --freq (%s)", destination.Diagnosis())
	case len(offsets) < minCrystalFrames:
		return Offset{}, failf("only %d frames were heard, and %d are needed: raise --duration", len(offsets), minCrystalFrames)
	}
	carrierHz := quantile(offsets, 0.5)
	return Offset{
		PPM: -1e6 * carrierHz / info.FreqHz, CarrierHz: carrierHz, SpreadHz: quantile(offsets, 0.9) - quantile(offsets, 0.1),
		SNRdB: quantile(snrs, 0.5), Frames: len(offsets),
	}, nil
}
