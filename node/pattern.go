package node

import "math/bits"

// fillPattern writes the test pattern's payload for a sequence number: the top bytes of the
// generator x ← 1664525·x + 1013904223 mod 2³², started at 2654435761·(seq+1).
func fillPattern(payload []byte, seq uint16) {
	x := 2654435761 * (uint32(seq) + 1)
	for i := range payload {
		x = 1664525*x + 1013904223
		payload[i] = byte(x >> 24)
	}
}

func bitErrors(a, b []byte) (count int) {
	for i := range a {
		count += bits.OnesCount8(a[i] ^ b[i])
	}
	return count
}
