package frame

import (
	"crypto/subtle"
	"encoding/binary"
	"hash/crc32"

	"tandem/frame/internal/conv"
)

// MaxPayloadBytes is the longest payload of a frame.
const MaxPayloadBytes = 4096

const (
	crcBytes      = 4
	maxBlockBytes = MaxPayloadBytes + crcBytes
	// maxCodeBits bounds a frame's rate-1/2 bits, filler included.
	maxCodeBits = 16*maxBlockBytes + 2*conv.TailBits + 2*interleaverRow
)

// scrambler is the sequence s[n] = s[n−14] xor s[n−15], first bit most significant. The fifteen
// bits before it, s[−1] back to s[−15], are 100101010000000, so it begins 03 F6 08 34.
var scrambler = func() (sequence [maxBlockBytes]byte) {
	state := uint(0b000000010101001) // bit i is s[n−1−i]
	for n := range 8 * len(sequence) {
		bit := (state>>13 ^ state>>14) & 1
		state = state<<1 | bit
		sequence[n/8] |= byte(bit << (7 - n%8))
	}
	return sequence
}()

// Codec turns payloads into bits to send, and soft bits back into payloads. The zero value is
// ready. It allocates on first use only, and serves one goroutine.
//
// A payload is sent as follows.
//
//  1. Its CRC-32 (IEEE, as in zlib) is appended, least significant byte first.
//  2. The bytes become bits, most significant first, and are added mod 2 to the sequence
//     s[n] = s[n−14] xor s[n−15] that begins 03 F6 08 34 in hexadecimal. FECNone stops here.
//  3. Six zeros are appended. From a zero state each bit u[n] gives A then B, the code
//     (133, 171) in octal: A = u[n]+u[n−2]+u[n−3]+u[n−5]+u[n−6] and
//     B = u[n]+u[n−1]+u[n−2]+u[n−3]+u[n−6], mod 2.
//  4. Rate 2/3 keeps A0 B0 A1 of every four bits, and rate 3/4 keeps A0 B0 A1 B2 of every six.
//  5. Filler bits, which a receiver ignores, bring the count up to N, a multiple of 192.
//  6. Bit k is sent in place k·S mod N, where S is the least integer of at least 0.38·N that
//     is 59 mod 192 and shares no factor with N.
type Codec struct {
	block       []byte  // payload and CRC
	code        []uint8 // rate-1/2 bits
	soft, twice []int16
	decisions   []uint64
	interleaver interleaver
}

// scratchOf returns n elements of *s, which it first makes large enough for any frame.
func scratchOf[T any](s *[]T, n, most int) []T {
	if len(*s) < n {
		*s = make([]T, max(n, most))
	}
	return (*s)[:n]
}

func checkCodedBits(bits, payloadBytes int, fec FEC) {
	if payloadBytes > MaxPayloadBytes {
		panic("frame: payload is longer than MaxPayloadBytes")
	}
	if bits != CodedBits(payloadBytes, fec) {
		panic("frame: number of bits is not CodedBits")
	}
}

// Encode fills bits, one to a byte. len(bits) must be CodedBits(len(payload), fec).
func (c *Codec) Encode(bits []uint8, payload []byte, fec FEC) {
	checkCodedBits(len(bits), len(payload), fec)
	block := scratchOf(&c.block, len(payload)+crcBytes, maxBlockBytes)
	copy(block, payload)
	binary.LittleEndian.PutUint32(block[len(payload):], crc32.ChecksumIEEE(block[:len(payload)]))
	subtle.XORBytes(block, block, scrambler[:])
	if fec == FECNone {
		conv.Unpack(bits, block)
		return
	}
	c.interleaver.configure(len(bits), fec)
	code := scratchOf(&c.code, c.interleaver.codeBits(), maxCodeBits)
	used := convBits(len(block))
	convEncode(code[:used], block)
	// Constant filler would add up to a peak in a short frame.
	for i := range code[used:] {
		code[used+i] = scrambler[len(scrambler)-1-i/8] >> (i % 8) & 1
	}
	c.interleaver.scatter(bits, code)
}

// Decode fills payload with its best guess, and reports whether the CRC holds. llr has
// CodedBits(len(payload), fec) log-likelihood ratios at any scale: positive for a 0, and zero or
// NaN for no information. It is left unchanged.
func (c *Codec) Decode(payload []byte, llr []float32, fec FEC) bool {
	checkCodedBits(len(llr), len(payload), fec)
	block := scratchOf(&c.block, len(payload)+crcBytes, maxBlockBytes)
	if fec == FECNone {
		conv.Slice(block, llr)
	} else {
		c.interleaver.configure(len(llr), fec)
		twice := scratchOf(&c.twice, 2*len(llr), 2*maxCodeBits)
		conv.Quantise(twice[:len(llr)], llr)
		copy(twice[len(llr):], twice)
		soft := scratchOf(&c.soft, c.interleaver.codeBits(), maxCodeBits)
		c.interleaver.gather(soft, twice)
		soft = soft[:convBits(len(block))]
		// Punctured bits have no sign, so only rate 1/2 can take the short cut.
		if fec == FEC12 && conv.Mend(block, soft, c.decisionsFor(soft)) && unwrap(payload, block) {
			return true
		}
		conv.Decode(block, soft, c.decisionsFor(soft))
	}
	return unwrap(payload, block)
}

// unwrap descrambles a block, copies its payload, and reports whether the CRC holds.
func unwrap(payload, block []byte) bool {
	subtle.XORBytes(block, block, scrambler[:])
	copy(payload, block)
	return binary.LittleEndian.Uint32(block[len(payload):]) == crc32.ChecksumIEEE(block[:len(payload)])
}

// convBits returns the number of rate-1/2 bits for so many bytes, tail included.
func convBits(dataBytes int) int { return 2 * (8*dataBytes + conv.TailBits) }

// convEncode applies step 3 alone. len(dst) = convBits(len(data)).
func convEncode(dst []uint8, data []byte) { conv.Encode(dst, data) }

// convDecode undoes convEncode.
func (c *Codec) convDecode(data []byte, llr []float32) {
	soft := scratchOf(&c.soft, len(llr), maxCodeBits)
	conv.Quantise(soft, llr)
	conv.Decode(data, soft, c.decisionsFor(soft))
}

func (c *Codec) decisionsFor(soft []int16) []uint64 {
	return scratchOf(&c.decisions, len(soft)/2, maxCodeBits/2)
}
