// Package conv is the K=7 rate-1/2 convolutional code (133, 171 in octal) and its soft Viterbi
// decoder. Data is packed with the first bit most significant; coded bits take a byte each.
// The AVX2 kernels and their plain Go twins give the same results.
package conv

import "encoding/binary"

// TailBits is the number of zeros that return the encoder to its first state.
const TailBits = 6

// spread[b] has the bits of b in its bytes, the most significant in the lowest.
var spread = func() (table [256]uint64) {
	for b := range table {
		for i := range 8 {
			table[b] |= uint64(b>>(7-i)&1) << (8 * i)
		}
	}
	return table
}()

// alternate[b] is as spread for the four bits of b, but leaves every other byte empty.
var alternate = func() (table [16]uint64) {
	for b := range table {
		for i := range 4 {
			table[b] |= uint64(b>>(3-i)&1) << (16 * i)
		}
	}
	return table
}()

func checkLengths(ok bool) {
	if !ok {
		panic("conv: slice lengths do not match")
	}
}

// Unpack writes each bit of data to a byte of dst.
func Unpack(dst []uint8, data []byte) {
	checkLengths(len(dst) == 8*len(data))
	for i, b := range data {
		binary.LittleEndian.PutUint64(dst[8*i:], spread[b])
	}
}

// outputs returns A and B for every bit of u, in which later bits are less significant.
func outputs[T uint | uint64](u T) (a, b T) {
	both := u ^ u>>2 ^ u>>3 ^ u>>6
	return both ^ u>>5, both ^ u>>1
}

// Encode writes the 2·(8·len(data)+TailBits) coded bits of data.
func Encode(dst []uint8, data []byte) {
	checkLengths(len(dst) == 2*(8*len(data)+TailBits))
	var history uint
	for i, v := range data {
		history = history<<8 | uint(v)
		encodeByte((*[16]uint8)(dst[16*i:]), history)
	}
	var tail [16]uint8
	encodeByte(&tail, history<<8)
	copy(dst[16*len(data):], tail[:])
}

func encodeByte(dst *[16]uint8, history uint) {
	a, b := outputs(history)
	binary.LittleEndian.PutUint64(dst[:8], alternate[a>>4&15]|alternate[b>>4&15]<<8)
	binary.LittleEndian.PutUint64(dst[8:], alternate[a&15]|alternate[b&15]<<8)
}
