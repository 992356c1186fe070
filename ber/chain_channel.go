package ber

import (
	"math"
	"math/cmplx"

	"tandem/channel"
	"tandem/frame"
	"tandem/radio"
)

const (
	chainRateHz = 2e6
	chainFreqHz = 915e6
	crystalPPM  = 20 // each crystal is within this

	// A frame starts this far into its window and up to as much again, so that it meets the
	// receivers' block boundaries at random.
	leadSamples = 256
	// tailSamples after a burst, its interpolation and its drift have ended.
	tailSamples = 256
)

// link is a flat channel. Its gains, by sending and then receiving antenna,
// include the sender's share of the total power.
type link struct {
	gain         [channel.MaxAntennas][2]complex128
	delaySamples float64
}

// powerGain is that between the two first antennas.
func (l *link) powerGain() float64 { return real(l.gain[0][0] * cmplx.Conj(l.gain[0][0])) }

// frameDraw is all that is random about a frame but its noise. Even the
// crystals are new, so that frames are independent trials.
type frameDraw struct {
	sourcePPM, destinationPPM float64
	direct                    link
	relays                    [frame.MaxRelays]struct {
		ppm           float64
		first, second link
	}
}

// draw takes the same numbers from r whatever the settings are, so that curves
// with one seed meet the same fades.
func (c *chain) draw(r *random) (d frameDraw) {
	crystal := func() float64 { return crystalPPM * (2*r.channel.Float64() - 1) }
	newLink := func(power, delaySamples float64) (l link) {
		for from := range l.gain {
			for to := range l.gain[from] {
				h := complex128(r.fade(1))
				if !c.fades {
					h = cmplx.Rect(1, cmplx.Phase(h))
				}
				l.gain[from][to] = h * complex(math.Sqrt(power), 0)
			}
		}
		l.delaySamples = delaySamples
		return l
	}
	sourceShare, relayShare := c.powerShares()
	lead := leadSamples * (1 + r.channel.Float64())
	d.sourcePPM, d.destinationPPM = crystal(), crystal()
	d.direct = newLink(sourceShare*c.directGain, lead)
	for i := range d.relays {
		relay := &d.relays[i]
		// Each relay's sample clock has its own phase, which the second hop takes back.
		phase, late := r.channel.Float64(), randomDelaySamples*r.channel.Float64()
		if i < len(c.delays) {
			late = c.delays[i]
		}
		relay.ppm = crystal()
		relay.first, relay.second = newLink(sourceShare, lead+phase-1), newLink(relayShare, late+1-phase)
	}
	return d
}

// carry adds to dst what a receiver hears of bursts, whose times count from dst's start.
func (l *link) carry(dst [][]complex64, bursts []radio.Burst, txPPM, rxPPM float64) error {
	const leastGainDB = -300
	for _, b := range bursts {
		for from := range b.Samples {
			for to := range dst {
				size, phase := cmplx.Polar(l.gain[from][to])
				hop := channel.Hop{RateHz: chainRateHz, FreqHz: chainFreqHz, TxPPM: txPPM, RxPPM: rxPPM, Link: channel.Link{
					GainDB:       max(20*math.Log10(size), leastGainDB),
					DelaySamples: float64(b.At) + l.delaySamples,
					Paths:        []channel.Path{{PhaseDeg: phase * 180 / math.Pi}},
				}}
				if err := hop.Add(dst[to:to+1], b.Samples[from:from+1]); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// addFastNoise is [random.addNoise] by the channel's generator, which is the faster on long runs.
func (r *random) addFastNoise(x []complex64, variance float64) {
	channel.FrontEnd{NoiseRMS: math.Sqrt(variance)}.Apply(x, 0, r.data.Uint64())
}
