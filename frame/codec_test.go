package frame

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

var everyFEC = []FEC{FECNone, FEC12, FEC23, FEC34}

func seededPayload(rng *rand.Rand, n int) []byte {
	payload := make([]byte, n)
	for i := range payload {
		payload[i] = byte(rng.Uint32())
	}
	return payload
}

// noisyLLRs sends a payload as ±1 in Gaussian noise.
func noisyLLRs(c *Codec, rng *rand.Rand, payload []byte, fec FEC, sigma float64) []float32 {
	bits := make([]uint8, CodedBits(len(payload), fec))
	c.Encode(bits, payload, fec)
	llr := make([]float32, len(bits))
	for i, b := range bits {
		llr[i] = float32(1 - 2*float64(b) + sigma*rng.NormFloat64())
	}
	return llr
}

func TestCodecRoundTrip(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var c Codec
	for n := 0; n <= MaxPayloadBytes; n += 1 + n/100*37 {
		for _, size := range []int{n, MaxPayloadBytes - n%24} {
			for _, fec := range everyFEC {
				payload, got := seededPayload(rng, size), make([]byte, size)
				if !c.Decode(got, noisyLLRs(&c, rng, payload, fec, 0.1), fec) || !bytes.Equal(got, payload) {
					t.Fatalf("%d bytes at rate %v did not come back", size, fec)
				}
			}
		}
	}
}
