package main

import (
	"cmp"
	"context"
	"fmt"

	"go.uber.org/zap"

	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/control"
	"tandem/cmd/internal/plan"
	"tandem/cmd/internal/watch"
)

type watchCommand struct {
	Plan string `arg:"" placeholder:"PLAN" help:"A plan whose [nodes] give the daemons' addresses, in TOML."`

	HTTP             string `name:"http" placeholder:"ADDRESS" help:"Where to serve the page (default: 127.0.0.1:8090, or a free port if that is taken). Beyond loopback the page has no controls."`
	ControlTokenFile string `placeholder:"FILE" help:"The daemons' secret, in place of the plan's."`
}

func (*watchCommand) Help() string {
	return `The daemons must run with --http and --control. Nothing is sent until you switch on Transmit on the page.

Examples:

	tandem watch examples/plans/lab.toml
	tandem watch lab.toml --control-token-file token --http 9000`
}

func (c *watchCommand) Run(ctx context.Context, log *zap.Logger) error {
	const usualAddress = "127.0.0.1:8090" // clear of the ports that daemons on this host are given
	p, token, err := c.load()
	if err != nil {
		return cli.WithExitCode(cli.ExitUsage, err)
	}
	listener, err := listenForPage(c.HTTP, usualAddress)
	if err != nil {
		return err
	}
	defer listener.Close()
	w, err := watch.New(ctx, p, token, log)
	if err != nil {
		return err
	}
	if len(p.Settings) > 0 || p.ScenarioFile != "" {
		log.Info("only the plan's [nodes] are used: the daemons keep their own settings")
	}
	page := w.Dashboard()
	if !listener.Loopback() {
		// The page asks for no token, so its controls would give away the daemons' own.
		page = w.ReadOnlyDashboard()
		log.Warn("the page has no controls, since other hosts can reach it: for controls, give --http a bare port and forward it with ssh -L")
	}
	defer w.Close()
	stop := listener.Serve(page)
	defer stop()
	if _, err := fmt.Printf("Open %s in a browser. Ctrl-C ends the watch, and any run started from the page.\n", listener.URL()); err != nil {
		return err
	}
	w.Run(ctx)
	return nil
}

func (c *watchCommand) load() (p *plan.Plan, token string, err error) {
	if p, err = plan.Load(c.Plan); err != nil {
		return nil, "", err
	}
	if p.Addresses == nil {
		return nil, "", fmt.Errorf("%s has no [nodes]: add each daemon's --http address, or use tandem demo for a simulated network", c.Plan)
	}
	if file := cmp.Or(c.ControlTokenFile, p.TokenFile); file != "" {
		token, err = control.ReadToken(file)
	}
	return p, token, err
}
