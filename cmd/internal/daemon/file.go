package daemon

import (
	"context"
	"os"

	"tandem/cmd/internal/replay"
	"tandem/internal/recording"
	"tandem/radio"
	"tandem/radio/iqfile"
)

// fileBackend opens file:PATH.
type fileBackend struct {
	Format string `group:"Files" placeholder:"TYPE" help:"Sample type where a file's name does not tell: cf32, cf64, cs16, cs8, cu8, a SigMF type, or wav. Pipes default to cf32."`
	SwapIQ bool   `group:"Files" name:"swap-iq" help:"The file has Q before I, or a mirrored spectrum."`
	Member string `group:"Files" placeholder:"NAME" help:"Which recording to read from a SigMF archive that holds several."`

	input, output string        // "" if that is not a file
	reader        *replay.Radio // of input, once it is open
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
	if req.Config.Transmit {
		return iqfile.Open(ctx, req.Address, req.Config, opt)
	}
	return f.openInput(ctx, req, opt)
}

// openInput differs from iqfile.Open in that the samples settle a disagreement with the flags.
func (f *fileBackend) openInput(ctx context.Context, req request, opt iqfile.Options) (radio.Radio, error) {
	in, err := recording.Open(ctx, req.Address, recording.ReadOptions{
		Tuning: recording.Tuning{
			RateHz: req.Config.RateHz, FreqHz: req.Config.FreqHz, DeviceRateHz: opt.DeviceRateHz, LOOffsetHz: opt.LOOffsetHz, SwapIQ: opt.SwapIQ,
		},
		Format: opt.Format, Channels: req.Config.Channels, Member: opt.Member, Warn: opt.Warn,
		Choose: replay.Chooser(uint8(req.Flags.Network), func(message string) { req.Log.Info(message) }),
	})
	if err != nil {
		return nil, err
	}
	if err := in.NeedRate(); err != nil {
		return nil, first(err, in.Close())
	}
	f.reader = replay.NewRadio(in, "file "+req.Address)
	return f.reader, nil
}

// replayed returns the recording that the node reads, or nil.
func (r *run) replayed() *replay.Radio {
	if f, isFile := r.radios[0].backend.(*fileBackend); isFile {
		return f.reader
	}
	return nil
}

// adviseOnFile looks for a better way to read a file of which nothing decoded. The radio is still open.
func (r *run) adviseOnFile(ctx context.Context) {
	if in := r.replayed(); in != nil && r.diagnosis() != "" && r.totals().SamplesRead > 0 && ctx.Err() == nil {
		r.advice.Store(new(in.Advise(ctx, uint8(r.Flags.Network)).String()))
	}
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
