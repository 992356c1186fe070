package main

import (
	"context"
	"slices"

	"go.uber.org/zap"

	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/daemon"
	"tandem/cmd/internal/formatflags"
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
	c.warnOfUnusedByLink(log, inv)
	return daemon.Run(ctx, log, inv, &c.Flags, c.EndJob(daemon.Source, &c.Flags, log, config))
}

// warnOfUnusedByLink differs from the one-way check in that a batch marks half-duplex radios, which
// need their guard with any scheme.
func (c *command) warnOfUnusedByLink(log *zap.Logger, inv cli.Invocation) {
	inv.WarnIgnored(log, "the two-way link chooses the size of its frames", "frame-bytes")
	f := c.FormatFlags
	halfDuplex := f.Batch > 1 || f.Preset != ""
	unused, why := formatflags.Unused(node.Format{Scheme: f.Scheme, Relays: f.Relays})
	unused = slices.DeleteFunc(unused, func(flag string) bool { return flag == "batch" || flag == "max-delay" && halfDuplex })
	inv.WarnIgnored(log, why, unused...)
}
