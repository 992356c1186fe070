package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"syscall"
	"time"

	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/dashboard"
	"tandem/cmd/internal/demo"
	"tandem/frame"
)

const demoAddress = "127.0.0.1:8080"

type demoCommand struct {
	HTTP     string        `name:"http" placeholder:"ADDRESS" help:"Where to serve the page (default: 127.0.0.1:8080, or a free port if that is taken). Whoever can reach it can work the controls."`
	Duration time.Duration `placeholder:"TIME" help:"Stop after this long, such as 30s (default: run until Ctrl-C)."`
	Frames   *int64        `placeholder:"N" help:"Serve no page: send N frames as fast as possible, each in fades of its own, with the same result on every run."`
	Relays   int           `default:"2" placeholder:"N" help:"How many relays to compare with one: 2 (the default) with tr-ofdm, or 3 or 4 with df-ofdm."`
}

func (demoCommand) Help() string {
	return `Runs the real nodes on the virtual air, and compares several relays with one at the same total power.

Examples:

	tandem demo
	tandem demo --http 9000 --duration 30s
	tandem demo --frames 4000
	tandem demo --relays 4`
}

func (c *demoCommand) Run(ctx context.Context) error {
	cfg := demo.Config{Relays: c.Relays}
	switch {
	case c.Relays < 2 || c.Relays > frame.MaxRelays:
		return cli.Usagef("--relays %d cannot be compared with one relay: give 2 to %d", c.Relays, frame.MaxRelays)
	case c.Duration < 0:
		return cli.Usagef("--duration %v is negative: give a time such as 30s", c.Duration)
	case c.Frames == nil:
	case *c.Frames < 1:
		return cli.Usagef("--frames %d sends nothing: give 1 or more", *c.Frames)
	case c.HTTP != "":
		return cli.Usagef("--frames runs faster than real time and has no page: leave out --frames or --http")
	default:
		cfg.Lockstep, cfg.Frames = true, *c.Frames
	}
	d, err := demo.New(cfg)
	if err != nil {
		return err
	}
	intro := d.Describe() + "\n"
	if c.Frames == nil {
		listener, err := dashboard.Listen(cmp.Or(c.HTTP, demoAddress))
		if c.HTTP == "" && errors.Is(err, syscall.EADDRINUSE) {
			listener, err = dashboard.Listen("0")
		}
		if err != nil {
			return err
		}
		stop := listener.Serve(d.Dashboard())
		defer stop()
		intro += fmt.Sprintf("Open %s in a browser. Ctrl-C stops the demo.\n\n", listener.URL())
	}
	if _, err := fmt.Print(intro); err != nil {
		return err
	}
	if c.Duration > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, c.Duration)
		defer cancel()
	}
	if err := d.Run(ctx); err != nil {
		return err
	}
	_, err = fmt.Print(d.Summary())
	return err
}
