package cli

import (
	"bytes"
	"io/fs"
	"os"

	"github.com/alecthomas/kong"
)

// printHelp gives a pipe the whole text in one write, so that `--help | head` cannot break it
// halfway. A terminal is left to kong, which wraps to its width.
func printHelp(options kong.HelpOptions, parsed *kong.Context) error {
	if info, err := os.Stdout.Stat(); err != nil || info.Mode()&fs.ModeNamedPipe == 0 {
		return kong.DefaultHelpPrinter(options, parsed)
	}
	var text bytes.Buffer
	parsed.Stdout = &text
	if err := kong.DefaultHelpPrinter(options, parsed); err != nil {
		return err
	}
	_, err := os.Stdout.Write(text.Bytes())
	return err
}
