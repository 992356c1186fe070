// Package daemon is what the source, the relay and the destination have in common: their flags,
// the choice of radio, and the logs, events and report around a running node.
package daemon

import (
	"math"
	"time"

	"github.com/alecthomas/kong"

	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/control"
)

// Flags are the settings of every daemon.
type Flags struct {
	Radio    string    `group:"Radio" placeholder:"SPEC" help:"soapy:driver=uhd,serial=..., air:ADDRESS or file:PATH (file:- is a pipe)."`
	Rate     cli.Hertz `group:"Radio" placeholder:"HZ" help:"Sample rate of the waveform, such as 2M. A recording's own serves if absent."`
	Freq     cli.Hertz `group:"Radio" placeholder:"HZ" help:"Carrier, such as 915M. A file needs none."`
	Channels int       `group:"Radio" placeholder:"N" help:"Antennas, interleaved in a file (default: 1, or a recording's own)."`
	Network  int       `group:"Radio" placeholder:"N" help:"0 to 255, the same on every node. Benches that share a carrier ignore each other (default: 0)."`

	// The gains are "" and the others nil when not given.
	TxGain     string     `group:"Hardware" placeholder:"DB" help:"Transmit gain: overall (20) or by name (VGA=20,AMP=0). Hardware sends nothing without it."`
	RxGain     string     `group:"Hardware" placeholder:"DB" help:"Receive gain: overall (30) or by name (LNA=16,VGA=20)."`
	DeviceRate *cli.Hertz `group:"Hardware" placeholder:"HZ" help:"Sample rate of the device itself (default: chosen for each driver)."`
	LOOffset   *cli.Hertz `group:"Hardware" name:"lo-offset" placeholder:"HZ" help:"How far off the carrier to tune (default: chosen for each driver)."`

	Report       string `group:"Watching" placeholder:"FILE" help:"Write the totals as JSON on exit."`
	Events       string `group:"Watching" placeholder:"FILE" help:"Write a JSON line for each frame."`
	EventsDetail bool   `group:"Watching" help:"Add to a receiver's events the channel on every carrier, and equalised symbols."`
	Append       bool   `group:"Watching" help:"Add to the --events that are there, and number a new --record beside an old one, as a service that restarts needs."`

	Live      control.Flags `embed:""`
	MaxTxGain *float64      `group:"Control" placeholder:"DB" help:"The most that a control may set (default: the --tx-gain given)."`

	kong.Plugins // the backends and attachments, with their own flags

	Duration time.Duration `group:"General" placeholder:"TIME" help:"Stop after this long, such as 30s, by the wall clock or by the samples if that is sooner."`
	DryRun   bool          `group:"General" help:"Check the flags and the config file, open no radio, and exit."`
}

// NewFlags returns flags that are ready to be parsed into.
func NewFlags() Flags { return Flags{Plugins: plugins()} }

// Limits that catch a forgotten or doubled prefix. A radio has narrower ones of its own.
const (
	minRate, maxRate cli.Hertz = 1e3, 1e9
	maxFreq          cli.Hertz = 1e12
	maxChannels                = 4
)

func (f *Flags) check(inv cli.Invocation) error {
	isRate := func(rate cli.Hertz) bool { return rate >= minRate && rate <= maxRate }
	switch {
	case inv.Given("rate") && !isRate(f.Rate):
		return cli.Usagef("--rate %v is out of range: give %v to %v samples a second, such as 2M", f.Rate, minRate, maxRate)
	case f.DeviceRate != nil && !isRate(*f.DeviceRate):
		return cli.Usagef("--device-rate %v is out of range: give %v to %v samples a second", *f.DeviceRate, minRate, maxRate)
	case f.Freq < 0 || f.Freq > maxFreq:
		return cli.Usagef("--freq %v is out of range: give a carrier of up to %v, such as 915M", f.Freq, maxFreq)
	case inv.Given("channels") && (f.Channels < 1 || f.Channels > maxChannels):
		return cli.Usagef("--channels %d is out of range: give 1 to %d antennas", f.Channels, maxChannels)
	case f.Network < 0 || f.Network > math.MaxUint8:
		return cli.Usagef("--network %d is out of range: give 0 to %d", f.Network, math.MaxUint8)
	case inv.Given("duration") && f.Duration <= 0:
		return cli.Usagef("--duration %v is no time at all: give one such as 30s, or leave it out", f.Duration)
	case f.EventsDetail && f.Events == "":
		return cli.Usagef("--events-detail adds to the events: add --events FILE")
	}
	return f.checkGainLimit(nil)
}
