package conv

import "math/bits"

// A state is the last six bits, the newest least significant. States s and s+32 both lead to
// 2s and 2s+1, and the four branches of this butterfly have one metric, up to its sign.
const (
	states = 64
	// renormaliseEvery keeps metrics within int16. Each step moves one by at most 2·maxSoft,
	// and any two lie within 12 such moves of each other: (16+12)·2·511 < 32768.
	renormaliseEvery = 16
	// unreachable starts the states other than 0 so far behind that they never win.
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
	var metrics [states]int16
	for s := 1; s < states; s++ {
		metrics[s] = unreachable
	}
	if useAVX2 {
		trellisAVX2(&decisions[0], &soft[0], len(decisions), &metrics[0], &branchSigns[0][0])
	} else {
		trellis(decisions, soft, &metrics)
	}
	traceBack(data, decisions)
}

// trellis sets bit s of each step's decision if the best path to state s came from the upper half.
func trellis(decisions []uint64, soft []int16, start *[states]int16) {
	var buffers [2][states]int32
	var label [states / 2]uint8
	for s, m := range start {
		buffers[0][s] = int32(m) // 32 bits hold a whole frame without renormalising
	}
	for s := range label {
		label[s] = uint8(1 - branchSigns[0][s] + (1-branchSigns[1][s])/2)
	}
	for t := range decisions {
		a, b := int32(soft[2*t]), int32(soft[2*t+1])
		branches := [4]int32{a + b, a - b, b - a, -a - b}
		old, next := &buffers[t&1], &buffers[^t&1]
		var decision uint64
		for s := states/2 - 1; s >= 0; s-- {
			branch, lower, upper := branches[label[s]&3], old[s], old[s+states/2]
			even, odd := lower-upper+2*branch, lower-upper-2*branch
			next[2*s] = lower + branch - even&(even>>31)
			next[2*s+1] = lower - branch - odd&(odd>>31)
			decision = decision<<2 | uint64(uint32(odd)>>31<<1|uint32(even)>>31)
		}
		decisions[t] = decision
	}
}

// traceBack follows the decisions from the final state, 0. The decision at a step is the bit
// that left the register, which entered it TailBits steps earlier.
func traceBack(data []byte, decisions []uint64) {
	var state uint64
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
