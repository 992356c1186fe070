package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"go.uber.org/zap"

	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/measure"
	"tandem/cmd/internal/plan"
	"tandem/cmd/internal/results"
)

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
