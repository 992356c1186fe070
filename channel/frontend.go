package channel

import (
	"cmp"
	"math"
	"math/cmplx"

	"tandem/dsp"
)

// FrontEnd holds a receiver's faults, in the order in which they act. The zero value has none.
type FrontEnd struct {
	NoiseRMS float64 // amplitude of white Gaussian noise, so its power is NoiseRMS²
	// IQGainDB and IQPhaseDeg are the errors g and φ of the Q branch: Q' = g·(Q·cos φ + I·sin φ).
	IQGainDB, IQPhaseDeg float64
	DC                   complex128
	Clip                 bool // limit I and Q to ±1
	Bits                 int  // of the converter, which also clips; 0 means no quantisation
}

func (f FrontEnd) validate() error {
	err := cmp.Or(
		within("noise_db", max(20*math.Log10(f.NoiseRMS), -300), -300, 40),
		within("iq_gain_db", f.IQGainDB, -6, 6),
		within("iq_phase_deg", f.IQPhaseDeg, -45, 45),
		within("dc_db", max(20*math.Log10(cmplx.Abs(f.DC)), -300), -300, 0),
	)
	if f.Bits != 0 {
		err = cmp.Or(err, within("bits", float64(f.Bits), 2, 24))
	}
	return err
}

// Apply passes one antenna's samples through the front end, in place. The noise depends only on
// the seed and each sample's time; x[0] has time at. Give each antenna a seed of its own.
func (f FrontEnd) Apply(x []complex64, at int64, seed uint64) {
	if f.NoiseRMS != 0 {
		key(seed).at(0).addNoise(x, at, float32(f.NoiseRMS))
	}
	if f.IQGainDB != 0 || f.IQPhaseDeg != 0 || f.DC != 0 {
		q := complex64(cmplx.Rect(amplitude(f.IQGainDB), f.IQPhaseDeg*math.Pi/180))
		dc := complex64(f.DC)
		for n, v := range x {
			x[n] = complex(real(v), imag(v)*real(q)+real(v)*imag(q)) + dc
		}
	}
	if f.Clip || f.Bits > 0 {
		dsp.Clip(x, 1)
	}
	if f.Bits > 0 {
		levels := math.Ldexp(1, f.Bits-1)
		step, values := 1/levels, dsp.Floats(x)
		for n, v := range values {
			code := math.RoundToEven(float64(v) * levels)
			if code == levels { // two's complement has no code for +1
				code--
			}
			values[n] = float32(code * step)
		}
	}
}
