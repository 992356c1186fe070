package main

import (
	"context"

	"go.uber.org/zap"

	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/daemon"
	"tandem/node"
	"tandem/radio"
)

// runTwoWay runs the end of the two-way link that sends when the source lets it.
func (c *command) runTwoWay(ctx context.Context, log *zap.Logger, inv cli.Invocation) error {
	config := func(radio.Info) (node.EndConfig, error) { return node.EndConfig{Detector: c.Detector}, nil }
	job := c.EndJob(daemon.Destination, &c.Flags, log, config)
	return daemon.Run(ctx, log, inv, &c.Flags, c.watchingDetector(log, job))
}
