package main

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"time"

	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/scenario"
	"tandem/cmd/internal/trial"
)

type linkCommand struct {
	Scenario string        `placeholder:"FILE" help:"Nodes and links, in TOML, with a path each way (default: two relays at 25 dB, at 1 MS/s)."`
	Rate     *cli.Hertz    `placeholder:"HZ" help:"Sample rate, in place of the scenario's."`
	Pings    int           `default:"5" placeholder:"N" help:"Pings to send (default: ${default})."`
	Time     time.Duration `default:"5s" placeholder:"TIME" help:"How long TCP sends each way (default: ${default})."`
}

func (*linkCommand) Help() string {
	return `Each end gets a network namespace of its own, so the host's network is left alone. It needs no radio, and no root
where users may make namespaces.

Examples:

	tandem link
	tandem link --scenario examples/scenarios/two-way.toml --time 20s`
}

func (c *linkCommand) Run(ctx context.Context) error {
	const mostPings = 1<<16 - 1
	switch {
	case c.Pings < 0 || c.Pings > mostPings:
		return cli.Usagef("--pings %d is out of range: give 0 to %d", c.Pings, mostPings)
	case c.Time <= 0:
		return cli.Usagef("--time must be more than 0, such as 5s")
	}
	if ranAgain, err := trial.AsRoot(ctx); ranAgain || err != nil {
		if exit, ok := errors.AsType[*exec.ExitError](err); ok {
			os.Exit(max(exit.ExitCode(), 1)) // it has said why
		}
		return unlessInterrupted(err)
	}

	s, err := scenario.Load(c.Scenario)
	if c.Scenario == "" {
		s.RateHz = 1e6
	}
	if c.Rate != nil {
		s.RateHz = float64(*c.Rate)
	}
	if err == nil {
		err = s.Validate()
	}
	if err != nil {
		return cli.WithExitCode(cli.ExitUsage, err)
	}
	return unlessInterrupted(trial.Run(ctx, trial.Config{Scenario: s, Pings: c.Pings, TCPTime: c.Time, Out: os.Stdout}))
}

func unlessInterrupted(err error) error {
	if errors.Is(err, context.Canceled) {
		return nil
	}
	return err
}
