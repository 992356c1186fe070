// Command bench measures the built daemons, as whole processes on recorded files, beside
// liquid-dsp and FFTW in the same run. It prints a Markdown table; docs/performance.md gives
// the method.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"

	"github.com/alecthomas/kong"
	"golang.org/x/sys/cpu"

	"tandem/scheme"
)

const mainScheme = "tr-ofdm"

type settings struct {
	Bin          string   `default:"bin" placeholder:"DIR" help:"Folder of the built daemons (default: bin)."`
	Frames       int      `default:"2000" placeholder:"N" help:"Frames in a tr-ofdm recording, 10 to 10000 (default: 2000). The other lengths follow."`
	Runs         int      `default:"5" placeholder:"N" help:"Keep the best of this many runs (default: 5)."`
	Schemes      []string `placeholder:"NAME" help:"Measure only these schemes beside tr-ofdm (default: all)."`
	Interference string   `placeholder:"FILE" help:"Also time the idle search on this recording of 16-bit I, Q pairs, repeated."`
	Keep         string   `type:"existingdir" placeholder:"DIR" help:"Leave the recordings that were timed in a new folder here, for profiling."`
	Check        bool     `help:"Exit with 3 if a target is missed."`
}

func main() {
	var s settings
	parsed := kong.Parse(&s, kong.Name("bench"), kong.Description("Measure Tandem's speed beside liquid-dsp and FFTW."))
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := s.measure(ctx, os.Stdout)
	stop()
	parsed.FatalIfErrorf(err)
}

// bench is one run of every measure.
type bench struct {
	settings
	dir       string
	table     table
	peer      peerFigures
	peakBytes map[string]int64 // by daemon, over all of its runs
}

func (b *bench) path(name string) string { return filepath.Join(b.dir, name) }

// keep gives a recording a lasting name, if the user asked for that.
func (b *bench) keep(path, name string) error {
	if b.Keep == "" {
		return nil
	}
	return os.Link(path, b.path(strings.NewReplacer("/", "", " ", "-", "`", "").Replace(name)+".cf32"))
}

// exitError is an error with one of the programs' exit codes.
type exitError struct {
	error
	code int
}

func (e exitError) ExitCode() int { return e.code }

func usagef(format string, args ...any) error { return exitError{fmt.Errorf(format, args...), 2} }

func (s *settings) check() error {
	if s.Frames < 10 || s.Frames > 10000 || s.Runs < 1 {
		return usagef("give --frames from 10 to 10000, and --runs of at least 1")
	}
	if _, err := os.Stat(filepath.Join(s.Bin, "tandem-destination")); err != nil {
		return usagef("%v: run `make build`, or give --bin", err)
	}
	for _, name := range s.Schemes {
		if _, _, err := scheme.Lookup(name); err != nil {
			return usagef("--schemes: %v", err)
		}
	}
	if s.Interference != "" {
		_, err := readInterference(s.Interference)
		if err != nil {
			return fmt.Errorf("--interference: %w", err)
		}
	}
	return nil
}

func (s *settings) measure(ctx context.Context, out io.Writer) error {
	if err := s.check(); err != nil {
		return err
	}
	dir, err := os.MkdirTemp(s.Keep, "tandem-bench-")
	if err != nil {
		return err
	}
	if s.Keep == "" {
		defer os.RemoveAll(dir)
	}
	b := &bench{settings: *s, dir: dir, table: table{out: out}, peakBytes: map[string]int64{}}
	fmt.Fprintf(out, "%s, %d cores, %s on %s, AVX2 %s; best of %d, per CPU second.\n\n", procField("/proc/cpuinfo", "model name"),
		runtime.NumCPU(), runtime.Version(), runtime.GOARCH, map[bool]string{true: "on", false: "off"}[cpu.X86.HasAVX2], b.Runs)
	for _, step := range []func(context.Context) error{b.measureYardsticks, b.measureMainScheme, b.measureLatency, b.measureWeakSignal, b.measureStartUp, b.measureIdle, b.measureOtherSchemes, b.measureCostliestSearch} {
		if err := step(ctx); ctx.Err() != nil {
			return errors.New("interrupted")
		} else if err != nil {
			return err
		}
	}
	for _, role := range []string{"source", "relay", "destination"} {
		b.table.add(row{name: "Peak memory, " + role, value: float64(b.peakBytes[role]) / 1e6, unit: "MB", atMost: 64})
	}
	if b.Check && b.table.missed > 0 {
		return exitError{fmt.Errorf("targets missed: %d", b.table.missed), 3}
	}
	return nil
}

func (b *bench) measureYardsticks(ctx context.Context) (err error) {
	if b.peer, err = b.measurePeers(ctx); err != nil {
		return err
	}
	b.table.add(row{name: "liquid-dsp payload, uncoded", value: b.peer.BitsPerSecond / 1e6, unit: "Mb/s"})
	b.table.add(row{name: "liquid-dsp idle search", value: b.peer.IdleSamplesPerSecond / 1e6, unit: "MS/s"})
	b.table.add(row{name: "FFTW, 64 points", value: b.peer.FFTSeconds * 1e9, unit: "ns"})
	b.table.add(row{name: "FFT, 64 points", value: b.fftSeconds() * 1e9, unit: "ns", yardstick: b.peer.FFTSeconds * 1e9, against: "FFTW", atMost: 1.5})
	return nil
}

func (b *bench) measureMainScheme(ctx context.Context) error {
	const b210Rate = 61.44
	for _, c := range []struct {
		fec    string
		factor float64
		hackRF bool
	}{{"none", 4.5, false}, {"1/2", 2.5, true}} {
		n := mainNetwork(b.Frames)
		n.fec, n.timeSenders, n.hackRF = c.fec, true, c.hackRF
		got, err := b.runChain(ctx, n)
		if err != nil {
			return err
		}
		flag := ", `--fec " + c.fec + "`"
		b.table.add(row{name: "Destination payload" + flag, value: got.destination.millionsPerSecond(8 * got.destination.PayloadBytes), unit: "Mb/s",
			yardstick: b.peer.BitsPerSecond / 1e6, against: "liquid-dsp", atLeast: c.factor})
		b.table.add(row{name: "Destination" + flag, value: got.destination.millionsPerSecond(got.destination.SamplesRead), unit: "MS/s"})
		b.table.add(row{name: "Relay" + flag, value: got.relay.millionsPerSecond(got.relay.SamplesRead), unit: "MS/s", atLeast: b210Rate})
		b.table.add(row{name: "Source" + flag, value: got.source.millionsPerSecond(got.sourceSamples), unit: "MS/s", atLeast: b210Rate})
		if c.hackRF {
			b.addHackRFRow("Destination", got.destination)
			b.addHackRFRow("Relay", got.relay)
			b.addHackRFRow("Source", got.source)
		}
	}
	return nil
}

func mainNetwork(frames int) network {
	return network{scheme: mainScheme, mod: "qpsk", fec: "1/2", frames: frames, snrDB: usualSNRdB, relays: 2, antennas: 1}
}

func (b *bench) addHackRFRow(role string, got outcome) {
	b.table.add(row{name: role + " at a HackRF's rate, CPU time", value: got.hackRFSeconds * 1e3, unit: "ms",
		yardstick: got.cpuSeconds * 1e3, against: "the plain rate", atMost: 2.5})
}

// measureCostliestSearch times the format with the most cases to try for each sample.
func (b *bench) measureCostliestSearch(ctx context.Context) error {
	n := mainNetwork(max(b.Frames/20, 2))
	n.scheme, n.mod, n.relays = "otp-df", "16qam", 4
	got, err := b.runChain(ctx, n)
	if err == nil {
		b.table.add(row{name: "Destination, `otp-df`, four relays, 16-QAM", value: got.destination.millionsPerSecond(got.destination.SamplesRead),
			unit: "MS/s", yardstick: rateHz / 1e6, against: "real time", atLeast: 1})
	}
	return err
}

// measureWeakSignal shows what decoding costs when it has errors to correct.
func (b *bench) measureWeakSignal(ctx context.Context) error {
	n := mainNetwork(b.Frames / 2)
	n.snrDB = weakSNRdB
	got, err := b.runChain(ctx, n)
	if err == nil {
		b.table.add(row{name: fmt.Sprintf("Destination payload, `--fec 1/2` at %d dB", weakSNRdB), unit: "Mb/s",
			value: got.destination.millionsPerSecond(8 * got.destination.PayloadBytes), yardstick: b.peer.BitsPerSecond / 1e6, against: "liquid-dsp", atLeast: 2.2})
	}
	return err
}

func (b *bench) measureOtherSchemes(ctx context.Context) error {
	names := b.Schemes
	if len(names) == 0 {
		names = scheme.Names()
	}
	for _, name := range names {
		n, err := networkOf(name, b.Frames/4)
		if err != nil {
			return err
		}
		if n.scheme == mainScheme {
			continue
		}
		got, err := b.runChain(ctx, n)
		if err != nil {
			return err
		}
		r := row{name: "Destination, `" + n.scheme + "`", value: got.destination.millionsPerSecond(got.destination.SamplesRead), unit: "MS/s", atLeast: 20}
		if n.antennas > 1 {
			r.name, r.atLeast = r.name+", each antenna", 10
		}
		b.table.add(r)
	}
	return nil
}

// networkOf returns a scheme's usual network, coded at rate 1/2.
func networkOf(name string, frames int) (network, error) {
	s, _, err := scheme.Lookup(name)
	if err != nil {
		return network{}, err
	}
	relays := min(s.DefaultRelays, s.MaxRelays)
	return network{scheme: s.Name, mod: "qpsk", fec: "1/2", frames: frames, snrDB: usualSNRdB, relays: relays, antennas: s.Antennas, aligned: s.NeedsAlignment, direct: s.NeedsDirectPath()}, nil
}
