// Command asmgen writes the AVX2 kernels of packages dsp, conv and block; see `make generate`.
// It is a module of its own so that the product does not depend on avo.
//
// Each kernel must round exactly as its plain Go twin does: no fused multiply-add, and sums in
// the same order. The caller checks lengths, and passes a positive n that is a whole number of
// the kernel's steps.
package main

import (
	"flag"
	"log"

	. "github.com/mmcloughlin/avo/build"
)

var (
	kernels   = flag.String("kernels", "", "the set to write: dsp, conv or block")
	fallbacks = flag.String("fallbacks", "", "Go file for builds without assembly")
)

func main() {
	flag.Parse()
	ConstraintExpr("amd64,!noasm")
	switch *kernels {
	case "dsp":
		elementwise()
		reductions()
		filters()
		resampling()
		oscillators()
		fft()
		modulation()
		conversions()
	case "conv":
		softBits()
		trellis()
	case "block":
		sweep()
	default:
		log.Fatalf("asmgen: -kernels is %q: use dsp, conv or block", *kernels)
	}
	Generate()
	if err := writeFallbacks(*fallbacks, *kernels); err != nil {
		log.Fatalf("asmgen: %v", err)
	}
}
