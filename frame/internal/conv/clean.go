package conv

// readClean fills data and reports true if the signs of the soft bits are themselves a codeword,
// which no other can then beat. On a good link that is the usual case, and costs a fifth of
// the trellis. It gives up at the first wrong bit.
func readClean(data []byte, soft []int16) bool {
	var a, b, u uint // so far, with the latest bit least significant
	next := func(soft *[16]int16) (wrong uint8) {
		packed := signs(soft[0:])<<6 | signs(soft[4:])<<4 | signs(soft[8:])<<2 | signs(soft[12:])
		packed = packed<<1 | packed>>32
		a, b = a<<8|uint(packed&0xff), b<<8|uint(packed>>16&0xff)
		// The code's inverse: u = (D² + D⁴)·A + (1 + D + D² + D³ + D⁴)·B.
		u = u<<8 | ((a^b)>>2^(a^b)>>4^b^b>>1^b>>3)&0xff
		wantA, wantB := outputs(u)
		return uint8(wantA ^ a | (wantB ^ b))
	}
	for i := range data {
		if next((*[16]int16)(soft[16*i:])) != 0 {
			return false
		}
		data[i] = byte(u)
	}
	var tail [16]int16
	copy(tail[:], soft[16*len(data):])
	wrong := next(&tail)
	return (wrong|uint8(u))>>(8-TailBits) == 0
}

// signs returns the sign bits of four values, each at the bottom of a 16-bit lane.
func signs(v []int16) uint64 {
	_ = v[3]
	return (uint64(uint16(v[0])) | uint64(uint16(v[1]))<<16 | uint64(uint16(v[2]))<<32 | uint64(uint16(v[3]))<<48) >> 15 & eachLane
}
