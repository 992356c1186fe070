package main

import (
	"context"
	"strings"

	"go.uber.org/zap"

	"tandem/channel"
	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/iqtool"
	"tandem/cmd/internal/scenario"
)

type iqChannel struct {
	Inputs   []string `arg:"" name:"node=file" sep:"none" help:"What each node sent."`
	Scenario string   `placeholder:"FILE" help:"The scenario, in TOML (default: the virtual air's own)."`
	To       string   `required:"" placeholder:"NODE" help:"The node that listens."`
	Antennas int      `default:"1" placeholder:"N" help:"Its antennas (default: 1)."`
	Out      string   `required:"" short:"o" placeholder:"FILE" help:"Where to save what it hears."`
	iqInput
	iqOutput
}

func (iqChannel) Help() string {
	return `Examples:

	tandem iq channel --to relay1 --out heard1.cf32 source=sent.cf32
	tandem iq channel --scenario rough.toml --to destination --out heard.sigmf-meta relay1=t1.cf32 relay2=t2.cf32`
}

func (c *iqChannel) Run(ctx context.Context, log *zap.Logger) error {
	if c.Antennas < 1 || c.Antennas > channel.MaxAntennas {
		return cli.Usagef("--antennas must be 1 to %d", channel.MaxAntennas)
	}
	network, err := scenario.Load(c.Scenario)
	if err != nil {
		return err
	}
	var senders []iqtool.Sender
	for _, arg := range c.Inputs {
		name, path, found := strings.Cut(arg, "=")
		if !found || name == "" || path == "" {
			return cli.Usagef("%q does not say which node sent which file: write NODE=FILE, such as source=sent.cf32", arg)
		}
		in, err := c.open(ctx, log, path)
		if err != nil {
			return err
		}
		defer in.Close()
		senders = append(senders, iqtool.Sender{Node: name, Input: in})
	}
	return iqError(iqtool.Pass(ctx, network, senders, c.To, c.Antennas, c.to(c.Out, log)))
}
