package ber

import (
	"math"
	"slices"

	"tandem/dsp"
	"tandem/frame"
	"tandem/internal/block"
)

// relayOperation is what a relay does to a pair of blocks. It may overwrite its input.
type relayOperation func(id int, out1, out2, in1, in2 []complex64)

// onCarriers is an operation in time as a carrier sees it. One relay reverses
// its blocks only so that its carriers land on the other's, so that is undone.
func onCarriers(operate relayOperation, reversingRelay int) relayOperation {
	return func(id int, out1, out2, in1, in2 []complex64) {
		if id == reversingRelay {
			slices.Reverse(in1[1:])
			slices.Reverse(in2[1:])
		}
		operate(id, out1, out2, in1, in2)
	}
}

// weigh returns n copies of each relay's channel over its noise, and sets gain to the combined SNR.
func (k *ideal) weigh(n int, ways [2]amplified, noise1, noise2, copies float64) (h1, h2 []complex64) {
	h1, h2 = k.h1[:n], k.h2[:n]
	fill(h1, amplitude(ways[0].signal()/(noise1*noise1)))
	fill(h2, amplitude(ways[1].signal()/(noise2*noise2)))
	fill(k.gain, float32(copies*(ways[0].signal()/noise1+ways[1].signal()/noise2)))
	return h1, h2
}

func (k *ideal) trOFDM(r *random, d *frameDraw) {
	n, ways := len(k.symbols), k.amplifiers(d, false)
	y1, y2 := halves(k.amplify(r, ways, k.symbols, n/2, onCarriers(block.TRRelay, 1)))
	noise := 1 + ways[0].second + ways[1].second
	h1, h2 := k.weigh(n/2, ways, noise, noise, 1)
	dsp.Alamouti(k.z[:n/2], k.z[n/2:n], y1, y2, h1, h2)
	k.mod.Demap(k.llr, k.z[:n], k.gain)
}

func (k *ideal) combinedOFDM(r *random, d *frameDraw) {
	n, ways := len(k.symbols)/2, k.amplifiers(d, false)
	c := k.coded
	block.CombinedEncode(c[:n], c[n:2*n], c[2*n:3*n], c[3*n:], k.symbols[:n], k.symbols[n:])
	y := k.amplify(r, ways, c, n, block.CombinedRelay)
	// A relay repeats its noise with its block, so that noise stays in its own branch.
	h1, h2 := k.weigh(n, ways, 1+2*ways[0].second, 1+2*ways[1].second, 2)
	for at := 0; at < len(y); at += 2 * n {
		block.CombinedHalf(c[at:][:n], c[at+n:][:n], y[at:][:n], y[at+n:][:n], h1, h2)
	}
	z := k.z[:2*n]
	block.CombinedDecode(z[:n], z[n:], c[:n], c[n:2*n], c[2*n:3*n], c[3*n:])
	dsp.Scale(z, z, 1/math.Sqrt2)
	k.mod.Demap(k.llr, z, k.gain)
}

const diffPairSymbols = 2 * frame.DataCarriers

func diffPair(x []complex64, at int) (first, second []complex64) {
	return halves(x[at:][:diffPairSymbols])
}

// encodeDifferentially returns a reference pair, and a pair for each pair of data.
func (k *ideal) encodeDifferentially() []complex64 {
	x := k.coded[:diffPairSymbols+len(k.symbols)]
	fill(x[:diffPairSymbols], 1)
	for at := 0; at < len(k.symbols); at += diffPairSymbols {
		copy(x[at+diffPairSymbols:], x[at:][:diffPairSymbols])
		s1, s2 := diffPair(x, at+diffPairSymbols)
		v1, v2 := diffPair(k.symbols, at)
		block.DiffEncode(s1, s2, v1, v2)
	}
	return x
}

// compare detects each pair of y against the last.
func (k *ideal) compare(llr []float32, y []complex64, noise float64) {
	z := k.z[:len(k.symbols)]
	for at := 0; at < len(z); at += diffPairSymbols {
		v1, v2 := diffPair(z, at)
		last1, last2 := diffPair(y, at)
		y1, y2 := diffPair(y, at+diffPairSymbols)
		block.DiffDetect(v1, v2, last1, last2, y1, y2)
	}
	dsp.Scale(z, z, amplitude(1/(2*noise*noise)))
	k.mod.Demap(llr, z, nil)
}

func (k *ideal) diffOFDM(r *random, d *frameDraw) {
	ways := k.amplifiers(d, false)
	y := k.amplify(r, ways, k.encodeDifferentially(), frame.DataCarriers, onCarriers(block.DiffRelay, 2))
	k.compare(k.llr, y, 1+ways[0].second+ways[1].second)
}

// infixSC has the air format's block and infix, and relays that are a whole number of symbols apart.
func (k *ideal) infixSC() (relayed func(r *random, d *frameDraw), pairSymbols int, err error) {
	m, mp := infixBlock, 2
	if k.format.Relays > 1 {
		mp = (k.format.MaxDelaySamples + 1) / 2
	}
	for m < 2*mp {
		m *= 2
	}
	detector, err := block.NewInfix(m, mp, k.format.Mod, infixDetectors[k.detector])
	return func(r *random, d *frameDraw) {
		ways := k.amplifiers(d, true)
		var delay int
		if k.format.Relays > 1 {
			arrival := func(i int) float64 { return d.relays[i].first.delaySamples + d.relays[i].second.delaySamples }
			delay = min(max(int(math.Round((arrival(1)-arrival(0))/2)), -mp), mp)
		}
		detector.Prepare(block.InfixChannel{
			C1: amplitude(ways[0].signal()), C2: amplitude(ways[1].signal()), DelaySamples: delay,
			Noise: 1, RelayNoise1: float32(ways[0].second), RelayNoise2: float32(ways[1].second),
		})
		y, out := k.z[:2*m+mp], k.forwarded[:2*m+mp]
		for at := 0; at < len(k.symbols); at += 2 * m {
			clear(y)
			for i, lag := range []int{max(-delay, 0), max(delay, 0)}[:k.format.Relays] {
				a, b := halves(addNoiseTo(r, k.heard, k.symbols[at:][:2*m], ways[i].first))
				block.InfixRelay(i+1, out, a, b)
				dsp.AddScaled(y[lag:], out[:len(out)-lag], amplitude(ways[i].second))
			}
			r.addFastNoise(y, 1)
			detector.Detect(k.llr[at*k.mod.Bits():][:2*m*k.mod.Bits()], y)
		}
	}, 2 * m, err
}

// otpDF has relays that decode the first hop, and stay silent if they cannot.
func (k *ideal) otpDF() (relayed func(r *random, d *frameDraw), err error) {
	relays := k.format.Relays
	otp, err := block.NewOTP(relays, k.format.Mod, true)
	z, gain := make([][]complex64, relays), make([][]float32, relays)
	return func(r *random, d *frameDraw) {
		n := len(k.symbols) / relays
		for i := range relays {
			k.hearSource(r, k.llr, &d.relays[i].first)
			if z[i] = nil; k.decode(k.llr).delivered {
				z[i] = k.y[i*n:][:n]
			}
		}
		for i, row := range z {
			if row != nil {
				otp.Precode(row, i, k.symbols)
				z[i], gain[i] = matched(r, row, k.gain[i*n:], row, k.snr*k.focus*d.relays[i].second.powerGain())
			}
		}
		otp.Detect(k.llr, z, gain)
	}, err
}
