package conv

import "math/bits"

// A state is the last six bits, the newest least significant. States s and s+32 both lead to
// 2s and 2s+1, and the four branches of this butterfly have one metric, up to its sign.
const (
	states = 64
	// renormaliseEvery keeps metrics within int16. Each step moves one by at most 2·maxSoft,
	// and any two lie within 12 such moves of each other: (16+12)·2·511 < 32768.
	renormaliseEvery = 16
	// unreachable starts the states other than the first so far behind that they never win.
	unreachable = -(12*2*maxSoft + 1)
)

// branchSigns[0][s] and [1][s] are +1 where A and B are 0 on the way from s to 2s, else −1.
var branchSigns = func() (signs [2][states / 2]int16) {
	for s := range uint(states / 2) {
		a, b := outputs(2 * s)
		signs[0][s], signs[1][s] = 1-2*int16(a&1), 1-2*int16(b&1)
	}
	return signs
}()

// Decode fills data with the likeliest input of Encode, given soft bits from Quantise.
// decisions is scratch, half as long as soft.
func Decode(data []byte, soft []int16, decisions []uint64) {
	checkLengths(len(decisions) == 8*len(data)+TailBits && len(soft) == 2*len(decisions))
	if !readClean(data, soft, decisions) {
		viterbi(data, soft, decisions)
	}
}

func viterbi(data []byte, soft []int16, decisions []uint64) {
	viterbiBetween(data, soft, decisions, 0, 0)
}

// viterbiBetween finds the likeliest path from one state to another.
func viterbiBetween(data []byte, soft []int16, decisions []uint64, start, end int) {
	var metrics [states]int16
	for s := range metrics {
		metrics[s] = unreachable
	}
	metrics[start] = 0
	if useAVX2 {
		trellisAVX2(&decisions[0], &soft[0], len(decisions), &metrics[0], &branchSigns[0][0])
	} else {
		trellis(decisions, soft, &metrics)
	}
	traceBack(data, decisions, uint64(end))
}

// The plain Go trellis packs four 16-bit lanes in a word. Sums and differences of such words are
// exact, lane by lane, once an offset makes every lane positive.
const (
	words    = states / 4
	eachLane = 0x0001_0001_0001_0001
	midLanes = 0x8000 * eachLane
)

func pack(v []int16) uint64 {
	return uint64(v[0]) + uint64(v[1])<<16 + uint64(v[2])<<32 + uint64(v[3])<<48
}

// trellis sets bit s of each step's decision if the best path to state s came from the upper half.
func trellis(decisions []uint64, soft []int16, start *[states]int16) {
	var buffers [2][words]uint64
	var signs [words / 2][2]uint64
	for w := range words {
		buffers[0][w] = midLanes + pack(start[4*w:])
	}
	for w := range signs {
		signs[w] = [2]uint64{pack(branchSigns[0][4*w:]), pack(branchSigns[1][4*w:])}
	}
	for t := range decisions {
		old, next := &buffers[t&1], &buffers[^t&1]
		if t%renormaliseEvery == 0 {
			drift := old[0]&0xffff*eachLane - midLanes
			for w := range old {
				old[w] -= drift
			}
		}
		a, b := uint64(soft[2*t]), uint64(soft[2*t+1])
		var decision uint64
		for w := range words / 2 {
			branch, lower, upper := a*signs[w][0]+b*signs[w][1], old[w], old[w+words/2]
			even, evenChoice := survivors(lower+branch, upper-branch)
			odd, oddChoice := survivors(lower-branch, upper+branch)
			// The product moves each lane's two choices into the top byte.
			decision = decision>>8 | (evenChoice+2*oddChoice)*(1<<56|1<<42|1<<28|1<<14)&(0xff<<56)
			crossed := (even>>16 ^ odd) & 0x0000_ffff_0000_ffff
			even, odd = even^crossed<<16, odd^crossed
			next[2*w], next[2*w+1] = uint64(uint32(even))|odd<<32, even>>32|odd>>32<<32
		}
		decisions[t] = decision
	}
}

// survivors returns the larger of each lane, and 1 in the lanes where upper is strictly larger.
func survivors(lower, upper uint64) (best, fromUpper uint64) {
	fromUpper = (upper - lower + (midLanes - eachLane)) >> 15 & eachLane
	return lower ^ (lower^upper)&(fromUpper*0xffff), fromUpper
}

// traceBack follows the decisions from the final state. The decision at a step is the bit
// that left the register, which entered it TailBits steps earlier.
func traceBack(data []byte, decisions []uint64, state uint64) {
	back := func(decision uint64) {
		// Rotating by 5 first is off the chain of dependent steps, which sets the speed.
		state = state>>1 | bits.RotateLeft64(bits.RotateLeft64(decision, 5), -int(state))&32
	}
	for i := len(data) - 1; i >= 0; i-- {
		d := (*[8]uint64)(decisions[8*i+TailBits:])
		back(d[7])
		back(d[6])
		low := state >> 4
		back(d[5])
		back(d[4])
		back(d[3])
		back(d[2])
		back(d[1])
		back(d[0])
		data[i] = byte(state<<2 | low)
	}
}
