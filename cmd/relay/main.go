// Relay is tandem-relay, the daemon that forwards a source's frames as their headers ask.
package main

import (
	"context"

	"go.uber.org/zap"

	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/daemon"
	"tandem/frame"
	"tandem/node"
	"tandem/radio"
)

type command struct {
	ID     int    `group:"Relay" name:"id" placeholder:"N" help:"This relay's number, 1 to 4. Each relay needs its own."`
	RX     string `group:"Relay" name:"rx" placeholder:"SPEC" help:"In place of --radio: what to receive from, such as file:in.cf32."`
	TX     string `group:"Relay" name:"tx" placeholder:"SPEC" help:"With --rx: the file to transmit to, such as file:out.cf32."`
	Silent bool   `group:"Relay" help:"Listen and report, but forward nothing."`
	daemon.Flags
}

func (*command) Help() string {
	return `Each frame's header says what to do with it, so a relay takes no scheme flags.

Examples:

	tandem-relay --id 1 --rx file:source.cf32 --tx file:relay1.cf32 --rate 2M
	tandem-relay --id 2 --radio soapy:driver=uhd --rate 2M --freq 915M --rx-gain 30 --tx-gain 40
	tandem-relay --id 1 --radio air:/tmp/air.sock --report relay1.json`
}

func main() {
	cli.Main(cli.Program{
		Name:        "tandem-relay",
		Description: "Forward a source's frames to the destination, with no clock shared.",
		Commands:    &command{Flags: daemon.NewFlags()},
	})
}

func (c *command) Run(ctx context.Context, log *zap.Logger, inv cli.Invocation) error {
	// One way of naming the radio, typed, sets aside the other in a config file.
	if typedPair := inv.Typed("rx") || inv.Typed("tx"); typedPair && !inv.Typed("radio") {
		c.Radio = ""
	} else if inv.Typed("radio") && !typedPair {
		c.RX, c.TX = "", ""
	}
	switch {
	case !inv.Given("id"):
		return cli.Usagef("--id is missing: give each relay its own number, 1 to %d (--help has examples)", frame.MaxRelays)
	case c.ID < 1 || c.ID > frame.MaxRelays:
		return cli.Usagef("--id %d is out of range: relays are numbered 1 to %d", c.ID, frame.MaxRelays)
	case (c.Radio != "") == (c.RX != "") || (c.RX != "") != (c.TX != ""):
		return cli.Usagef("give either --radio, or both --rx and --tx")
	}
	return daemon.Run(ctx, log, inv, &c.Flags, daemon.Job{
		Role: daemon.Relay, RelayID: c.ID, RX: c.RX, TX: c.TX,
		NewNode: func(r radio.Radio, observer node.Observer) (daemon.Node, error) {
			relay, err := node.NewRelay(r, node.RelayConfig{ID: c.ID, Network: uint8(c.Network), Observer: observer})
			if err != nil {
				return nil, err
			}
			relay.SetSilent(c.Silent)
			return relay, nil
		},
	})
}
