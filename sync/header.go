package sync

import (
	"math"
	"slices"

	"tandem/dsp"
	"tandem/frame"
)

const (
	beaconSymbols = 2 + frame.HeaderSymbols
	// The beacon's FFT windows start this many samples early, in the middle of the prefix.
	beaconBackoff = frame.Prefix / 2
	// noiseFloor bounds the SNR at 50 dB, so that a noiseless file does not divide by zero.
	noiseFloor = 1e-5
)

// beaconWindows holds the start of each symbol's FFT, from the start of the beacon.
var beaconWindows = func() (at [beaconSymbols]float64) {
	at[0], at[1] = frame.SoundingAt-beaconBackoff, frame.SoundingAt+frame.FFTSize-beaconBackoff
	for s := range frame.HeaderSymbols {
		at[2+s] = float64(frame.HeaderAt + s*frame.SymbolSamples + frame.Prefix - beaconBackoff)
	}
	return at
}()

// headerReader decodes a beacon's header and then, with all its symbols known, measures the burst.
type headerReader struct {
	demodulator demodulator
	smoother    Smoother
	codec       frame.Codec
	sounding    [frame.Carriers]complex64

	symbols [MaxAntennas][beaconSymbols][frame.Carriers]complex64
	channel [MaxAntennas][frame.Carriers]complex64
	values  [frame.HeaderSymbols][frame.Carriers]complex64
	matched [frame.HeaderSymbols][frame.Carriers]complex64
	soft    [frame.HeaderValues]float32
	kept    [beaconSymbols]int
	phases  [beaconSymbols]float64 // of the symbols, in cycles
	jitter  float64                // the variance that noise gives one axis of a symbol's phasor
	work    [frame.Carriers]complex64
	power   [frame.Carriers]float32
	bins    [frame.FFTSize]complex64
}

func newHeaderReader() headerReader {
	return headerReader{demodulator: newDemodulator(), sounding: frame.Sounding()}
}

func (r *headerReader) read(b *Burst) error {
	r.demodulate(b)
	err := r.decode(b)
	if err == frame.ErrHeader && r.discountLoudCarriers(b.Antennas()) { //nolint:errorlint // the sentinel is never wrapped
		err = r.decode(b)
	}
	if err == nil {
		r.measure(b)
	}
	return err
}

func (r *headerReader) decode(b *Burst) error {
	// In weak signal the preamble leaves enough carrier offset to turn the last symbols.
	var err error
	for _, turnPerSymbol := range [...]float64{0, 0.012, -0.012} {
		for s := range r.matched {
			w := complex64(turn(turnPerSymbol * float64(s+1)))
			soft := r.soft[s*frame.Carriers:][:frame.Carriers]
			for i, z := range &r.matched[s] {
				soft[i] = real(z)*real(w) - imag(z)*imag(w)
			}
		}
		err = r.codec.DecodeHeader(&b.Header, &r.soft)
		if err == nil {
			break
		}
	}
	return err
}

// discountLoudCarriers lowers the weight of the carriers on which far more arrived than on most,
// and reports whether there were any. They may lie under an interferer that the stream has not
// removed, which is in both the channel estimate and the symbols.
func (r *headerReader) discountLoudCarriers(antennas int) bool {
	const loud = 2
	var weight [frame.Carriers]float32
	for a := range antennas {
		for s := range r.symbols[a] {
			dsp.Power(r.power[:], r.symbols[a][s][:])
			for k, power := range &r.power {
				weight[k] += power
			}
		}
	}
	r.power = weight
	slices.Sort(r.power[:])
	usual := r.power[frame.Carriers/2]
	if !(r.power[frame.Carriers-1] > 2*loud*usual) {
		return false
	}
	for k, power := range weight {
		weight[k] = 1
		if power > loud*usual {
			weight[k] = usual / power * usual / power
		}
	}
	for s := range r.matched {
		dsp.MulReal(r.matched[s][:], r.matched[s][:], weight[:])
	}
	return true
}

// demodulate fills symbols, a first channel estimate from the sounding, and matched.
func (r *headerReader) demodulate(b *Burst) {
	r.demodulator.tune(b.CFO)
	clear(r.matched[:])
	r.jitter = 0
	for a := range b.Antennas() {
		x, y, h := b.Blanked(a, b.Start, frame.BeaconSamples), &r.symbols[a], &r.channel[a]
		for s, at := range beaconWindows {
			r.demodulator.symbol(&y[s], x, int(at), frame.SegmentOrder(0), false)
		}
		dsp.MulConj(y[0][:], y[0][:], r.sounding[:])
		dsp.MulConj(y[1][:], y[1][:], r.sounding[:])
		dsp.Scale(h[:], y[0][:], 0.5)
		r.work = *h
		dsp.AddScaled(h[:], y[1][:], 0.5)
		dsp.AddScaled(r.work[:], y[1][:], -0.5)
		noise := max(dsp.Energy(r.work[:]), noiseFloor*dsp.Energy(h[:])) / frame.Carriers
		r.smoother.Smooth(h, noise)
		r.jitter += float64(noise) * float64(dsp.Energy(h[:]))
		for s := range r.matched {
			dsp.MulConj(r.work[:], y[2+s][:], h[:])
			dsp.AddScaled(r.matched[s][:], r.work[:], 1)
		}
	}
}

func (r *headerReader) measure(b *Burst) {
	b.Header.Values(&r.values)
	var phasors [beaconSymbols]complex128
	for a := range b.Antennas() {
		y := &r.symbols[a]
		for s := range y {
			if s >= 2 {
				dsp.Mul(y[s][:], y[s][:], r.values[s-2][:])
			}
			phasors[s] += complex128(dsp.Dot(y[s][:], r.channel[a][:]))
		}
	}
	// A symbol that a pulse has struck would pass for noise on the whole burst, so it is left out.
	const mostStruck = 4
	kept := r.kept[:0]
	for s := range beaconSymbols {
		kept = append(kept, s)
	}
	var residual float64
	settles := false
	for {
		// Settling spoils the first symbols too, but their phases are what shows it.
		if !settles {
			residual, settles = r.fitPhases(&phasors, kept)
		}
		struck := r.fitChannel(b, kept)
		if struck < 0 || len(kept) == beaconSymbols-mostStruck {
			break
		}
		kept = slices.Delete(kept, struck, struck+1)
	}
	b.CFO += residual

	b.Power, b.NoisePower = 0, 0
	var profile [len(b.paths)]float32
	for a := range b.Antennas() {
		h := &r.channel[a]
		noise := levelNoise(&b.Noise[a], h, len(kept))
		dsp.Power(b.Gain[a][:], h[:])
		power := max(float64(dsp.Energy(h[:]))-noise*frame.Carriers/float64(len(kept)), noise/100) / frame.FFTSize
		b.Power += power / float64(b.Antennas())
		b.NoisePower += noise / float64(b.Antennas())
		r.addProfile(&profile, h)
	}
	b.setPaths(&profile)
}

// fitPhases sets the phases of the kept symbols, and returns the carrier offset that is left.
func (r *headerReader) fitPhases(phasors *[beaconSymbols]complex128, kept []int) (cfo float64, settles bool) {
	var x [beaconSymbols]complex128
	var times [beaconSymbols]float64
	for i, s := range kept {
		x[i], times[i] = phasors[s], beaconWindows[s]
	}
	cfo = refineFrequency(x[:len(kept)], times[:len(kept)], 0)
	cfo = refineFrequency(x[:len(kept)], times[:len(kept)], cfo)
	for s, t := range beaconWindows {
		r.phases[s] = cfo * t
	}
	if len(kept) < beaconSymbols {
		return cfo, false
	}
	return fitSettling(&r.phases, phasors, r.jitter, cfo)
}

// fitChannel sets channel to the mean of the kept symbols, and b.Noise to the energy that it leaves
// of them. It returns the place in kept of a symbol that fits far worse than the rest, or -1.
func (r *headerReader) fitChannel(b *Burst, kept []int) (struck int) {
	const struckRatio = 3
	var missed [beaconSymbols]float32
	var total, floor float32
	for a := range b.Antennas() {
		y, h, noise := &r.symbols[a], &r.channel[a], &b.Noise[a]
		clear(h[:])
		for _, s := range kept {
			dsp.AddScaled(h[:], y[s][:], complex64(scale(turn(-r.phases[s]), 1/float64(len(kept)))))
		}
		floor += noiseFloor * dsp.Energy(h[:])
		clear(noise[:])
		for i, s := range kept {
			r.work = y[s]
			dsp.AddScaled(r.work[:], h[:], complex64(-turn(r.phases[s])))
			dsp.Power(r.power[:], r.work[:])
			dsp.AddReals(noise[:], noise[:], r.power[:])
			energy := dsp.Energy(r.work[:])
			missed[i], total = missed[i]+energy, total+energy
		}
	}
	for i, energy := range missed {
		if energy > missed[struck] {
			struck = i
		}
	}
	if missed[struck] <= struckRatio*max((total-missed[struck])/float32(len(kept)-1), floor) {
		return -1
	}
	return struck
}

// levelNoise turns the energy left of so many symbols into the noise on each carrier, and returns
// its mean. One level serves for all carriers but those that stand well above it, as under a tone.
func levelNoise(noise *[frame.Carriers]float32, h *[frame.Carriers]complex64, symbols int) float64 {
	const standsOut = 2.5
	floor := max(noiseFloor*dsp.Energy(h[:])/frame.Carriers, 1e-30)
	var mean float32
	for i := range noise {
		noise[i] = max(noise[i]/float32(symbols-1), floor)
		mean += noise[i] / frame.Carriers
	}
	var level, count float32
	for _, n := range noise {
		if n <= standsOut*mean {
			level, count = level+n, count+1
		}
	}
	level /= count
	for i, n := range noise {
		if n <= standsOut*level {
			noise[i] = level
		}
	}
	return float64(mean)
}

// addProfile adds the power of h's impulse response at each lag.
func (r *headerReader) addProfile(profile *[2*maxPathLag + 1]float32, h *[frame.Carriers]complex64) {
	clear(r.bins[:])
	for i, bin := range &frame.SegmentOrder(0).Bin {
		r.bins[bin] = h[i]
	}
	r.demodulator.fft.Inverse(r.bins[:], r.bins[:])
	for i := range profile {
		profile[i] += float32(norm(complex128(r.bins[(i-maxPathLag+beaconBackoff)&(frame.FFTSize-1)])))
	}
}

// setPaths keeps the lags that matter, and finds the strongest path to a fraction of a sample.
func (b *Burst) setPaths(profile *[2*maxPathLag + 1]float32) {
	peak := maxPathLag
	for i := 1; i < len(profile)-1; i++ {
		if profile[i] > profile[peak] {
			peak = i
		}
	}
	noise := float32(b.NoisePower) * float32(b.Antennas()) / beaconSymbols
	least := min(max(profile[peak]/32, 6*noise), profile[peak])
	for i, power := range profile {
		b.paths[i] = 0
		if power >= least {
			b.paths[i] = max(power, 1e-30)
		}
	}
	// For a pulse sinc(52t/64), this ratio of amplitudes is within 0.02 of the peak's place.
	before, here, after := math.Sqrt(float64(profile[peak-1])), math.Sqrt(float64(profile[peak])), math.Sqrt(float64(profile[peak+1]))
	b.Fraction = float64(peak - maxPathLag)
	if here > 0 {
		const onTime = 0.2 // a neighbour's amplitude when the path falls on a sample
		side := max(before, after) / here
		b.Fraction += math.Copysign(0.5*math.Pow(max(side-onTime, 0)/(1-onTime), 0.85), after-before)
	}
}
