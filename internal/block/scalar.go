package block

import "fmt"

func conj(x complex128) complex128 { return complex(real(x), -imag(x)) }

// energy is |x|².
func energy(x complex128) float64 { return real(x)*real(x) + imag(x)*imag(x) }

// times is k·x, at half the cost of a complex product.
func times(k float64, x complex128) complex128 { return complex(k*real(x), k*imag(x)) }

// checkPair panics unless id names a relay of a two-relay scheme and the
// blocks have one length.
func checkPair(id int, blocks ...[]complex64) {
	if id != 1 && id != 2 {
		panic(fmt.Sprintf("block: relay id %d is neither 1 nor 2", id))
	}
	checkLen(len(blocks[0]), blocks...)
}

func checkLen(n int, blocks ...[]complex64) {
	for _, b := range blocks {
		if len(b) != n {
			panic(fmt.Sprintf("block: length is %d, want %d", len(b), n))
		}
	}
}
