package sync

import (
	"math"
	"math/cmplx"
)

// A transmitter's oscillator is pulled as its amplifier comes on, and settles during the beacon.
// The beacon's phase is then a line plus c·e^(−t/τ), and only the line goes on into the body.

// settling is e^(−t/τ) at the beacon's symbols, for one τ.
type settling struct {
	bend [beaconSymbols]float64 // what no line explains of it, at unit size
	// cfo is the error, for a unit of bend, in a carrier offset that a line through the beacon gives.
	cfo float64
}

var settlings = func() (all [5]settling) {
	const bodyAt = 2500 // the time for which the offset is wanted
	var centre, spread float64
	for _, t := range beaconWindows {
		centre += t / beaconSymbols
	}
	for _, t := range beaconWindows {
		spread += (t - centre) * (t - centre)
	}
	for i := range all {
		tau, s := 200*math.Pow(2, float64(i)/2), &all[i]
		var mean, slope, size float64
		for _, t := range beaconWindows {
			mean += math.Exp(-t/tau) / beaconSymbols
			slope += math.Exp(-t/tau) * (t - centre) / spread
		}
		for j, t := range beaconWindows {
			s.bend[j] = math.Exp(-t/tau) - mean - slope*(t-centre)
			size = math.Hypot(size, s.bend[j])
		}
		for j := range s.bend {
			s.bend[j] /= size
		}
		s.cfo = (slope + math.Exp(-bodyAt/tau)/tau) / size
	}
	return all
}()

// fitSettling looks for a bend in the phases of a beacon's symbols, once a line of slope cfo is
// out of them. If one stands clear of the rest, it adds the bend to phases, in cycles, and returns
// the body's carrier offset. jitter is the variance of the noise on one axis of a phasor.
func fitSettling(phases *[beaconSymbols]float64, phasors *[beaconSymbols]complex128, jitter, cfo float64) (bodyCFO float64, found bool) {
	const (
		leastBend = 0.006 // cycles; fading at a walking pace stays below it
		clearly   = 6     // times the energy that the bend leaves
		sigmas    = 5     // of the noise in a phase, since so few phases may leave little by chance
	)
	var level [beaconSymbols]complex128
	var sum complex128
	for s, v := range phasors {
		level[s] = v * turn(-phases[s])
		sum += level[s]
	}
	var left [beaconSymbols]float64
	var energy float64
	for s, v := range level {
		v *= cmplx.Conj(sum)
		if real(v) <= 0 {
			return cfo, false
		}
		left[s] = imag(v) / math.Sqrt(norm(v)) / (2 * math.Pi)
		energy += left[s] * left[s]
	}
	var dots [len(settlings)]float64
	best, bend := &settlings[0], 0.0
	for i := range settlings {
		var dot float64
		for s, v := range &settlings[i].bend {
			dot += v * left[s]
		}
		dots[i] = dot
		if dot*dot > bend*bend {
			best, bend = &settlings[i], dot
		}
	}
	phaseNoise := math.Sqrt(jitter/norm(sum)) * beaconSymbols / (2 * math.Pi)
	if math.Abs(bend) < max(leastBend, sigmas*phaseNoise) || bend*bend < clearly*(energy-bend*bend) {
		return cfo, false
	}
	for s := range phases {
		phases[s] += bend * best.bend[s]
	}
	// Several τ fit almost as well, so each counts by its likelihood.
	variance := max((energy-bend*bend)/(beaconSymbols-3), 1e-12)
	var correction, total float64
	for i, dot := range dots {
		weight := math.Exp((dot*dot - bend*bend) / (2 * variance))
		correction, total = correction+weight*dot*settlings[i].cfo, total+weight
	}
	return cfo - correction/total, true
}
