package conv

import (
	"bytes"
	"math/bits"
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

func TestOnlyACodewordSkipsTheTrellis(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	scratch := make([]uint64, 8)
	for n := range 20 {
		want, coded := randomCodeword(rng, n+1)
		// Cut short, the next length's codeword has a tail that is not all zeros.
		want[n] |= 0x80 >> (n % TailBits)
		Encode(coded, want)
		soft, got := make([]int16, len(coded)), make([]byte, n+1)
		for i, bit := range coded {
			soft[i] = int16(1+rng.IntN(maxSoft)) * (1 - 2*int16(bit))
		}
		if !readClean(got, soft, scratch) || !bytes.Equal(got, want) {
			t.Fatalf("%x was read as %x", want, got)
		}
		if readClean(got[:n], soft[:len(soft)-16], scratch) {
			t.Fatalf("%d bytes: passed with an open tail", n)
		}
		for i := range soft {
			if soft[i] *= -1; readClean(got, soft, scratch) {
				t.Fatalf("%d bytes: passed with bit %d wrong", n+1, i)
			}
			soft[i] *= -1
		}
	}
}

// Up to the noise at which Mend declines, it must find what the whole trellis finds.
func TestMendAgreesWithTheWholeTrellis(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	mended := 0
	for trial := range 1500 {
		_, coded := randomCodeword(rng, 1+trial%300)
		soft, noise := make([]int16, len(coded)), 25+15*rng.Float64()
		for i, bit := range coded {
			soft[i] = int16(100*(1-2*float64(bit)) + noise*rng.NormFloat64())
		}
		soft[len(soft)-1-trial%40%len(soft)] *= -1 // the tail and the start have cases of their own
		soft[trial%70%len(soft)] *= int16(1 - trial%2*2)
		got, want, decisions := make([]byte, 1+trial%300), make([]byte, 1+trial%300), make([]uint64, len(soft)/2)
		if !Mend(got, soft, decisions) {
			continue
		}
		mended++
		viterbi(want, soft, decisions)
		if !bytes.Equal(got, want) {
			t.Fatalf("trial %d: mended to %x, want %x", trial, got, want)
		}
	}
	if mended < 500 {
		t.Errorf("only %d of 1500 frames were mended", mended)
	}
}

func eachHardInput(check func(name string, data []byte, soft []int16)) {
	rng := rand.New(rand.NewPCG(1, 1))
	for name, value := range map[string]func(bit uint8) int{
		"noise":         func(uint8) int { return rng.IntN(2*maxSoft+1) - maxSoft },
		"ties":          func(uint8) int { return rng.IntN(3) - 1 },
		"largest noise": func(uint8) int { return maxSoft * (1 - 2*rng.IntN(2)) },
		"largest clean": func(bit uint8) int { return maxSoft * (1 - 2*int(bit)) },
		"all zeros":     func(uint8) int { return maxSoft },
		"all ones":      func(uint8) int { return -maxSoft },
	} {
		for n := 0; n < 4200; n += 1 + n/16*n {
			data, coded := randomCodeword(rng, n)
			soft := make([]int16, len(coded)+n%8)[n%8:]
			for i, bit := range coded {
				soft[i] = int16(value(bit))
			}
			check(name, data, soft)
		}
	}
}

func TestSixteenBitMetricsNeverOverflow(t *testing.T) {
	eachHardInput(func(name string, data []byte, soft []int16) {
		decisions := make([]uint64, len(soft)/2)
		viterbi(data, soft, decisions)
		var metrics, next [states]int
		for s := 1; s < states; s++ {
			metrics[s] = unreachable
		}
		for step, got := range decisions {
			var want uint64
			for s := range uint(states) {
				via := func(register uint) int { // the generators are mirrored: the newest bit is the lowest
					a, b := bits.OnesCount(register&0o155)&1, bits.OnesCount(register&0o117)&1
					return metrics[register>>1] + int(soft[2*step])*(1-2*a) + int(soft[2*step+1])*(1-2*b)
				}
				lower, upper := via(s), via(s+states)
				if next[s] = max(lower, upper); upper > lower {
					want |= 1 << s
				}
			}
			if metrics = next; got != want {
				t.Fatalf("%s, %d bytes: step %d decided %016x, want %016x", name, len(data), step, got, want)
			}
		}
	})
}

func BenchmarkViterbi(b *testing.B) {
	data, coded := randomCodeword(rand.New(rand.NewPCG(1, 1)), 1000)
	soft, decisions := make([]int16, len(coded)), make([]uint64, len(coded)/2)
	for i, bit := range coded {
		soft[i] = 64 - 128*int16(bit)
	}
	for b.Loop() {
		viterbi(data, soft, decisions)
	}
	b.ReportMetric(float64(b.Elapsed())/float64(8*b.N*len(data)), "ns/bit")
}
