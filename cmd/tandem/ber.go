package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"go.uber.org/zap"

	"tandem/ber"
	"tandem/cmd/internal/cli"
	"tandem/internal/textfile"
	"tandem/scheme"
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
	Relays           *int      `group:"Benchmark" placeholder:"N" help:"1 to 4, for otp-df; with --full-chain, any number that the scheme takes."`
	Detector         string    `group:"Benchmark" placeholder:"NAME" help:"ml (the default); fast or ml-all-samples for infix-sc; squaring for ot-* and nt-*."`
	Fading           string    `group:"Benchmark" placeholder:"LAW" help:"fast (the default) or static, for combined-ofdm, otp-df, dttast, dt-alamouti and direct. With --full-chain, rayleigh (the default) or none."`
	AntennaSwitching bool      `group:"Benchmark" help:"The source of nt-af or nt-sdf changes antennas for the second phase."`
	AsPrinted        bool      `group:"Benchmark" help:"Leave out the repairs to otp-df with 3 relays, and to combined-ofdm beyond BPSK."`

	FullChain     bool     `group:"Full chain" help:"Count frames lost through the real source, relays and destination, at equal total power."`
	FEC           string   `group:"Full chain" name:"fec" placeholder:"RATE" help:"1/2 (the default), 2/3, 3/4 or none."`
	FrameBytes    int      `group:"Full chain" default:"1000" placeholder:"N" help:"The payload of a frame, from 1 to 4096 (default 1000)."`
	DirectDB      *float64 `group:"Full chain" name:"direct-db" placeholder:"DB" help:"Let the destination hear the source, at this mean gain. The default is 0 for direct, ot-* and nt-*, and no path for the rest."`
	KnownChannels bool     `group:"Full chain" help:"Also run ideal nodes that know the timing, carrier and channel, and give the real ones' loss."`
	MaxFrames     float64  `group:"Full chain" placeholder:"N" help:"End a point after about this many frames. The default is 512/precision², or 20480 with no errors."`

	Precision float64 `group:"Run" default:"0.05" placeholder:"FRACTION" help:"Run each point until its 95% interval is within this (default 0.05, or 0.1 with --full-chain)."`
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
	return "Each scheme runs under the benchmark of its paper, with known channels, or with --full-chain through the real nodes. Ctrl-C keeps the finished points.\n\n" +
		"Schemes: " + strings.Join(ber.Schemes(), ", ") + ".\n\nWith --full-chain: " + strings.Join(scheme.Names(), ", ") + `.

Examples:

	tandem ber --scheme tr-ofdm,combined-ofdm --snr 0:5:20 --plot ofdm.png
	tandem ber --scheme otp-df --relays 3 --mod qpsk --snr 10,15 --csv -
	tandem ber --scheme diff-ofdm --delay 0.4 --snr 25 --seed 2 --csv run2.csv
	tandem ber --merge run*.csv --csv all.csv
	tandem ber --full-chain --scheme direct,tr-ofdm,otp-df --snr 5:5:20 --plot frames.png`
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
	if err := c.checkMode(invocation); err != nil {
		return cli.Usagef("%w", err)
	}
	jobs, err := c.jobs()
	if err != nil {
		return cli.Usagef("%w", err)
	}
	options, err := c.options(invocation)
	if err != nil {
		return cli.Usagef("%w", err)
	}
	c.warnOfIgnored(log, invocation)

	var points []ber.Point
	progress := newBERProgress(log, len(jobs))
	options.Progress = progress.update
	for _, job := range jobs {
		point, err := job.benchmark.Measure(ctx, job.snrDB, options)
		progress.Erase()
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
		names := ber.Schemes()
		if c.FullChain {
			names = scheme.Names()
		}
		return nil, fmt.Errorf("--scheme is needed: one of %s", strings.Join(names, ", "))
	case c.Relays != nil && *c.Relays < 1:
		return nil, fmt.Errorf("--relays must be at least 1, not %d: for no relay use --scheme direct", *c.Relays)
	}
	benchmarks, err := c.benchmarks()
	if err != nil {
		return nil, err
	}
	var jobs []berJob
	for _, benchmark := range benchmarks {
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

var fullChainFlags = []string{"fec", "frame-bytes", "direct-db", "known-channels", "max-frames"}

// checkMode refuses the flags that belong to the other mode.
func (c *berCommand) checkMode(invocation cli.Invocation) error {
	for _, flag := range fullChainFlags {
		if !c.FullChain && invocation.Typed(flag) {
			return fmt.Errorf("--%s does not apply to the papers' benchmarks, which count uncoded bits with known channels: add --full-chain", flag)
		}
	}
	switch {
	case c.FullChain && c.AsPrinted:
		return errors.New("--as-printed does not apply to --full-chain: only the repaired schemes go on the air")
	case c.FullChain && c.FrameBytes < 1:
		return fmt.Errorf("--frame-bytes must be at least 1, not %d", c.FrameBytes)
	}
	return nil
}

// warnOfIgnored names the flags that are accepted and yet change no curve.
func (c *berCommand) warnOfIgnored(log *zap.Logger, invocation cli.Invocation) {
	if !c.FullChain { // checkMode has refused those that were typed
		invocation.WarnIgnored(log, "it is for --full-chain", fullChainFlags...)
		return
	}
	hasRelays := func(name string) bool {
		s, _, err := scheme.Lookup(strings.TrimSpace(name))
		return err == nil && s.MaxRelays > 0
	}
	if !slices.ContainsFunc(c.Scheme, hasRelays) {
		invocation.WarnIgnored(log, "no scheme here uses a relay", "relays", "delay")
	}
	if c.MaxFrames != 0 {
		invocation.WarnIgnored(log, "--max-frames sets the limit", "max-bits")
	}
}

func (c *berCommand) benchmarks() (all []*ber.Benchmark, err error) {
	add := func(benchmark *ber.Benchmark, failure error) {
		all, err = append(all, benchmark), cmp.Or(err, failure)
	}
	var relays int
	if c.Relays != nil {
		relays = *c.Relays
	}
	for _, name := range c.Scheme {
		if !c.FullChain {
			add(ber.New(ber.Config{
				Scheme: name, Modulation: c.Mod, Relays: relays, DelaySamples: c.Delay, Detector: c.Detector, Fading: c.Fading,
				AntennaSwitching: c.AntennaSwitching, AsPrinted: c.AsPrinted,
			}))
			continue
		}
		config := ber.ChainConfig{
			Scheme: name, Modulation: c.Mod, Relays: relays, DelaySamples: c.Delay, Detector: c.Detector, Fading: c.Fading,
			AntennaSwitching: c.AntennaSwitching, FEC: c.FEC, FrameBytes: c.FrameBytes, DirectDB: c.DirectDB,
		}
		add(ber.NewChain(config))
		if c.KnownChannels {
			config.KnownChannels = true
			add(ber.NewChain(config))
		}
	}
	return all, err
}

func (c *berCommand) options(invocation cli.Invocation) (ber.Options, error) {
	if c.Precision == 0 {
		return ber.Options{}, errors.New("--precision 0 would never end: use a fraction such as 0.05")
	}
	if !(c.MaxBits >= 0 && c.MaxBits <= 1e18) {
		return ber.Options{}, fmt.Errorf("--max-bits must be from 1 to 1e18, not %g", c.MaxBits)
	}
	options := ber.Options{Seed: c.Seed, Precision: c.Precision, MaxTrials: int64(math.Ceil(c.MaxBits)), Workers: c.Workers}
	if c.FullChain {
		if !(c.MaxFrames >= 0 && c.MaxFrames <= 1e12) {
			return options, fmt.Errorf("--max-frames must be from 1 to 1e12, not %g", c.MaxFrames)
		}
		options.MaxTrials = int64(math.Ceil(cmp.Or(c.MaxFrames, c.MaxBits/float64(8*c.FrameBytes))))
		if !invocation.Given("precision") {
			options.Precision = ber.DefaultChainPrecision
		}
	}
	return options, options.Check()
}

func (c *berCommand) merge(invocation cli.Invocation) ([]ber.Point, error) {
	for _, flag := range append([]string{
		"full-chain", "scheme", "snr", "mod", "delay", "relays", "detector", "fading", "antenna-switching", "as-printed", "max-bits", "seed", "workers",
	}, fullChainFlags...) {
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
