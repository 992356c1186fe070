// Package link is the link layer: it has no samples, no I/O and no goroutines. A node tells it
// what was heard, and does what it says. Times are in samples, on the node's own clock.
//
// A Window numbers the frames of each run of a source, and lets each through once and in order.
// Slots says when a relay may commit its radio to the slot that a header asks for.
//
// An End is one end of the two-way link. It keeps the schedule and the pairing with the other end.
// Its parts are the two halves of selective retransmission (outgoing, incoming), the choice of
// rate (chooser), the layout of a turn (planner) and the payload's format (message).
package link
