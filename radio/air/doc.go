// Package air is a virtual radio medium. Nodes join it in the same process ([Air.Open]) or over a
// socket ([Air.Serve] and [Dial]), and hear one another through a [channel.Scenario].
//
// A paced air follows the wall clock, so a slow node loses samples and sends late, as on a real
// radio. A lockstep air waits for every node, so a run is repeatable and as fast as the CPU allows.
// docs/virtual-air.md gives the rules of both and the wire protocol.
package air
