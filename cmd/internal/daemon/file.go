package daemon

import (
	"context"
	"os"

	"tandem/internal/recording"
	"tandem/radio"
	"tandem/radio/iqfile"
)

// fileBackend opens file:PATH.
type fileBackend struct {
	Format string `group:"Files" placeholder:"TYPE" help:"Sample type where a file's name does not tell: cf32, cf64, cs16, cs8, cu8, a SigMF type, or wav. Pipes default to cf32."`
	SwapIQ bool   `group:"Files" name:"swap-iq" help:"The file has Q before I, or a mirrored spectrum."`
	Member string `group:"Files" placeholder:"NAME" help:"Which recording to read from a SigMF archive that holds several."`

	input, output string // "" if that is not a file
}

func (*fileBackend) kind() string { return "file" }

func (f *fileBackend) files(req request) (reads, writes []string) {
	if req.Config.Receive {
		f.input, reads = req.Address, recording.Files(req.Address)
	}
	if req.Config.Transmit {
		f.output, writes = req.Address, recording.Targets(req.Address)
	}
	return reads, writes
}

func (f *fileBackend) open(ctx context.Context, req request) (radio.Radio, error) {
	opt := iqfile.Options{
		Format: f.formatFor(req), Member: f.Member,
		SwapIQ: f.SwapIQ && (req.Config.Receive || f.input == ""), // a relay mends its input and does not copy the fault
		Warn:   func(message string) { req.Log.Warn(message) },
	}
	if rate := req.Flags.DeviceRate; rate != nil {
		opt.DeviceRateHz = float64(*rate)
	}
	if offset := req.Flags.LOOffset; offset != nil {
		opt.LOOffsetHz = float64(*offset)
	}
	return iqfile.Open(ctx, req.Address, req.Config, opt)
}

// formatFor shares one --format between a relay's two files. It goes to those whose names do not
// tell their type, and if both do, it overrides the input's.
func (f *fileBackend) formatFor(req request) string {
	if f.input == "" || f.output == "" || !recording.TellsType(req.Address) {
		return f.Format
	}
	if req.Config.Receive && (recording.TellsType(f.output) || f.output == os.DevNull) {
		return f.Format
	}
	return ""
}
