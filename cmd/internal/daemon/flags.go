// Package daemon is what the source, the relay and the destination have in common: their flags,
// the choice of radio, and the logs, events and report around a running node.
package daemon

import (
	"github.com/alecthomas/kong"

	"tandem/internal/cli"
)

// Flags are the settings of every daemon.
type Flags struct {
	Radio    string    `group:"Radio" placeholder:"SPEC" help:"soapy:driver=uhd,serial=..., air:ADDRESS or file:PATH (file:- is a pipe)."`
	Rate     cli.Hertz `group:"Radio" placeholder:"HZ" help:"Sample rate of the waveform, such as 2M. A recording's own serves if absent."`
	Freq     cli.Hertz `group:"Radio" placeholder:"HZ" help:"Carrier, such as 915M. A file needs none."`
	Channels int       `group:"Radio" placeholder:"N" help:"Antennas, interleaved in a file (default: 1, or a recording's own)."`

	// The gains are "" and the others nil when not given.
	TxGain     string     `group:"Hardware" placeholder:"DB" help:"Transmit gain: overall (20) or by name (VGA=20,AMP=0). Hardware sends nothing without it."`
	RxGain     string     `group:"Hardware" placeholder:"DB" help:"Receive gain: overall (30) or by name (LNA=16,VGA=20)."`
	DeviceRate *cli.Hertz `group:"Hardware" placeholder:"HZ" help:"Sample rate of the device itself (default: chosen for each driver)."`
	LOOffset   *cli.Hertz `group:"Hardware" name:"lo-offset" placeholder:"HZ" help:"How far off the carrier to tune (default: chosen for each driver)."`

	Report string `group:"Watching" placeholder:"FILE" help:"Write the totals as JSON on exit."`
	Events string `group:"Watching" placeholder:"FILE" help:"Write a JSON line for each frame."`

	kong.Plugins // the backends and attachments, with their own flags
}

// NewFlags returns flags that are ready to be parsed into.
func NewFlags() Flags { return Flags{Plugins: plugins()} }
