package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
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

// measureOutput is where the rounds go.
type measureOutput struct {
	results.Output
	plan       *plan.Plan
	axis       int
	record     *measure.Record
	recordFile *results.File // nil if no result goes to a file
}

func (c *measureCommand) newOutput(p *plan.Plan, inv cli.Invocation) (out *measureOutput, err error) {
	out = &measureOutput{plan: p}
	if out.axis, err = measure.Axis(p, c.X); err != nil {
		return nil, cli.Usagef("--x-axis: %w", err)
	}
	if out.Output, err = results.NewOutput(c.CSV, c.Plot, c.Title); err != nil {
		return nil, err
	}
	for _, beside := range []*results.File{out.CSV, out.Plot} {
		if beside == nil || beside.Stream || out.recordFile != nil {
			continue
		}
		path := strings.TrimSuffix(beside.Path, filepath.Ext(beside.Path)) + ".run.json"
		if out.recordFile, err = results.NewFile(path); err != nil {
			return nil, err
		}
	}
	for _, input := range append(p.Files, p.TokenFile, inv.ConfigFile) {
		for _, output := range []*results.File{out.CSV, out.Plot, out.recordFile} {
			if output != nil && sameFile(input, output.Path) {
				return nil, cli.Usagef("the results would write over %s: choose another name", input)
			}
		}
	}
	return out, nil
}

func sameFile(a, b string) bool {
	first, firstErr := os.Stat(a)
	second, secondErr := os.Stat(b)
	return firstErr == nil && secondErr == nil && first.Mode().IsRegular() && os.SameFile(first, second)
}

// follow runs the measurement, shows its progress and keeps its rounds.
func (o *measureOutput) follow(ctx context.Context, m *measure.Measurement, log *zap.Logger) error {
	progress, began := results.NewProgress(log), time.Now()
	defer progress.Erase()
	points, saved := len(o.record.Points), len(o.record.Finished)
	total, earlier := points*int(o.plan.Rounds), points*saved
	var saveAfter time.Time
	return m.Run(ctx, o.record, func(visits int) error {
		left := (time.Since(began) / time.Duration(visits-earlier) * time.Duration(total-visits)).Round(time.Second)
		finished := len(o.record.Finished)
		round := fmt.Sprintf("%d/%d", min(int64(finished+1), o.plan.Rounds), o.plan.Rounds)
		progress.Update(fmt.Sprintf("[%d%%] round %s, about %v left", 100*visits/total, round, left),
			"measuring", zap.String("round", round), zap.Stringer("left", left))
		if finished == saved || time.Now().Before(saveAfter) {
			return nil
		}
		// A long record is slow to write, and gets at most a twentieth of the time.
		saving := time.Now()
		err := errors.Join(o.saveRecord(), o.Save(measure.NewResults(o.plan, o.record).WriteCSV))
		saved, saveAfter = finished, saving.Add(max(time.Second, 20*time.Since(saving)))
		return err
	})
}

func (o *measureOutput) saveRecord() error {
	if o.recordFile == nil {
		return nil
	}
	return o.recordFile.Write(o.record.Write)
}

// explain adds to an error what has been kept.
func (o *measureOutput) explain(err error) error {
	interrupted := errors.Is(err, context.Canceled)
	if interrupted {
		err = cli.WithExitCode(exitInterrupted, errors.New("interrupted"))
	}
	if err == nil || len(o.record.Finished) == 0 {
		return err
	}
	kept := fmt.Errorf("%w; kept %d rounds of %d", err, len(o.record.Finished), o.plan.Rounds)
	if o.recordFile == nil {
		return kept
	}
	return fmt.Errorf("%w, and the same command goes on from there", kept)
}

// finish leaves earlier files alone if no round was finished.
func (o *measureOutput) finish(log *zap.Logger) error {
	if len(o.record.Finished) == 0 {
		return nil
	}
	r := measure.NewResults(o.plan, o.record)
	if faults := r.Faults(); faults != (measure.Faults{}) {
		log.Warn("hosts or radios had faults, so not every loss is the channel's: clean_fer leaves those visits out", zap.Any("faults", faults))
	}
	plot := func(w io.Writer) error { return r.Figure(o.axis, o.Title).Write(w, o.PlotFormat) }
	return errors.Join(o.saveRecord(), o.Write(r.WriteTable, r.WriteCSV, plot))
}
