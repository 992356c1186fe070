// Tandem is the bench tool: everything around the three daemons.
package main

import "tandem/cmd/internal/cli"

// commands lists the subcommands. Each is a struct in a file of its own, with a Run method and a
// Help method for its examples: see package cli.
type commands struct {
	Air  airCommand  `cmd:"" help:"Run a virtual medium that the daemons can join in place of radios."`
	IQ   iqCommand   `cmd:"" name:"iq" help:"Inspect, convert and plot recordings, and pass them through a channel."`
	Demo demoCommand `cmd:"" help:"Run the whole network on a simulated channel, with a live page."`
	Link linkCommand `cmd:"" help:"Try ping and TCP through the two-way link, on the virtual air."`
	BER  berCommand  `cmd:"" name:"ber" help:"Measure error rates under the benchmark of each scheme's paper."`

	Measure measureCommand `cmd:"" help:"Sweep the settings of a testbed, or of the virtual air, and draw its error rates."`
	Watch   watchCommand   `cmd:"" help:"Show the daemons of a testbed in one live page, and steer them from it."`
	HWTest  hwtestCommand  `cmd:"" name:"hwtest" help:"List real radios, test them, and measure the flags that they need."`
}

func (commands) Help() string {
	return `The network itself is tandem-source, tandem-relay and tandem-destination.

Examples:

	tandem demo
	tandem link
	tandem ber --scheme tr-ofdm --snr 0:5:30
	tandem iq info capture.sigmf-meta`
}

func main() {
	cli.Main(cli.Program{
		Name:        "tandem",
		Description: "The bench tool for cooperative relaying on software-defined radios.",
		Commands:    new(commands),
	})
}
