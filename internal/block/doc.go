// Package block is the mathematics of each relaying scheme, on blocks of
// samples or of carriers. The daemons call it with estimated channels and
// package ber with known ones.
//
// Conventions: * conjugates, transforms are unitary, symbols have unit mean
// energy, a noise variance is that of the complex sample, and a soft bit is a
// max-log likelihood ratio that is positive for bit 0. Outputs come first and
// must not overlap inputs unless a function says so. Mismatched lengths are a
// caller's bug and panic. Only constructors allocate, and a value with methods
// serves one goroutine at a time.
package block
