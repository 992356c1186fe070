package main

import (
	"context"

	"go.uber.org/zap"

	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/daemon"
	"tandem/node"
	"tandem/radio"
)

// runTwoWay runs the end of the two-way link that keeps the schedule.
func (c *command) runTwoWay(ctx context.Context, log *zap.Logger, inv cli.Invocation) error {
	if inv.Typed("frame-bytes") {
		return cli.Usagef("the two-way link chooses the size of its frames: leave out --frame-bytes")
	}
	config := func(info radio.Info) (node.EndConfig, error) {
		format, err := c.FormatFlags.Format(inv.Given, info, c.DeviceRate, c.FrameBytes)
		return node.EndConfig{Source: &node.LinkFormat{
			Format: format, FixScheme: inv.Given("scheme"), FixMod: inv.Given("mod"), FixFEC: inv.Given("fec"),
		}}, err
	}
	return daemon.Run(ctx, log, inv, &c.Flags, c.EndJob(daemon.Source, &c.Flags, log, config))
}
