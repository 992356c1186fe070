// Package ber measures error rates by Monte Carlo simulation. It runs the
// daemons' scheme code sample by sample, with known channels, under the
// benchmark of each scheme's paper.
//
// [New] sets up a [Benchmark] and [Benchmark.Measure] gives one [Point].
// [NewChain] sets up one that counts frames lost through the real nodes instead.
// Points can be written as a table, as CSV or as a plot, read back, and merged
// with those of other seeds.
package ber
