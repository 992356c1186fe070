package node

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"
	"time"

	"tandem/channel"
	"tandem/frame"
)

// cheapRadio holds the faults of a low-cost radio. Levels are in dB over a burst.
type cheapRadio struct {
	imageDB, phaseNoiseDeg float64
	leakDB, saturationDB   float64
	rampSamples            int // for which a burst's gain and phase are still wrong
	dcDB                   float64
	bits                   int
}

// mix adds the mirror image, and phase noise with its corner at a twentieth of the rate.
func (c cheapRadio) mix(x []complex64, rng *rand.Rand) {
	const memory = 0.73
	image, walk := complex(math.Pow(10, c.imageDB/20), 0), 0.0
	for i := range x {
		walk = memory*walk + math.Sqrt(1-memory*memory)*rng.NormFloat64()
		v := complex128(x[i])
		x[i] = complex64((v + image*cmplx.Conj(v)) * cmplx.Rect(1, walk*c.phaseNoiseDeg*math.Pi/180))
	}
}

// transmit ends in Rapp's amplifier of order 3.
func (c cheapRadio) transmit(burst []complex64, rng *rand.Rand) {
	c.mix(burst, rng)
	leak, saturation := complex(size(c.leakDB), 0), size(c.saturationDB)
	for i := range burst {
		up := min(float64(i)/float64(c.rampSamples), 1)
		v := (complex128(burst[i]) + leak) * cmplx.Rect(up*up, (1-up)*math.Pi/2)
		squeeze := math.Pow(1+math.Pow(cmplx.Abs(v)/saturation, 6), -1.0/6)
		burst[i] = complex64(v * complex(squeeze, 0))
	}
}

func (c cheapRadio) receive(x []complex64, rng *rand.Rand) {
	c.mix(x, rng)
	channel.FrontEnd{DC: complex(size(c.dcDB), 0), Bits: c.bits}.Apply(x, 0, 0)
}

func TestDFInALab(t *testing.T) {
	const frames, mayLose = 10, 1
	hackRF := cheapRadio{imageDB: -30, phaseNoiseDeg: 2, leakDB: -25, saturationDB: 9, rampSamples: 20, dcDB: -6, bits: 8}
	lime := cheapRadio{imageDB: -25, phaseNoiseDeg: 1, leakDB: -20, saturationDB: 9, rampSamples: 100, dcDB: -10, bits: 12}
	room := network{
		snrDB: 28, freqHz: testFreqHz, sourcePPM: 20, destinationPPM: -16, seed: 1,
		link: channel.Link{
			Fading: channel.Rayleigh, DopplerHz: 5,
			Paths: []channel.Path{{}, {DelaySamples: 0.3, GainDB: -3}, {DelaySamples: 0.9, GainDB: -12}},
		},
		relays: []path{{id: 1, ppm: -19}, {id: 2, ppm: 12, delaySamples: 2.4}, {id: 3, ppm: 19, delaySamples: 1.3}, {id: 4, ppm: -12, delaySamples: 3.7}},
	}
	lab := func(radio cheapRadio, others ...spoiler) band {
		hears := together(append(others, radio.receive)...)
		return band{network: room, inTransmitters: radio.transmit, atRelays: hears, atDestination: hears, pullCycles: 300 / testRateHz}
	}
	for name, c := range map[string]struct {
		band
		format Format
	}{
		"HackRFs":            {lab(hackRF), format("df-ofdm")},
		"HackRFs and a tone": {lab(hackRF, tone(10, 0.16)), format("df-ofdm")},
		"HackRFs and pulses": {lab(hackRF, pulses(15, 40, 5000)), format("df-ofdm")},
		"Limes at 16-QAM":    {lab(lime), dense("df-ofdm")},
	} {
		for relays := 2; relays <= frame.MaxRelays; relays += 2 {
			t.Run(fmt.Sprintf("%s/%d", name, relays), func(t *testing.T) {
				f, sent := withTurnaround(c.format, 20*time.Millisecond), randomPayloads(16, frames, 300)
				f.Relays, c.relays = relays, room.relays[:relays]
				if got := receive(t, c.carry(t, f, sent)).arrived(t, sent); len(got) < frames-mayLose {
					t.Errorf("of %d frames, only these arrived: %v", frames, got)
				}
			})
		}
	}
}
