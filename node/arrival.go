package node

import (
	"math"

	"tandem/frame"
	"tandem/sync"
)

func (l *listener) arrival(b *sync.Burst, layout frame.Layout) Arrival {
	a := Arrival{
		ID:       b.Header.Sender,
		AtSample: b.Start,
		Samples:  int64(layout.BurstSamples(b.Header.Sender)),
		SNRdB:    rounded(b.SNRdB()),
		LevelDB:  rounded(10 * math.Log10(b.Power)),
		CFOHz:    math.Round(b.CFO * l.info.RateHz),
	}
	if a.ID > 0 {
		a.FirstHopSNRdB = float64(b.Header.HeardSNRdB)
	}
	return a
}

// rounded drops the digits that no measurement here supports.
func rounded(x float64) float64 { return math.Round(x*100) / 100 }

func (l *listener) reportBadHeader() {
	e := l.newEvent(nil, nil, frame.Layout{})
	e.AtSample, e.Samples = l.burst.Start, frame.BeaconSamples
	l.report(BadHeader)
}
