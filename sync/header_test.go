package sync

import (
	"math"
	"math/rand/v2"
	"testing"

	"tandem/frame"
)

// In weak signal the preamble can miss the carrier by enough to turn the last symbols right over.
func TestHeaderIsReadWithTheCarrierMisjudgedEitherWay(t *testing.T) {
	const trials, cyclesPerSymbol = 40, 0.035
	rng, reader := rand.New(rand.NewPCG(6, 6)), newHeaderReader()
	for _, cfo := range []float64{cyclesPerSymbol / frame.SymbolSamples, -cyclesPerSymbol / frame.SymbolSamples} {
		read := 0
		for range trials {
			x, s := beaconAt(rng, 500, cfo, 3), NewStream(1)
			s.Commit(copy(s.Space(len(x))[0], x))
			b := Burst{Start: 500, stream: s}
			err := reader.read(&b)
			if err == nil && math.Abs(b.CFO/cfo-1) < 0.25 {
				read++
			}
		}
		if read < trials*9/10 {
			t.Errorf("with the carrier off by %.2g, %d of %d headers were read", cfo, read, trials)
		}
	}
}

// Ten noisy phases now and then lie along a bend by chance. Taken for a settling carrier, that
// would move the offset by many times its usual error.
func TestNoiseDoesNotPassForASettlingCarrier(t *testing.T) {
	const trials, mostError = 3000, 1e-4 // cycles a sample: ten times the usual
	rng, reader := rand.New(rand.NewPCG(7, 7)), newHeaderReader()
	for trial := range trials {
		x, s := beaconAt(rng, 500, 0, 3), NewStream(1)
		s.Commit(copy(s.Space(len(x))[0], x))
		b := Burst{Start: 500, stream: s}
		err := reader.read(&b)
		if err != nil || math.Abs(b.CFO) > mostError {
			t.Errorf("trial %d: a carrier offset of %.2g, and error %v", trial, b.CFO, err)
		}
	}
}
