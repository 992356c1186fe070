package block

import (
	"math"
	"math/bits"
)

// What infix-sc fixes on the air, at two samples a symbol. The real nodes and their ideal twins share it.

// InfixEdgeSymbols of cyclic extension at both ends of a pair keep a fractionally late pulse, which
// the paper does not have, from spilling out of the detector's windows.
const InfixEdgeSymbols = 2

// InfixSizes returns the block length M and the infix length Mp that cover the relays' spread.
func InfixSizes(relays, spreadSamples int) (m, mp int) {
	const leastM = 128
	mp = InfixEdgeSymbols
	if relays > 1 {
		mp = max((spreadSamples+1)/2, mp)
	}
	return 1 << bits.Len(uint(max(leastM, 2*mp)-1)), mp
}

// InfixPairSymbols returns the length of what [InfixPair] writes.
func InfixPairSymbols(m, mp int) int { return 2*m + mp + 2*InfixEdgeSymbols }

// InfixPair writes what a relay sends for a pair of blocks: [InfixRelay] between two edges.
func InfixPair(id int, out, pair []complex64) {
	m, inner := len(pair)/2, out[InfixEdgeSymbols:len(out)-InfixEdgeSymbols]
	InfixRelay(id, inner, pair[:m], pair[m:])
	copy(out[:InfixEdgeSymbols], inner[m-InfixEdgeSymbols:])
	copy(out[len(out)-InfixEdgeSymbols:], inner[len(inner)-m:])
}

// InfixDelaySymbols rounds relay 2's lag to whole symbols that an infix of mp covers.
func InfixDelaySymbols(lagSamples float64, mp int) int {
	return min(max(int(math.Round(lagSamples/2)), -mp), mp)
}

// InfixDetectorNamed returns the detector with a name. For any other it is the default, InfixML.
func InfixDetectorNamed(name string) InfixDetector {
	switch name {
	case "fast":
		return InfixFast
	case "ml-all-samples":
		return InfixMLAllSamples
	}
	return InfixML
}
