package channel

import (
	"hash/fnv"
	"math"
	"math/cmplx"
	"sync"
)

// key names a stream of random numbers that can be read at any index (SplitMix64).
type key uint64

func (k key) at(i int64) key {
	z := uint64(k) + uint64(i+1)*0x9e3779b97f4a7c15
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return key(z ^ z>>31)
}

// named derives a stream from a name, so that adding a node or link leaves the others' draws alone.
func (k key) named(name string) key {
	h := fnv.New64a()
	_, _ = h.Write([]byte(name)) // a hash never fails
	return k.at(int64(h.Sum64()))
}

// uniform lies strictly between 0 and 1.
func (k key) uniform() float64 { return (float64(k>>12) + 0.5) / (1 << 52) }

func (k key) phasor() complex128 { return cmplx.Rect(1, 2*math.Pi*k.uniform()) }

// gaussian has unit power.
func (k key) gaussian() complex128 {
	return complex(math.Sqrt(-math.Log(k.at(0).uniform())), 0) * k.at(1).phasor()
}

const (
	quantileBits = 11
	quantileBins = 1 << quantileBits
	fractionBits = 32 - quantileBits
	// tailBins at either end curve too much for a straight line, and are computed in full.
	tailBins = 4
)

// quantile maps 32 uniform bits to a Gaussian of variance 1/2, out to 6.3 standard deviations.
func quantile(u uint32) float32 { return float32(math.Erfinv((float64(u)+0.5)/(1<<31) - 1)) }

type quantileLine struct{ start, slope float32 }

var quantileLines = sync.OnceValue(func() *[quantileBins]quantileLine {
	var lines [quantileBins]quantileLine
	for i := uint32(tailBins); i < quantileBins-tailBins; i++ {
		start, end := quantile(i<<fractionBits), quantile((i+1)<<fractionBits)
		lines[i] = quantileLine{start, (end - start) / (1 << fractionBits)}
	}
	return &lines
})

// addNoise adds white Gaussian noise to x, whose first sample has index at in the stream.
func (k key) addNoise(x []complex64, at int64, rms float32) {
	lines := quantileLines()
	for n := range x {
		bits := k.at(at + int64(n))
		u, v := uint32(bits), uint32(bits>>32)
		a, b := lines[u>>fractionBits], lines[v>>fractionBits]
		i := a.start + a.slope*float32(int32(u%(1<<fractionBits)))
		q := b.start + b.slope*float32(int32(v%(1<<fractionBits)))
		if a.slope == 0 {
			i = quantile(u)
		}
		if b.slope == 0 {
			q = quantile(v)
		}
		x[n] += complex(i*rms, q*rms)
	}
}
