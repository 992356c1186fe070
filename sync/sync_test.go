package sync

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"tandem/dsp"
	"tandem/frame"
)

func gaussian(rng *rand.Rand, variance float64) complex64 {
	return complex64(scale(complex(rng.NormFloat64(), rng.NormFloat64()), math.Sqrt(variance/2)))
}

// beaconAt returns noise with a beacon at a fractional time, by plain sinc interpolation.
func beaconAt(rng *rand.Rand, at, cfo, snrDB float64) []complex64 {
	beacon, x := make([]complex64, frame.BeaconSamples), make([]complex64, 3072)
	frame.NewModulator().Beacon(beacon, &frame.Header{Relays: 1, PayloadBytes: 1, Seq: uint16(rng.Uint32())})
	for lag := -24; lag <= 24; lag++ {
		t := math.Pi * (float64(lag) - (at - math.Floor(at)) + 1e-9)
		dsp.AddScaled(x[int(at)+lag:][:len(beacon)], beacon, complex(float32(math.Sin(t)/t*math.Cos(t/50)), 0))
	}
	dsp.Mix(x, x, rng.Float64(), cfo)
	for i := range x {
		x[i] += gaussian(rng, frame.Level*frame.Level*math.Pow(10, -snrDB/10))
	}
	return x
}

func find(x []complex64) (b Burst, sighting Sighting) {
	s := NewStream(1)
	f := NewFinder(s)
	s.Commit(copy(s.Space(len(x))[0], x))
	sighting = f.Next(&b, math.MaxInt64)
	return b, sighting
}

func TestTimeCarrierAndSNRAreMeasured(t *testing.T) {
	const snrDB, trials = 15, 200
	rng := rand.New(rand.NewPCG(1, 1))
	var squares float64
	for i := range trials {
		at, cfo := 500+64*rng.Float64(), 0.14*(float64(i)/(trials-1)-0.5)
		b, sighting := find(beaconAt(rng, at, cfo, snrDB))
		if sighting != Found || math.Abs(float64(b.Start)+b.Fraction-at) > 0.15 || math.Abs(b.SNRdB()-snrDB) > 0.8 {
			t.Fatalf("a beacon at %.2f with offset %.4f gave sighting %d at %.2f, %.1f dB", at, cfo, sighting, float64(b.Start)+b.Fraction, b.SNRdB())
		}
		squares += (b.CFO - cfo) * (b.CFO - cfo) / trials
	}
	// The Cramér-Rao bound for the 768 samples of sounding and header.
	bound := math.Sqrt(6/(math.Pow(10, snrDB/10.0)*768*768*768)) / (2 * math.Pi)
	if rms := math.Sqrt(squares); rms > 1.4*bound {
		t.Errorf("the carrier is off by %.2g RMS; the bound is %.2g", rms, bound)
	}
}

func TestHeadersAreReadBelowTheNoise(t *testing.T) {
	const trials = 300
	rng, found := rand.New(rand.NewPCG(2, 2)), 0
	for range trials {
		if _, sighting := find(beaconAt(rng, 500+64*rng.Float64(), 0.1*(rng.Float64()-0.5), -2)); sighting == Found {
			found++
		}
	}
	if found < trials*97/100 {
		t.Errorf("%d of %d headers read at -2 dB", found, trials)
	}
}

// Wherever a burst starts, and whichever carrier falls on DC, DC is not taken for noise.
func TestDCLeavesABurstClean(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 5))
	for trial := range 600 {
		at, leastDB := 300+rng.Float64()*256, 35.0
		if trial%4 == 0 {
			at, leastDB = 24+rng.Float64()*200, 18 // with no quiet block to measure DC in
		}
		cfo, dc := 0.1*(rng.Float64()-0.5), complex64(cmplx.Rect(frame.Level*math.Pow(10, 0.5-2*rng.Float64()), 1))
		x := beaconAt(rng, math.Floor(at), cfo, 40)
		dsp.AddConst(x, x, dc)
		if b, sighting := find(x); sighting != Found || b.SNRdB() < leastDB {
			t.Errorf("at %.0f, offset %.4f, DC %.3f: sighting %d at %.1f dB", at, cfo, dc, sighting, b.SNRdB())
		}
	}
}

func TestSmootherRemovesNoiseAndKeepsEchoes(t *testing.T) {
	const noise, trials = 0.01, 100
	rng := rand.New(rand.NewPCG(3, 3))
	var s Smoother
	for _, spread := range []float64{0, 3, 12} {
		share := (2.6*spread + 5) / frame.Carriers // each polynomial kept keeps its noise
		var left float64
		for range trials {
			var exact, h [frame.Carriers]complex64
			delay, echo := 64*rng.Float64(), cmplx.Rect(0.5, 7*rng.Float64())
			for i := range h {
				k := -2 * math.Pi * float64(frame.Frequency(i)) / frame.FFTSize
				exact[i] = complex64(cmplx.Rect(1, k*delay) * (1 + echo*cmplx.Rect(1, k*spread)))
				h[i] = exact[i] + gaussian(rng, noise)
			}
			s.Smooth(&h, noise)
			dsp.AddScaled(h[:], exact[:], -1)
			left += float64(dsp.Energy(h[:])) / (frame.Carriers * noise * trials)
		}
		if left > share {
			t.Errorf("an echo after %v samples: %.2f of the noise is left, want under %v", spread, left, share)
		}
	}
}

func TestWindowServesEveryArrival(t *testing.T) {
	layout := frame.Layout{Senders: 2, SpreadSamples: 13}
	burst := func(id int, delay int64, power float32) *Burst {
		b := &Burst{Header: frame.Header{Sender: id}, Start: int64(layout.BeaconAt(id)) + delay}
		b.paths[maxPathLag] = power
		return b
	}
	for _, delay := range []int64{-13, -8, 0, 8, 13} {
		// Each arrival allows the 17 windows from its own start to the end of its prefix.
		got := Window([]*Burst{burst(1, 0, 0.05), burst(2, delay, 1)}, layout, 16) - int64(layout.BodyAt(1))
		if got < max(0, delay) || got > 16+min(0, delay) {
			t.Errorf("a strong relay %d samples after a weak one: the window opens at %d", delay, got)
		}
	}
}

func TestTurn(t *testing.T) {
	for c := -3.0; c < 3; c += 0.00137 {
		if miss := cmplx.Abs(turn(c) - cmplx.Rect(1, 2*math.Pi*c)); miss > 1e-6 {
			t.Fatalf("%v cycles: off by %g", c, miss)
		}
	}
}

func BenchmarkIdleSearch(b *testing.B) {
	rng, x := rand.New(rand.NewPCG(4, 4)), make([]complex64, 1<<20)
	for i := range x {
		x[i] = gaussian(rng, 1e-4)
	}
	s := NewStream(1)
	f := NewFinder(s)
	var burst Burst
	for at := 0; b.Loop(); at = (at + 8192) % len(x) {
		s.Commit(copy(s.Space(8192)[0], x[at:]))
		for f.Next(&burst, math.MaxInt64) != NeedSamples {
			continue
		}
		s.Release(f.Oldest())
	}
	b.ReportMetric(float64(s.Next())/1e6/b.Elapsed().Seconds(), "MS/s")
}
