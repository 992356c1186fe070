package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"go.uber.org/zap"

	"tandem/ber"
	"tandem/internal/cli"
	"tandem/internal/textfile"
)

const (
	exitInterrupted = 130
	maxMergedBytes  = 64 << 20 // of one file
)

type berCommand struct {
	Scheme           []string  `group:"Benchmark" placeholder:"NAME" help:"The scheme, or several separated by commas."`
	SNR              string    `group:"Benchmark" name:"snr" placeholder:"DB" help:"SNRs as 5,15 or FIRST:STEP:LAST. The default suits the scheme."`
	Mod              string    `group:"Benchmark" placeholder:"NAME" help:"bpsk, qpsk or 16qam."`
	Delay            []float64 `group:"Benchmark" placeholder:"SAMPLES" help:"How much later relay 2 arrives; for otp-df, dttast and dt-alamouti also one delay for each relay."`
	Relays           *int      `group:"Benchmark" placeholder:"N" help:"1 to 4, for otp-df."`
	Detector         string    `group:"Benchmark" placeholder:"NAME" help:"ml (the default); fast or ml-all-samples for infix-sc; squaring for ot-* and nt-*."`
	Fading           string    `group:"Benchmark" placeholder:"LAW" help:"fast (the default) or static, for combined-ofdm, otp-df, dttast, dt-alamouti and direct."`
	AntennaSwitching bool      `group:"Benchmark" help:"The source of nt-af or nt-sdf changes antennas for the second phase."`
	AsPrinted        bool      `group:"Benchmark" help:"Leave out the repairs to otp-df with 3 relays, and to combined-ofdm beyond BPSK."`

	Precision float64 `group:"Run" default:"0.05" placeholder:"FRACTION" help:"Run each point until its 95% interval is within this (default 0.05)."`
	MaxBits   float64 `group:"Run" placeholder:"N" help:"End a point after about this many bits, such as 1e10. The default is 5.2e5/precision², or 2.1e7 with no errors."`
	Seed      uint64  `group:"Run" default:"1" placeholder:"N" help:"Runs with different seeds are independent and can be merged (default 1)."`
	Workers   int     `group:"Run" placeholder:"N" help:"Cores to use (default all). The result does not depend on it."`

	CSV   string `group:"Output" name:"csv" placeholder:"FILE" help:"Write the points as CSV; - sends that to standard output in place of the table."`
	Plot  string `group:"Output" placeholder:"FILE" help:"Draw the curves in a .png or .svg file."`
	Title string `group:"Output" placeholder:"TEXT" help:"The plot's title."`
	Merge bool   `group:"Output" help:"Simulate nothing: pool the points of the CSV files given."`

	Files []string `arg:"" optional:"" name:"file" help:"With --merge, files from earlier runs."`
}

func (berCommand) Help() string {
	return "Each scheme runs under the benchmark of its paper, with known channels. Ctrl-C keeps the finished points.\n\n" +
		"Schemes: " + strings.Join(ber.Schemes(), ", ") + `.

Examples:

	tandem ber --scheme tr-ofdm,combined-ofdm --snr 0:5:20 --plot ofdm.png
	tandem ber --scheme otp-df --relays 3 --mod qpsk --snr 10,15 --csv -
	tandem ber --scheme diff-ofdm --delay 0.4 --snr 25 --seed 2 --csv run2.csv
	tandem ber --merge run*.csv --csv all.csv`
}

func (c *berCommand) Run(ctx context.Context, log *zap.Logger, invocation cli.Invocation) error {
	out, err := newBEROutput(c.CSV, c.Plot, c.Title)
	if err != nil {
		return err
	}
	if c.Merge {
		points, err := c.merge(invocation)
		if err != nil {
			return err
		}
		return out.finish(points)
	}
	jobs, err := c.jobs()
	if err != nil {
		return cli.Usagef("%w", err)
	}
	options, err := c.options()
	if err != nil {
		return cli.Usagef("%w", err)
	}

	var points []ber.Point
	progress := newBERProgress(log, len(jobs))
	options.Progress = progress.update
	for _, job := range jobs {
		point, err := job.benchmark.Measure(ctx, job.snrDB, options)
		progress.erase()
		if err == nil {
			points = append(points, point)
			progress.finished(point)
			err = out.save(points)
		}
		if errors.Is(err, context.Canceled) {
			err = cli.WithExitCode(exitInterrupted, fmt.Errorf("interrupted: kept the %d finished points of %d", len(points), len(jobs)))
		}
		if err != nil {
			return errors.Join(err, out.finish(points))
		}
	}
	return out.finish(points)
}

// berJob is one point to measure.
type berJob struct {
	benchmark *ber.Benchmark
	snrDB     float64
}

func (c *berCommand) jobs() ([]berJob, error) {
	switch {
	case len(c.Files) > 0:
		return nil, fmt.Errorf("unexpected %q: separate a flag's values by commas alone, or add --merge to read files", c.Files[0])
	case len(c.Scheme) == 0:
		return nil, fmt.Errorf("--scheme is needed: one of %s", strings.Join(ber.Schemes(), ", "))
	case c.Relays != nil && *c.Relays < 1:
		return nil, fmt.Errorf("--relays must be at least 1, not %d: for no relay use --scheme direct", *c.Relays)
	}
	config := ber.Config{
		Modulation: c.Mod, DelaySamples: c.Delay, Detector: c.Detector, Fading: c.Fading,
		AntennaSwitching: c.AntennaSwitching, AsPrinted: c.AsPrinted,
	}
	if c.Relays != nil {
		config.Relays = *c.Relays
	}
	var jobs []berJob
	for _, config.Scheme = range c.Scheme {
		benchmark, err := ber.New(config)
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(jobs, func(j berJob) bool { return j.benchmark.Curve() == benchmark.Curve() }) {
			continue
		}
		text := c.SNR
		if text == "" {
			text = benchmark.DefaultSweep()
		}
		sweep, err := ber.ParseSweep(text)
		if err != nil {
			return nil, fmt.Errorf("--snr: %w", err)
		}
		for _, snrDB := range sweep {
			jobs = append(jobs, berJob{benchmark, snrDB})
		}
	}
	return jobs, nil
}

func (c *berCommand) options() (ber.Options, error) {
	if c.Precision == 0 {
		return ber.Options{}, errors.New("--precision 0 would never end: use a fraction such as 0.05")
	}
	if !(c.MaxBits >= 0 && c.MaxBits <= 1e18) {
		return ber.Options{}, fmt.Errorf("--max-bits must be from 1 to 1e18, not %g", c.MaxBits)
	}
	options := ber.Options{Seed: c.Seed, Precision: c.Precision, MaxTrials: int64(math.Ceil(c.MaxBits)), Workers: c.Workers}
	return options, options.Check()
}

func (c *berCommand) merge(invocation cli.Invocation) ([]ber.Point, error) {
	for _, flag := range []string{
		"scheme", "snr", "mod", "delay", "relays", "detector", "fading", "antenna-switching", "as-printed", "max-bits", "seed", "workers",
	} {
		if invocation.Typed(flag) {
			return nil, cli.Usagef("--%s does not apply to --merge, which simulates nothing", flag)
		}
	}
	if len(c.Files) == 0 {
		return nil, cli.Usagef("--merge needs the CSV files to read: tandem ber --merge run*.csv")
	}
	if err := (ber.Options{Precision: c.Precision}).Check(); err != nil {
		return nil, cli.Usagef("%w", err)
	}
	var all []ber.Point
	for _, path := range c.Files {
		text, err := textfile.ReadFile(path, maxMergedBytes)
		if err != nil {
			return nil, err
		}
		points, err := ber.ReadCSV(strings.NewReader(text))
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		all = append(all, points...)
	}
	if invocation.Given("precision") && c.Precision > 0 {
		for i := range all {
			all[i].Precision = c.Precision
		}
	}
	return ber.Merge(all)
}
