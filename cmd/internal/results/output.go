// Package results is where the long runs of `tandem ber` and `tandem measure` put their tables,
// plots and progress.
package results

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"tandem/cmd/internal/cli"
)

// Output serves --csv, --plot and --title.
type Output struct {
	CSVToStdout       bool
	CSV, Plot         *File // nil if not asked for
	PlotFormat, Title string
}

// NewOutput finds out now, rather than after hours of work, whether the files can be written.
func NewOutput(csvPath, plotPath, title string) (out Output, err error) {
	out = Output{CSVToStdout: namesStdout(csvPath), PlotFormat: strings.ToLower(strings.TrimPrefix(filepath.Ext(plotPath), ".")), Title: title}
	switch {
	case plotPath == "" && title != "":
		return out, cli.Usagef("--title names a plot: add --plot FILE")
	case plotPath != "" && out.PlotFormat != "png" && out.PlotFormat != "svg":
		return out, cli.Usagef("--plot %q must end in .png or .svg", plotPath)
	}
	if csvPath != "" && !out.CSVToStdout {
		if out.CSV, err = NewFile(csvPath); err != nil {
			return out, fmt.Errorf("--csv: %w", err)
		}
	}
	if plotPath != "" {
		if out.Plot, err = NewFile(plotPath); err != nil {
			return out, fmt.Errorf("--plot: %w", err)
		}
	}
	if out.CSV != nil && out.Plot != nil && out.CSV.Path == out.Plot.Path {
		return out, cli.Usagef("--csv and --plot both name %s: give each its own file", plotPath)
	}
	return out, nil
}

func namesStdout(path string) bool {
	named, err := os.Stat(path)
	stdout, stdoutErr := os.Stdout.Stat()
	return path == "-" || err == nil && stdoutErr == nil && os.SameFile(named, stdout)
}

// Write fills every output, even if one fails. Standard output gets the table, or else the CSV.
func (o Output) Write(table, csv, plot func(io.Writer) error) error {
	var csvErr, plotErr error
	if o.CSV != nil {
		csvErr = o.CSV.Write(csv)
	}
	if o.Plot != nil {
		plotErr = o.Plot.Write(plot)
	}
	if o.CSVToStdout {
		table = csv
	}
	return errors.Join(csvErr, plotErr, table(os.Stdout))
}

// Save keeps the rows so far, so that even a job that is killed leaves them.
func (o Output) Save(csv func(io.Writer) error) error {
	if o.CSV == nil || o.CSV.Stream {
		return nil
	}
	return o.CSV.Write(csv)
}
