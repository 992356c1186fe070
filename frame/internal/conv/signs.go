package conv

import (
	"encoding/binary"
	"math/bits"
)

// On a good link few soft bits have the wrong sign. The data can then be read from the signs, and
// the trellis is needed only near the places where they are no codeword.

// A word holds the signs of so many steps: A's in its low half, and B's in its high half.
const (
	wordSteps = 32
	wordBytes = wordSteps / 8
)

// signWords returns the number of words for a frame, with room for the last bit's effects to end.
func signWords(soft []int16) int { return (len(soft)/2+2*TailBits)/wordSteps + 1 }

// readSigns fills data from the signs of the soft bits. It sets each of misses, which has
// signWords values, to zero if the signs there are those of data's codeword. It returns the
// number of other words, or gives up once that is over most.
func readSigns(data []byte, soft []int16, misses []uint64, most int) (missed int) {
	whole := len(soft) / (2 * wordSteps)
	var rest [4 * wordSteps]int16
	copy(rest[:], soft[2*wordSteps*whole:])
	packSigns(misses[:whole], soft)
	packSigns(misses[whole:], rest[:])

	var a, b, u uint64 // so far, with the latest bit least significant
	for w, word := range misses {
		word = bits.Reverse64(word)
		a, b = a<<wordSteps|word>>wordSteps, b<<wordSteps|uint64(uint32(word))
		// The code's inverse: u = (D² + D⁴)·A + (1 + D + D² + D³ + D⁴)·B.
		u = u<<wordSteps | uint64(uint32((a^b)>>2^(a^b)>>4^b^b>>1^b>>3))
		if out := data[min(w*wordBytes, len(data)):]; len(out) >= wordBytes {
			binary.BigEndian.PutUint32(out, uint32(u))
		} else {
			for i := range out {
				out[i] = byte(u >> (wordSteps - 8 - 8*i))
			}
		}
		wantA, wantB := outputs(u)
		misses[w] = uint64(uint32(wantA ^ a | (wantB ^ b)))
		if misses[w] != 0 {
			missed++
		}
		if missed > most {
			break
		}
	}
	return missed
}

// packSigns fills each word from 2·wordSteps soft bits. The first step is the least significant.
func packSigns(dst []uint64, soft []int16) {
	checkLengths(len(soft) >= 2*wordSteps*len(dst))
	if useAVX2 && len(dst) > 0 {
		signsAVX2(&dst[0], &soft[0], len(dst))
		return
	}
	for w := range dst {
		var word uint64
		steps := (*[2 * wordSteps]int16)(soft[2*wordSteps*w:])
		for t := 0; t < wordSteps; t += 2 {
			// The lanes hold A, A, B and B, and the shift brings each second one beside the first.
			lanes := (uint64(uint16(steps[2*t])) | uint64(uint16(steps[2*t+2]))<<16 |
				uint64(uint16(steps[2*t+1]))<<32 | uint64(uint16(steps[2*t+3]))<<48) >> 15 & eachLane
			word |= (lanes | lanes>>15) & (3<<wordSteps | 3) << t
		}
		dst[w] = word
	}
}

// readClean fills data and reports true if the signs are themselves a codeword, which no other can
// then beat. scratch is as for Decode.
func readClean(data []byte, soft []int16, scratch []uint64) bool {
	return readSigns(data, soft, scratch[:signWords(soft)], 0) == 0
}

// Mend is a short cut for Decode, with the same arguments. It reads data from the signs, and runs
// the trellis only within a word of each place where they miss. It reports false, and leaves data
// of no use, if there are too many such places to gain by that. The result is nearly always
// Decode's, so a caller that can check it should turn to Decode when the check fails.
func Mend(data []byte, soft []int16, decisions []uint64) bool {
	checkLengths(len(decisions) == 8*len(data)+TailBits && len(soft) == 2*len(decisions))
	// Then the stretches cover under half of the frame, and leave the end of decisions alone.
	words := signWords(soft)
	misses, most := decisions[len(decisions)-words:], words/7
	if readSigns(data, soft, misses, most) > most {
		return false
	}
	for w := 0; w < words; w++ {
		if misses[w] == 0 {
			continue
		}
		first, last := w, w
		for ; w < min(last+4, words); w++ {
			if misses[w] != 0 {
				last = w
			}
		}
		w = last
		to := min((last+2)*wordBytes, len(data))
		from := min(max(first-1, 0)*wordBytes, max(to-2*wordBytes, 0))
		var start, end int
		if from > 0 {
			start = int(data[from-1]) % states
		}
		if to < len(data) {
			end = int(data[to] >> (8 - TailBits))
		}
		steps := 8*(to-from) + TailBits
		viterbiBetween(data[from:to], soft[16*from:][:2*steps], decisions[:steps], start, end)
	}
	return true
}
