package conv

import (
	"math/rand/v2"
	"testing"
)

func randomCodeword(rng *rand.Rand, n int) (data []byte, coded []uint8) {
	data, coded = make([]byte, n), make([]uint8, 2*(8*n+TailBits))
	for i := range data {
		data[i] = byte(rng.Uint32())
	}
	Encode(coded, data)
	return data, coded
}

func TestDecodeFindsTheLikeliestCodeword(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	data, coded := randomCodeword(rng, 2)
	soft := make([]int16, len(coded))
	score := func(data ...byte) (sum int) {
		Encode(coded, data)
		for i, bit := range coded {
			sum += int(soft[i]) * (1 - 2*int(bit))
		}
		return sum
	}
	for range 20 {
		for i := range soft {
			soft[i] = int16(rng.IntN(2*maxSoft+1) - maxSoft)
		}
		Decode(data, soft, make([]uint64, len(soft)/2))
		found := score(data...)
		for other := range 1 << 16 {
			if score(byte(other>>8), byte(other)) > found {
				t.Fatalf("%04x fits better than the decoded %x", other, data)
			}
		}
	}
}

func BenchmarkViterbi(b *testing.B) {
	data, coded := randomCodeword(rand.New(rand.NewPCG(1, 1)), 1000)
	soft, decisions := make([]int16, len(coded)), make([]uint64, len(coded)/2)
	for i, bit := range coded {
		soft[i] = 64 - 128*int16(bit)
	}
	for b.Loop() {
		Decode(data, soft, decisions)
	}
	b.ReportMetric(float64(b.Elapsed())/float64(8*b.N*len(data)), "ns/bit")
}
