package sync

import (
	"tandem/dsp"
	"tandem/frame"
)

// HasBody reports whether the beacon of a burst that this finder found is followed by more than
// noise, in a body of so many samples that has arrived. It looks at a few stretches spread over
// the body, so that neither a fade nor another's burst decides.
func (f *Finder) HasBody(b *Burst, bodySamples int) bool {
	const stretches, needed, mostSymbols = 8, 3, 8
	step := bodySamples / stretches
	symbols := min(max(step/frame.FFTSize, 1), mostSymbols)
	// On each carrier, a weak body must keep a quarter of the beacon's power. A strong one may
	// fade by 20 dB.
	power := b.Power * frame.FFTSize / frame.Carriers
	least := b.NoisePower + min(power/4, b.NoisePower+power/100)

	d, carriers := &f.reader.demodulator, &f.reader.work
	d.tune(b.CFO)
	heard := 0
	for i := 0; i < stretches && heard < needed; i++ {
		// Most of a stretch's symbols must be loud, so that no pulse passes for a body.
		loud := 0
		for s := 0; s < symbols && 2*loud <= symbols; s++ {
			var energy float64
			for a := range b.Antennas() {
				x := b.Samples(a, b.Start+int64(frame.BeaconSamples+i*step+s*frame.FFTSize), frame.FFTSize)
				d.symbol(carriers, x, 0, frame.SegmentOrder(0), false)
				energy += float64(dsp.Energy(carriers[:]))
			}
			if energy > least*float64(frame.Carriers*b.Antennas()) {
				loud++
			}
		}
		if 2*loud > symbols {
			heard++
		}
	}
	return heard >= needed
}
