// Package sync finds bursts in a stream of samples and measures them: time, carrier offset,
// sample-clock drift, channel and noise. It knows only the samples.
//
// A Stream holds the recent samples, a Finder turns them into Bursts, and a Grid and its Trackers
// demodulate a burst's OFDM body. Carrier offsets are in cycles per sample. Nothing here depends
// on the signal's level or on how the stream was cut into reads.
package sync
