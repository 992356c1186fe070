// Package iqfile makes a radio of a file of IQ samples, a FIFO or a pipe.
//
// Sample n of the file is time n, and silence is exact zeros. Antennas are interleaved sample by
// sample. A radio either receives or transmits; [radio.Join] makes a relay's radio of two.
package iqfile
