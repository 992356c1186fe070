package node

import (
	"testing"
	"time"

	"tandem/dsp"
	"tandem/frame"
)

func TestHackRFFormatSuitsEveryRateAndFrame(t *testing.T) {
	for _, rateHz := range []float64{250e3, 1e6, 2e6, 10e6, 20e6} {
		for _, deviceRateHz := range []float64{0, 1e6, 2e6, 8e6, 20e6} {
			if deviceRateHz != 0 && deviceRateHz < rateHz {
				continue
			}
			blockSeconds := 131072 / 8e6
			if deviceRateHz != 0 {
				blockSeconds = max(blockSeconds, 131072/deviceRateHz)
			}
			for _, frameBytes := range []int{1, 1000, frame.MaxPayloadBytes} {
				f := HackRFFormat(Format{Mod: dsp.QPSK, FEC: frame.FEC12}, rateHz, deviceRateHz, frameBytes)
				if _, err := newPlan(f, frameBytes, rateHz, 1); err != nil || f.Batch < 2 {
					t.Errorf("%g, %g, %d bytes: batch %d, %v", rateHz, deviceRateHz, frameBytes, f.Batch, err)
				}
				if f.Turnaround-50*time.Millisecond < time.Duration(6*blockSeconds*1e9) || float64(f.MaxDelaySamples)/rateHz < 2*blockSeconds+0.02 {
					t.Errorf("%g, %g: a HackRF cannot keep %+v", rateHz, deviceRateHz, f)
				}
			}
		}
	}
}
