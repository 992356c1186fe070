package block

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"tandem/dsp"
)

func randomMat2(r *rand.Rand) Mat2 {
	g := gaussians(r, 4)
	return Mat2{{g[0], g[1]}, {g[2], g[3]}}
}

// through returns x·h + sigma·noise on one carrier.
func through(x Codeword, h Mat2, sigma complex64, noise []complex64) Codeword {
	y := NewCodeword(1)
	for slot := range y {
		for to := range y[slot] {
			y[slot][to][0] = x[slot][0][0]*h[0][to] + x[slot][1][0]*h[1][to] + sigma*noise[2*slot+to]
		}
	}
	return y
}

func flatten(codewords ...Codeword) (y []complex64) {
	for _, c := range codewords {
		y = slices.Concat(y, c[0][0], c[0][1], c[1][0], c[1][1])
	}
	return y
}

func codewordAt(y []complex64, i int) Codeword {
	y = y[4*i:]
	return Codeword{{y[0:1], y[1:2]}, {y[2:3], y[3:4]}}
}

// twoAntennaLink is the ot scheme for one codeword and the nt scheme for two.
func twoAntennaLink(r *rand.Rand, f Forwarding, codewords int) (link, TwoAntennaChannel) {
	const relaySigma, sigma = 0.9, 0.6
	g, h2 := randomMat2(r), randomMat2(r)
	ch := TwoAntennaChannel{Direct: randomMat2(r), Again: randomMat2(r), Noise: sigma * sigma}
	gain := f.Gain(g, relaySigma*relaySigma, 2)
	ch.Relayed, ch.RelayNoise = f.Path(g, h2, gain, relaySigma*relaySigma)
	relay := NewTwoAntennaRelay(f, 1)
	relay.Prepare(0, g, gain)
	return link{2 * codewords, 12 * codewords, func(s, noise []complex64) []complex64 {
		var x, forwarded, direct [2]Codeword
		for i := range codewords {
			x[i] = NewCodeword(1)
			AlamoutiEncode(x[i], s[2*i:2*i+1], s[2*i+1:2*i+2])
			direct[i] = through(x[i], ch.Direct, sigma, noise[12*i:])
			forwarded[i] = through(x[i], g, relaySigma, noise[12*i+4:])
			relay.Forward(forwarded[i], forwarded[i])
		}
		if codewords == 1 {
			return flatten(direct[0], through(forwarded[0], h2, sigma, noise[8:]))
		}
		NTRotate(forwarded[1])
		NTRotate(x[1])
		return flatten(direct[0], direct[1],
			through(x[0], ch.Again, 1, flatten(through(forwarded[1], h2, sigma, noise[8:]))),
			through(x[1], ch.Again, 1, flatten(through(forwarded[0], h2, sigma, noise[20:]))))
	}}, ch
}

func TestTwoAntennaEqualsExhaustiveSearch(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 1))
	for _, f := range []Forwarding{Amplify, SoftDecision} {
		for _, mod := range modulations {
			d, err := NewTwoAntennaDetector(f, mod, 1)
			if err != nil {
				t.Fatal(err)
			}
			for trial := range 12 {
				codewords := 1 + trial%2
				l, ch := twoAntennaLink(r, f, codewords)
				y := l.run(randomSymbols(r, mod, l.symbols), gaussians(r, l.noises))
				llr := make([]float32, l.symbols*mod.Bits())
				checkNoAllocs(t, func() {
					d.Prepare(0, ch)
					if codewords == 1 {
						d.DetectOT(llr, codewordAt(y, 0), codewordAt(y, 1))
					} else {
						d.DetectNT(llr, codewordAt(y, 0), codewordAt(y, 1), codewordAt(y, 2), codewordAt(y, 3))
					}
				})
				checkSoftBits(t, fmt.Sprintf("forwarding %d, %v, %d codewords", f, mod, codewords), llr, l.exhaustive(t, mod, y))
			}
		}
	}
}

func TestTwoAntennaRelaySendsTheStatedPower(t *testing.T) {
	r := rand.New(rand.NewPCG(8, 1))
	const sigma, power, draws = 1.5, 3, 5000
	for _, f := range []Forwarding{Amplify, SoftDecision} {
		g, relay, x := randomMat2(r), NewTwoAntennaRelay(f, 1), NewCodeword(1)
		relay.Prepare(0, g, f.Gain(g, sigma*sigma, power))
		var sent [2]float64
		for range draws {
			AlamoutiEncode(x, randomSymbols(r, dsp.QPSK, 1), randomSymbols(r, dsp.QPSK, 1))
			relay.Forward(x, through(x, g, sigma, gaussians(r, 4)))
			for antenna := range sent {
				sent[antenna] += float64(dsp.Energy(x[0][antenna])+dsp.Energy(x[1][antenna])) / (2 * draws)
			}
		}
		if math.Abs(sent[0]/power-1) > 0.04 || math.Abs(sent[1]/power-1) > 0.04 {
			t.Errorf("forwarding %d sends %v, want %v on each antenna", f, sent, power)
		}
	}
}
