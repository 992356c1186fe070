// Package iqfile makes a radio of a recording, a FIFO or a pipe. It reads and writes raw samples,
// WAV and SigMF, and resamples and shifts a file made at another rate or off centre.
//
// Sample n of the file is time n, and silence is exact zeros. Antennas are interleaved sample by
// sample. A radio either receives or transmits; [radio.Join] makes a relay's radio of two.
package iqfile
