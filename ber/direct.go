package ber

var directScheme = scheme{
	name: "direct", axis: axisSymbol, sweep: "0:5:30", build: direct,
	modulations: allModulations, relays: []int{0}, detectors: onlyML, fadings: fastOrStatic,
	twin: func(*ideal) error { return nil }, // ideal nodes start as those of direct
}

// direct is one flat Rayleigh hop, whose gain lasts a symbol or, if static, a
// frame. The axis is Es/N0.
func direct(s settings, snrDB float64) (simulator, error) {
	const symbols = 64
	p, snr := newPayload(s.modulation, symbols), fromDB(snrDB)
	z, gain := samples(symbols), make([]float32, symbols)
	held := 1
	if s.fading == fadingStatic {
		held = symbols
	}
	drawBits := held * s.modulation.Bits()
	return func(r *random, count *Count) {
		p.draw(r)
		clear(z)
		r.addNoise(z, 1)
		var h complex64
		for i, x := range p.symbols {
			if i%held == 0 {
				h = r.fade(snr)
			}
			z[i], gain[i] = conj(h)*(h*x+z[i]), energy(h)
		}
		p.mod.Demap(p.llr, z, gain)
		for first := 0; first < len(p.bits); first += drawBits {
			count.addDraw(drawBits, p.errorsIn(first, drawBits))
		}
	}, nil
}
