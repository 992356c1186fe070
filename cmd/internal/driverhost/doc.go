// Package driverhost keeps a radio's driver in a child process, so that the program outlives a
// driver that aborts or hangs. UHD, for one, aborts when its radio is unplugged.
//
// The child is the same program, run again. It opens the radio with package soapy, which still
// mends what it can by itself. When the child dies, the parent starts another, and shifts its
// clock so that radio time goes on. When the parent dies, the child closes the radio and exits.
//
// Each child has three sockets, so that nothing waits behind a call that blocks:
//
//   - samples: received blocks, pushed as they come; in lockstep, one for each request
//   - bursts: Send, Silence and Earliest, each answered before the next
//   - control: opening, gains, closing and a heartbeat, as lines of JSON
//
// Its log, and whatever the driver prints, come through two more.
package driverhost
