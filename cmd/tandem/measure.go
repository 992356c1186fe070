package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"go.uber.org/zap"

	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/control"
	"tandem/cmd/internal/measure"
	"tandem/cmd/internal/plan"
	"tandem/cmd/internal/results"
)

type measureCommand struct {
	Plan string `arg:"" placeholder:"PLAN" help:"The testbed and the settings to sweep, in TOML."`

	CSV   string `group:"Output" name:"csv" placeholder:"FILE" help:"Write a row for each point. The plan, the nodes and every round go beside it, in NAME.run.json."`
	Plot  string `group:"Output" placeholder:"FILE" help:"Draw the frame error rates, as .png or .svg."`
	Title string `group:"Output" placeholder:"TEXT" help:"The plot's title."`
	X     string `group:"Output" name:"x-axis" placeholder:"COLUMN" help:"The swept setting to plot against (default: a transmit gain, or the longest list)."`

	Resume *bool   `negatable:"" help:"Go on from the rounds in NAME.run.json (default: if it is an unfinished run of this plan)."`
	Seed   *uint64 `placeholder:"N" help:"Seed of the fades and of the points' order, in place of the plan's."`
	DryRun bool    `help:"Check every point with the nodes, send nothing, and exit."`

	Workers          int           `placeholder:"N" help:"Points at a time on the virtual air (default: one for each core)."`
	ControlTokenFile string        `placeholder:"FILE" help:"The daemons' secret, in place of the plan's."`
	Patience         time.Duration `default:"30s" placeholder:"TIME" help:"How long to wait for a daemon that has gone (default: 30s)."`
}

func (*measureCommand) Help() string {
	return `A plan with [nodes] drives daemons that run with --http and --control. Any other runs on the virtual air.

Examples:

	tandem measure examples/plans/gain.toml --csv gain.csv --plot gain.png
	tandem measure lab.toml --control-token-file token --dry-run`
}

func (c *measureCommand) Run(ctx context.Context, log *zap.Logger, inv cli.Invocation) error {
	p, options, err := c.load(log, inv)
	if err != nil {
		return cli.WithExitCode(cli.ExitUsage, err)
	}
	out, err := c.newOutput(p, inv)
	if err != nil {
		return err
	}
	if out.record, err = c.openRecord(p, out.recordFile); err != nil {
		return cli.WithExitCode(cli.ExitUsage, err)
	}
	if out.record.Complete() && !c.DryRun {
		log.Info("every round is finished already", zap.String("record", out.recordFile.Path))
		return out.finish(log)
	}
	m, err := measure.New(ctx, p, options)
	if err != nil {
		return out.explain(err)
	}
	if err := m.Begin(out.record); err != nil {
		return cli.Usagef("cannot resume: %w: set it as it was, or start again with --no-resume", err)
	}
	size := []zap.Field{
		zap.Int("points", len(out.record.Points)), zap.Int64("frames", p.Frames), zap.Int64("rounds", p.Rounds),
		zap.Int("rounds_finished", len(out.record.Finished)),
	}
	if c.DryRun {
		log.Info("the plan is in order; nothing was sent", size...)
		return nil
	}
	log.Info("measuring", size...)
	err = out.follow(ctx, m, log)
	return errors.Join(out.explain(err), out.finish(log))
}

func (c *measureCommand) load(log *zap.Logger, inv cli.Invocation) (p *plan.Plan, o measure.Options, err error) {
	const maxWorkers = 1024
	o = measure.Options{Workers: c.Workers, Patience: c.Patience, Log: log}
	switch {
	case inv.Given("workers") && (c.Workers < 1 || c.Workers > maxWorkers):
		return nil, o, fmt.Errorf("--workers must be from 1 to %d, not %d", maxWorkers, c.Workers)
	case c.Patience <= 0:
		return nil, o, errors.New("--patience must be more than 0, such as 30s")
	case c.X != "" && c.Plot == "":
		return nil, o, errors.New("--x-axis is for a plot: add --plot FILE")
	}
	if p, err = plan.Load(c.Plan); err != nil {
		return nil, o, err
	}
	p.Seed, p.TokenFile = *cmp.Or(c.Seed, &p.Seed), cmp.Or(c.ControlTokenFile, p.TokenFile)
	ignored := func(given bool, what, why string) {
		if given {
			log.Warn(what + " is ignored: " + why)
		}
	}
	if p.Addresses == nil {
		ignored(p.TokenFile != "", "the token", "the plan has no [nodes]")
		ignored(inv.Given("patience"), "--patience", "the plan has no [nodes]")
		return p, o, nil
	}
	ignored(p.ScenarioFile != "", "the scenario", "the plan has [nodes]")
	ignored(inv.Given("workers"), "--workers", "daemons take one point at a time")
	if p.TokenFile != "" {
		o.Token, err = control.ReadToken(p.TokenFile)
	}
	return p, o, err
}

// openRecord returns the record to go on with, or a new one. It sets aside no unfinished work unasked.
func (c *measureCommand) openRecord(p *plan.Plan, file *results.File) (*measure.Record, error) {
	fresh, insists := measure.NewRecord(p), c.Resume != nil && *c.Resume
	switch {
	case file == nil && insists:
		return nil, errors.New("--resume looks beside the results: give the same --csv or --plot as before")
	case file == nil || c.Resume != nil && !insists:
		return fresh, nil
	}
	old, err := measure.ReadRecord(file.Path)
	switch absent := errors.Is(err, fs.ErrNotExist); {
	case absent && insists:
		return nil, fmt.Errorf("there is no %s to resume: leave out --resume", file.Path)
	case absent:
		return fresh, nil
	case err != nil:
		return nil, fmt.Errorf("%w: choose another name for the results, or replace it with --no-resume", err)
	case old.Complete() && !insists:
		return fresh, nil
	case !old.SamePlan(fresh):
		return nil, fmt.Errorf("%s holds %d rounds of another plan, scenario or seed: choose another name for the results, "+
			"or replace them with --no-resume", file.Path, len(old.Finished))
	}
	return old, nil
}
