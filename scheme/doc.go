// Package scheme says what source, relay and destination do to a frame's body in each relaying
// scheme. The mathematics on one block, which the error-rate tool also runs with known channels,
// is in internal/block; this package adds training, pilots and estimated channels.
//
// A scheme is one file, and one line in the table in scheme.go.
package scheme
