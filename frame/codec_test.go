package frame

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"strings"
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
	sent := make([]uint8, CodedBits(len(payload), fec))
	c.Encode(sent, payload, fec)
	llr := make([]float32, len(sent))
	for i, b := range sent {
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

// encodeAsDocumented follows Codec's comment bit by bit, up to the filler.
func encodeAsDocumented(payload []byte, fec FEC) (out []uint8) {
	var u, s []uint8
	for n := range 15 {
		s = append(s, uint8(uint(0x03F6)>>(15-n)&1))
	}
	for _, b := range binary.LittleEndian.AppendUint32(slices.Clone(payload), crc32.ChecksumIEEE(payload)) {
		for i := 7; i >= 0; i-- {
			s = append(s, s[len(s)-14]^s[len(s)-15])
			u = append(u, b>>i&1^s[len(u)])
		}
	}
	if fec == FECNone {
		return u
	}
	keep := map[FEC]string{FEC12: "11", FEC23: "1110", FEC34: "111001"}[fec]
	var register uint8
	for n, bit := range append(u, 0, 0, 0, 0, 0, 0) {
		register = register>>1 | bit<<6
		for i, generator := range []uint8{0o133, 0o171} {
			if keep[(2*n+i)%len(keep)] == '1' {
				out = append(out, uint8(bits.OnesCount8(register&generator)&1))
			}
		}
	}
	return out
}

func TestEncodeFollowsItsDocumentation(t *testing.T) {
	if begins := binary.BigEndian.Uint32(scrambler[:]); begins != 0x03F60834 {
		t.Errorf("the scrambler begins %08X", begins)
	}
	rng := rand.New(rand.NewPCG(2, 1))
	var c Codec
	for n := 1; n <= MaxPayloadBytes; n += 1 + n/64*n/4 {
		for _, fec := range everyFEC {
			payload, sent := seededPayload(rng, n), make([]uint8, CodedBits(n, fec))
			c.Encode(sent, payload, fec)
			want, stride := encodeAsDocumented(payload, fec), 1
			total := len(want)
			if fec != FECNone {
				total = (total + 191) / 192 * 192
				for stride%192 != 59 || 100*stride < 38*total || greatestCommonDivisor(stride, total) > 1 {
					stride++
				}
			}
			if len(sent) != total {
				t.Fatalf("%d bytes at rate %v take %d bits, want %d", n, fec, len(sent), total)
			}
			for k, bit := range want {
				if sent[int64(k)*int64(stride)%int64(total)] != bit {
					t.Fatalf("%d bytes at rate %v: bit %d is wrong", n, fec, k)
				}
			}
		}
	}
}

func TestInterleaverSeparatesNeighboursAtEveryLength(t *testing.T) {
	const carriers = 48
	for n := interleaverRow; n <= CodedBits(MaxPayloadBytes, FEC12); n += interleaverRow {
		stride, taken := interleaverStride(n), make([]bool, n)
		for k := range n {
			here, next, after := k*stride%n, (k+1)*stride%n, (k+2)*stride%n
			if taken[here] || here%2 == next%2 {
				t.Fatalf("%d bits: bit %d shares a place, or a strength with the next", n, k)
			}
			taken[here] = true
			for _, perCarrier := range [...]int{1, 2, 4} {
				for _, other := range [...]int{next, after} {
					if apart := (other/perCarrier - here/perCarrier + n) % carriers; apart < 11 || apart > carriers-11 {
						t.Fatalf("%d bits, %d a carrier: bit %d is %d carriers from a neighbour", n, perCarrier, k, apart)
					}
				}
				if symbol := carriers * perCarrier; n > 2*symbol && here/symbol == next/symbol {
					t.Fatalf("%d bits, %d a carrier: bits %d and %d share a symbol", n, perCarrier, k, k+1)
				}
			}
		}
	}
}

// The reference is the union bound Σ c_d·Q(√(2·d·R·Eb/N0)) / k over the first terms of each
// code's distance spectrum, which is tight at these error rates. Hard decisions would be 2 dB
// worse, or about a hundred times; a factor of 1.5 is about 0.15 dB.
func TestCodedErrorRateMeetsTheUnionBound(t *testing.T) {
	for _, c := range []struct {
		fec          FEC
		k, free      int
		rate, ebN0dB float64
		weights      []float64
	}{
		{FEC12, 1, 10, 1.0 / 2, 3.2, []float64{36, 0, 211, 0, 1404, 0, 11633}},
		{FEC23, 2, 6, 2.0 / 3, 3.7, []float64{3, 70, 285, 1276, 6160}},
		{FEC34, 3, 5, 3.0 / 4, 4.2, []float64{42, 201, 1492, 10469}},
	} {
		esN0, bound := c.rate*math.Pow(10, c.ebN0dB/10), 0.0
		for i, weight := range c.weights {
			bound += weight / float64(c.k) * math.Erfc(math.Sqrt(float64(c.free+i)*esN0)) / 2
		}
		const frames, size = 400, 1000
		var codec Codec
		rng, got, wrong := rand.New(rand.NewPCG(3, 1)), make([]byte, size), 0
		for range frames {
			payload := seededPayload(rng, size)
			if codec.Decode(got, noisyLLRs(&codec, rng, payload, c.fec, math.Sqrt(0.5/esN0)), c.fec) != bytes.Equal(got, payload) {
				t.Fatalf("rate %v: the CRC's verdict is wrong", c.fec)
			}
			for i := range got {
				wrong += bits.OnesCount8(got[i] ^ payload[i])
			}
		}
		ber := float64(wrong) / (8 * frames * size)
		t.Logf("rate %v at %v dB: %.2e, bound %.2e", c.fec, c.ebN0dB, ber, bound)
		if ber > 1.5*bound || ber < bound/2 {
			t.Errorf("rate %v: the error rate is far from the bound", c.fec)
		}
	}
}

func TestDecodeSurvivesAwkwardSoftBits(t *testing.T) {
	every := func(step int, factor float64) func(int) float64 {
		return func(i int) float64 {
			if i%step == 0 {
				return factor
			}
			return 1
		}
	}
	rng := rand.New(rand.NewPCG(4, 1))
	var c Codec
	for _, size := range []int{1, 40, 1500} {
		for name, factor := range map[string]func(i int) float64{
			"tiny": every(1, 1e-30), "huge": every(1, 1e37), "outliers": every(17, 1e25),
			"NaN": every(13, math.NaN()), "infinite": every(29, math.Inf(1)),
			"a faded third of the band": func(i int) float64 { return math.Pow(1e-6, float64(i%96/64)) },
		} {
			payload, got := seededPayload(rng, size), make([]byte, size)
			llr := noisyLLRs(&c, rng, payload, FEC12, 0.25)
			for i := range llr {
				llr[i] *= float32(factor(i))
			}
			before := slices.Clone(llr)
			if !c.Decode(got, llr, FEC12) || !bytes.Equal(got, payload) {
				t.Errorf("%d bytes, %s: not decoded", size, name)
			}
			if slices.Compare(llr, before) != 0 {
				t.Errorf("%d bytes, %s: the input was changed", size, name)
			}
		}
	}
}

// With no information, every rate decides on all zeros, so one rate covers the long lengths.
func TestSilenceNeverPassesTheCRC(t *testing.T) {
	var c Codec
	llr, payload := make([]float32, CodedBits(MaxPayloadBytes, FEC12)), make([]byte, MaxPayloadBytes)
	for n := range MaxPayloadBytes + 1 {
		for _, fec := range everyFEC {
			if (n < 100 || fec == FECNone) && c.Decode(payload[:n], llr[:CodedBits(n, fec)], fec) {
				t.Fatalf("silence passed as %d bytes at rate %v", n, fec)
			}
		}
	}
}

func TestCodecAllocatesOnlyOnce(t *testing.T) {
	var c Codec
	most := CodedBits(MaxPayloadBytes, FEC12)
	sent, llr, payload := make([]uint8, most), make([]float32, most), make([]byte, MaxPayloadBytes)
	lengths := []int{1} // for the warm-up run
	if n := testing.AllocsPerRun(1, func() {
		for _, n := range lengths {
			for _, fec := range everyFEC {
				c.Encode(sent[:CodedBits(n, fec)], payload[:n], fec)
				c.Decode(payload[:n], llr[:CodedBits(n, fec)], fec)
			}
		}
		lengths = growingLengths
	}); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

var growingLengths = []int{100, 7, 1500, MaxPayloadBytes}

func TestParseFEC(t *testing.T) {
	for name, want := range map[string]FEC{"none": FECNone, "1/2": FEC12, "2/3": FEC23, "3/4": FEC34} {
		if got, err := ParseFEC(strings.ToUpper(name)); got != want || err != nil || want.String() != name {
			t.Errorf("%q gave %v, %v", name, got, err)
		}
	}
	if _, err := ParseFEC("5/6"); err == nil || !strings.Contains(err.Error(), "3/4") {
		t.Errorf("5/6 gave %v, want an error that lists the choices", err)
	}
}

func BenchmarkCodec(b *testing.B) {
	rng := rand.New(rand.NewPCG(1, 1))
	var c Codec
	payload := seededPayload(rng, 1000)
	for _, fec := range everyFEC {
		llr := noisyLLRs(&c, rng, payload, fec, 0.1)
		sent := make([]uint8, len(llr))
		measure := func(name string, run func()) {
			b.Run(name+"-"+strings.ReplaceAll(fec.String(), "/", ""), func(b *testing.B) {
				for b.Loop() {
					run()
				}
				b.ReportMetric(float64(b.Elapsed())/float64(8*b.N*len(payload)), "ns/bit")
			})
		}
		measure("Encode", func() { c.Encode(sent, payload, fec) })
		measure("DecodeClean", func() { c.Decode(payload, llr, fec) })
		llr = noisyLLRs(&c, rng, payload, fec, 0.4)
		measure("DecodeNoisy", func() { c.Decode(payload, llr, fec) })
	}
}
