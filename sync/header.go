package sync

import (
	"math"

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
	work    [frame.Carriers]complex64
	power   [frame.Carriers]float32
	bins    [frame.FFTSize]complex64
}

func newHeaderReader() headerReader {
	return headerReader{demodulator: newDemodulator(), sounding: frame.Sounding()}
}

func (r *headerReader) read(b *Burst) error {
	r.demodulate(b)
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
		if err = r.codec.DecodeHeader(&b.Header, &r.soft); err == nil {
			r.measure(b)
			break
		}
	}
	return err
}

// demodulate fills symbols, a first channel estimate from the sounding, and matched.
func (r *headerReader) demodulate(b *Burst) {
	r.demodulator.tune(b.CFO)
	clear(r.matched[:])
	for a := range b.Antennas() {
		x, y, h := b.Samples(a, b.Start, frame.BeaconSamples), &r.symbols[a], &r.channel[a]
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
	residual := refineFrequency(phasors[:], beaconWindows[:], 0)
	residual = refineFrequency(phasors[:], beaconWindows[:], residual)
	b.CFO += residual

	b.Power, b.NoisePower = 0, 0
	var profile [len(b.paths)]float32
	for a := range b.Antennas() {
		y, h := &r.symbols[a], &r.channel[a]
		clear(h[:])
		for s := range y {
			dsp.AddScaled(h[:], y[s][:], complex64(scale(turn(-residual*beaconWindows[s]), 1.0/beaconSymbols)))
		}
		noise := r.measureNoise(&b.Noise[a], y, h, residual)
		dsp.Power(b.Gain[a][:], h[:])
		power := max(float64(dsp.Energy(h[:]))-noise*frame.Carriers/beaconSymbols, noise/100) / frame.FFTSize
		b.Power += power / float64(b.Antennas())
		b.NoisePower += noise / float64(b.Antennas())
		r.addProfile(&profile, h)
	}
	b.setPaths(&profile)
}

// measureNoise fills the noise on each carrier and returns its mean. One level serves for all
// carriers but those that stand well above it, as under a tone.
func (r *headerReader) measureNoise(noise *[frame.Carriers]float32, y *[beaconSymbols][frame.Carriers]complex64,
	h *[frame.Carriers]complex64, residualCFO float64) float64 {
	const standsOut = 2.5
	clear(noise[:])
	for s := range y {
		dsp.AddScaled(y[s][:], h[:], complex64(-turn(residualCFO*beaconWindows[s])))
		dsp.Power(r.power[:], y[s][:])

		for i, power := range &r.power {
			noise[i] += power
		}
	}
	floor := max(noiseFloor*dsp.Energy(h[:])/frame.Carriers, 1e-30)
	var mean float32
	for i := range noise {
		noise[i] = max(noise[i]/(beaconSymbols-1), floor)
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
		if b.paths[i] = 0; power >= least {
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
