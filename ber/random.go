package ber

import (
	"encoding/binary"
	"math"
	"math/rand/v2"

	"tandem/dsp"
)

// random is the randomness of one batch. Channels have a stream of their own,
// so two schemes with the same channel model meet the same fades under one seed.
type random struct {
	channel, data *rand.Rand
	noiseless     bool // tests leave the noise out
}

func newRandom(seed uint64, snrDB float64, batch int64) *random {
	var key [32]byte
	binary.LittleEndian.PutUint64(key[0:], seed)
	binary.LittleEndian.PutUint64(key[8:], math.Float64bits(snrDB))
	binary.LittleEndian.PutUint64(key[16:], uint64(batch))
	// ChaCha8 makes neighbouring keys unrelated; PCG is the faster to draw from.
	mix := rand.NewChaCha8(key)
	return &random{
		channel: rand.New(rand.NewPCG(mix.Uint64(), mix.Uint64())),
		data:    rand.New(rand.NewPCG(mix.Uint64(), mix.Uint64())),
	}
}

// fade draws a channel gain from CN(0, power).
func (r *random) fade(power float64) complex64 {
	rms := math.Sqrt(power / 2)
	return complex(float32(rms*r.channel.NormFloat64()), float32(rms*r.channel.NormFloat64()))
}

// addNoise adds CN(0, variance) to each sample.
func (r *random) addNoise(x []complex64, variance float64) {
	if r.noiseless {
		return
	}
	rms, axes := math.Sqrt(variance/2), dsp.Floats(x)
	for i := range axes {
		axes[i] += float32(rms * r.data.NormFloat64())
	}
}

// payload is random symbols, and room for the receiver's view of their bits.
type payload struct {
	mod     dsp.Modulation
	bits    []byte
	symbols []complex64
	llr     []float32
}

func newPayload(mod dsp.Modulation, symbols int) *payload {
	bits := symbols * mod.Bits()
	return &payload{mod, make([]byte, bits), make([]complex64, symbols), make([]float32, bits)}
}

func (p *payload) draw(r *random) {
	var word uint64
	for i := range p.bits {
		if i%64 == 0 {
			word = r.data.Uint64()
		}
		p.bits[i], word = byte(word&1), word>>1
	}
	p.mod.Map(p.symbols, p.bits)
}

// errorsIn counts the wrong soft bits among n from the first. Zero and NaN
// decide nothing, so they are read as a 1.
func (p *payload) errorsIn(first, n int) int {
	var wrong int
	for i, soft := range p.llr[first:][:n] {
		var decided byte
		if !(soft > 0) {
			decided = 1
		}
		wrong += int(decided ^ p.bits[first+i])
	}
	return wrong
}

func (p *payload) errors() int { return p.errorsIn(0, len(p.bits)) }

// score slices z = gain·symbols + noise and counts the wrong bits.
func (p *payload) score(z []complex64, gain []float32) int {
	p.mod.Demap(p.llr, z, gain)
	return p.errors()
}
