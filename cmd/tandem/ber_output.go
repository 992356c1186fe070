package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"time"

	"go.uber.org/zap"

	"tandem/ber"
	"tandem/cmd/internal/cli"
)

// berOutput is where the points go.
type berOutput struct {
	csvToStdout       bool
	csv, plot         *resultFile // nil if not asked for
	plotFormat, title string
}

// newBEROutput finds out now, rather than after hours of simulation, whether the files can be written.
func newBEROutput(csvPath, plotPath, title string) (out berOutput, err error) {
	out = berOutput{csvToStdout: namesStdout(csvPath), plotFormat: strings.ToLower(strings.TrimPrefix(filepath.Ext(plotPath), ".")), title: title}
	switch {
	case plotPath == "" && title != "":
		return out, cli.Usagef("--title names a plot: add --plot FILE")
	case plotPath != "" && out.plotFormat != "png" && out.plotFormat != "svg":
		return out, cli.Usagef("--plot %q must end in .png or .svg", plotPath)
	}
	if csvPath != "" && !out.csvToStdout {
		if out.csv, err = newResultFile(csvPath); err != nil {
			return out, fmt.Errorf("--csv: %w", err)
		}
	}
	if plotPath != "" {
		if out.plot, err = newResultFile(plotPath); err != nil {
			return out, fmt.Errorf("--plot: %w", err)
		}
	}
	if out.csv != nil && out.plot != nil && out.csv.path == out.plot.path {
		return out, cli.Usagef("--csv and --plot both name %s: give each its own file", plotPath)
	}
	return out, nil
}

func namesStdout(path string) bool {
	named, err := os.Stat(path)
	stdout, stdoutErr := os.Stdout.Stat()
	return path == "-" || err == nil && stdoutErr == nil && os.SameFile(named, stdout)
}

// save keeps the points so far, so that even a job that is killed leaves them.
func (o berOutput) save(points []ber.Point) error {
	if o.csv == nil || o.csv.stream {
		return nil
	}
	return o.writeCSV(points)
}

func (o berOutput) writeCSV(points []ber.Point) error {
	return o.csv.write(func(w io.Writer) error { return ber.WriteCSV(w, points) })
}

// finish writes every output, even if one fails. With no points it leaves earlier files alone.
func (o berOutput) finish(points []ber.Point) error {
	if len(points) == 0 {
		return nil
	}
	var csvErr, plotErr error
	if o.csv != nil {
		csvErr = o.writeCSV(points)
	}
	if o.plot != nil {
		plotErr = o.plot.write(func(w io.Writer) error { return ber.WritePlot(w, o.plotFormat, o.title, points) })
	}
	show := ber.WriteTable
	if o.csvToStdout {
		show = ber.WriteCSV
	}
	return errors.Join(csvErr, plotErr, show(os.Stdout, points))
}

// resultFile is replaced whole or not at all, unless it is a pipe or a device.
type resultFile struct {
	path   string
	stream bool
}

func newResultFile(path string) (*resultFile, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return nil, fmt.Errorf("%s is a folder: name a file", path)
	} else if err == nil && !info.Mode().IsRegular() {
		return &resultFile{path, true}, nil
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	f := &resultFile{path: path}
	trial, err := f.stage(nil)
	if err != nil {
		return nil, err
	}
	return f, os.Remove(trial)
}

// stage writes data beside the file, and returns the copy's path.
func (f *resultFile) stage(data []byte) (string, error) {
	staged := filepath.Join(filepath.Dir(f.path), fmt.Sprintf(".tandem-ber-%016x", rand.Uint64()))
	err := os.WriteFile(staged, data, 0o666)
	if pathErr, failed := errors.AsType[*fs.PathError](err); failed {
		_ = os.Remove(staged) // it may never have been made
		return "", fmt.Errorf("cannot write %s: %w", f.path, pathErr.Err)
	}
	return staged, err
}

func (f *resultFile) write(render func(io.Writer) error) error {
	var data bytes.Buffer
	if err := render(&data); err != nil {
		return err
	}
	if f.stream {
		return os.WriteFile(f.path, data.Bytes(), 0o666)
	}
	staged, err := f.stage(data.Bytes())
	if err != nil {
		return err
	}
	if err := os.Rename(staged, f.path); err != nil {
		return errors.Join(err, os.Remove(staged))
	}
	return nil
}

// berProgress shows a running point: on a terminal as one line that changes, otherwise in the log.
type berProgress struct {
	log         *zap.Logger
	done, total int
	terminal    bool
	shown       time.Time
}

func newBERProgress(log *zap.Logger, total int) *berProgress {
	info, err := os.Stderr.Stat()
	terminal := err == nil && info.Mode()&fs.ModeCharDevice != 0 && log.Core().Enabled(zap.InfoLevel)
	return &berProgress{log: log, total: total, terminal: terminal, shown: time.Now()}
}

func (p *berProgress) update(point ber.Point) {
	switch since := time.Since(p.shown); {
	case p.terminal && since > 200*time.Millisecond:
		state := "no errors yet"
		if !math.IsInf(point.RelCI95(), 0) {
			state = fmt.Sprintf("%.2e ±%.1f%%", point.Rate(), 100*point.RelCI95())
		}
		fmt.Fprintf(os.Stderr, "\r[%d/%d] %s at %g dB: %s, %.3g %s\x1b[K", p.done+1, p.total, point.Scheme, point.SNRdB, state, float64(point.Trials), point.Unit)
	case since > 10*time.Second:
		p.log.Info("point running", p.fields(point)...)
	default:
		return
	}
	p.shown = time.Now()
}

func (p *berProgress) erase() {
	if p.terminal {
		fmt.Fprint(os.Stderr, "\r\x1b[K")
	}
}

func (p *berProgress) finished(point ber.Point) {
	if point.Status() == "ok" {
		p.log.Info("point finished", p.fields(point)...)
	} else {
		p.log.Warn("point reached its limit; --max-"+string(point.Unit)+" raises that", append(p.fields(point), zap.String("status", point.Status()))...)
	}
	p.done, p.shown = p.done+1, time.Now()
}

func (p *berProgress) fields(point ber.Point) []zap.Field {
	return []zap.Field{
		zap.String("point", fmt.Sprintf("%d/%d", p.done+1, p.total)), zap.Stringer("curve", point.Curve), zap.Float64("snr_db", point.SNRdB),
		zap.Int64("errors", point.Errors), zap.Int64(string(point.Unit), point.Trials),
	}
}
