package demo

import (
	"math"
	"math/cmplx"

	"tandem/cmd/internal/dashboard"
	"tandem/dsp"
	"tandem/frame"
)

// The marks on the page are found in the samples, by trying each thing that a relay might have
// done to a pair of blocks. Nothing here knows what a scheme is meant to do.

const (
	blockSamples = frame.FFTSize
	// slackSamples is how far from its nominal place a relay may have cut a block.
	slackSamples = frame.Prefix
	// leastLikeness is far above what unrelated blocks reach, and leaves room for clipping.
	leastLikeness = 0.8
)

// pair is two blocks, each after its prefix.
type pair struct {
	samples []complex64
	prefix  int
}

func (p pair) at(block int) int            { return p.prefix + block*(p.prefix+blockSamples) }
func (p pair) block(block int) []complex64 { return p.samples[p.at(block):][:blockSamples] }

// likeness is the normalised correlation of a sent block with what b makes of the heard pair.
func likeness(sent []complex64, heard pair, b dashboard.Block) complex128 {
	source := heard.block(b.Source)
	var sum complex128
	for n, y := range sent {
		if b.Reversed {
			n = (blockSamples - n) % blockSamples
		}
		x := complex128(source[n])
		if !b.Conjugated {
			x = cmplx.Conj(x)
		}
		sum += complex128(y) * x
	}
	return sum / complex(math.Sqrt(float64(dsp.Energy(sent))*float64(dsp.Energy(source)))+1e-30, 0)
}

// explain finds the pair that a relay cut from around, which has slackSamples to spare at each end,
// and what it did to it. There are no blocks if what it sent is no copy.
func explain(sent pair, around []complex64) (heard pair, blocks []dashboard.Block) {
	cut := func(at int) pair { return pair{around[at:][:2*frame.SymbolSamples], frame.Prefix} }
	heard = cut(slackSamples)
	best := leastLikeness
	for at := range 2*slackSamples + 1 {
		first, firstLikeness := bestCopy(sent, 0, cut(at))
		second, secondLikeness := bestCopy(sent, 1, cut(at))
		if worse := min(firstLikeness, secondLikeness); worse > best {
			best, heard, blocks = worse, cut(at), []dashboard.Block{first, second}
		}
	}
	// The carrier's phase is arbitrary, so a factor counts from the reference block's.
	for i, b := range blocks {
		turn := likeness(sent.block(i), heard, b) / referencePhase(sent, heard, blocks)
		quarters := int(math.Round(cmplx.Phase(turn)/(math.Pi/2))) + 4
		blocks[i].Factor = [...]string{"1", "j", "-1", "-j"}[quarters%4]
	}
	return heard, blocks
}

func bestCopy(sent pair, block int, heard pair) (best dashboard.Block, most float64) {
	for choice := range 8 {
		b := dashboard.Block{
			At: sent.at(block), Samples: blockSamples, PrefixSamples: sent.prefix,
			Source: choice & 1, Reversed: choice&2 != 0, Conjugated: choice&4 != 0,
		}
		if like := cmplx.Abs(likeness(sent.block(block), heard, b)); like > most {
			best, most = b, like
		}
	}
	return best, most
}

// referencePhase is the phase, against heard, of the sent block with the earliest source.
func referencePhase(sent, heard pair, blocks []dashboard.Block) complex128 {
	i := 0
	if blocks[1].Source < blocks[0].Source {
		i = 1
	}
	return cmplx.Rect(1, cmplx.Phase(likeness(sent.block(i), heard, blocks[i])))
}
