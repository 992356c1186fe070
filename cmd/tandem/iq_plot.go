package main

import (
	"context"
	"path/filepath"
	"strings"
	"time"

	"go.uber.org/zap"

	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/iqtool"
)

type iqPlot struct {
	File     string        `arg:"" help:"The recording."`
	Out      string        `short:"o" placeholder:"FILE" help:"The picture: .png, .svg or .pdf (default: the recording's name with .png, in this folder)."`
	Start    time.Duration `placeholder:"TIME" help:"Begin this far into the recording."`
	Duration time.Duration `placeholder:"TIME" help:"Draw this much of it (default: all)."`
	iqInput
}

func (iqPlot) Help() string {
	return `Examples:

	tandem iq plot run.sigmf-meta
	tandem iq plot --rate 2M --start 1.5s --duration 40ms --out frames.svg run.cf32`
}

func (c *iqPlot) Run(ctx context.Context, log *zap.Logger) error {
	switch {
	case c.Start < 0 || c.Duration < 0:
		return cli.Usagef("--start and --duration cannot be negative")
	case c.Out == "" && c.File == "-":
		return cli.Usagef("a pipe has no name to give the picture: give --out")
	case c.Out == "":
		c.Out = strings.TrimSuffix(filepath.Base(c.File), filepath.Ext(c.File)) + ".png"
	}
	in, err := c.open(ctx, log, c.File)
	if err != nil {
		return err
	}
	defer in.Close()
	summary, err := iqtool.Plot(ctx, in, iqtool.Window{Start: c.Start, Duration: c.Duration}, c.Out)
	if err == nil {
		log.Info("wrote " + c.Out + ": " + summary)
	}
	return iqError(err)
}
