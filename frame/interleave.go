package frame

const (
	// interleaverRow is the bits in a 16-QAM symbol of 48 carriers: two QPSK symbols, or four BPSK.
	interleaverRow = 192
	// interleaverSlot is the stride's remainder. It moves each bit at least 11 carriers from the
	// two before it with every modulation and, being odd, between 16-QAM's strong and weak bits.
	interleaverSlot = 59
)

// interleaverStride returns S for a frame of n bits, in which punctured bit k is sent in place
// k·S mod n. S is the least integer of at least 0.38·n that is 59 mod 192 and shares no factor
// with n. Being near the golden section, it spreads any run of bits over the whole frame.
func interleaverStride(n int) int {
	s := interleaverSlot
	for 50*s < 19*n || greatestCommonDivisor(s, n) != 1 {
		s += interleaverRow
	}
	return s
}

func greatestCommonDivisor(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

// interleaver punctures and interleaves a row of 192 sent bits at a time. Every row has the
// same pattern, shifted, so a new length costs one row's worth of set-up.
type interleaver struct {
	n       int // bits sent
	fec     FEC
	rowBits int                    // rate-1/2 bits that make up a row
	rowStep int                    // how far each row's places lie beyond the last row's
	source  [interleaverRow]uint16 // each bit's index among the row's rate-1/2 bits
	place   [interleaverRow]uint32 // where the first row's bits are sent
}

func (v *interleaver) configure(n int, fec FEC) {
	if fec != v.fec {
		p := puncturings[fec]
		v.fec, v.rowBits = fec, interleaverRow/len(p.kept)*p.period
		for k := range v.source {
			v.source[k] = uint16(k/len(p.kept)*p.period + p.kept[k%len(p.kept)])
		}
	}
	if n != v.n {
		stride, at := interleaverStride(n)%n, 0
		for k := range v.place {
			v.place[k] = uint32(at)
			at = wrapOnce(at+stride, n)
		}
		v.n, v.rowStep = n, at
	}
}

// wrapOnce returns at mod n, for at < 2n.
func wrapOnce(at, n int) int {
	at -= n
	return at + n&(at>>63)
}

// codeBits returns the number of rate-1/2 bits that fill the frame, filler included.
func (v *interleaver) codeBits() int { return v.n / interleaverRow * v.rowBits }

// scatter fills sent from codeBits() bits at rate 1/2.
func (v *interleaver) scatter(sent, code []uint8) {
	for shift := 0; len(code) > 0; code = code[v.rowBits:] {
		for k := range v.place {
			sent[wrapOnce(shift+int(v.place[k]), len(sent))] = code[v.source[k]]
		}
		shift = wrapOnce(shift+v.rowStep, v.n)
	}
}

// gather undoes scatter on soft bits, leaving 0 for those not sent. twice holds the frame two
// times over, which saves wrapping each index.
func (v *interleaver) gather(code, twice []int16) {
	if v.fec != FEC12 {
		clear(code)
	}
	for shift := 0; len(code) > 0; code = code[v.rowBits:] {
		from := twice[shift:]
		if v.fec == FEC12 {
			row := (*[interleaverRow]int16)(code)
			for k := 0; k < interleaverRow-3; k += 4 {
				row[k], row[k+1] = from[v.place[k]], from[v.place[k+1]]
				row[k+2], row[k+3] = from[v.place[k+2]], from[v.place[k+3]]
			}
		} else {
			for k := range v.place {
				code[v.source[k]] = from[v.place[k]]
			}
		}
		shift = wrapOnce(shift+v.rowStep, v.n)
	}
}
