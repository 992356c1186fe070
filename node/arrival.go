package node

import (
	"math"
	"slices"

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

// channel returns that of the burst just found, in the memory given. It is empty unless the
// observer wants it.
func (l *listener) channel(memory Channel) Channel {
	c := memory[:0]
	for antenna := 0; l.observer.Channels && antenna < l.info.RxChannels; antenna++ {
		c = append(c, [frame.Carriers]complex64{})
		l.finder.Channel(&c[antenna], antenna)
	}
	return c
}

// addArrival inserts a burst into Heard at index i, and its channel, if it has one, into Channels.
func (e *Event) addArrival(i int, a Arrival, c Channel) {
	e.Heard = slices.Insert(e.Heard, i, a)
	if len(c) > 0 {
		e.Channels = slices.Insert(e.Channels, i, c)
	}
}

// rounded drops the digits that no measurement here supports.
func rounded(x float64) float64 { return math.Round(x*100) / 100 }

func (l *listener) reportBadHeader() {
	e := l.newEvent(nil, nil, frame.Layout{})
	e.AtSample, e.Samples = l.burst.Start, frame.BeaconSamples
	l.report(BadHeader)
}
