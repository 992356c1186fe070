package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"

	"go.uber.org/zap"

	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/iqtool"
	"tandem/cmd/internal/replay"
	"tandem/internal/recording"
)

type iqCommand struct {
	Info    iqInfo    `cmd:"" help:"Print a recording's length, rate, power, DC and clipping."`
	Convert iqConvert `cmd:"" help:"Save a recording in another format, or at another rate."`
	Plot    iqPlot    `cmd:"" help:"Draw a spectrogram with the frames marked, and their constellation."`
	Channel iqChannel `cmd:"" help:"Pass recordings through a scenario's channel, and sum them."`
}

func (iqCommand) Help() string {
	return `A recording is a raw file (.cf32, .cf64, .cs16, .cs8, .cu8), WAV, SigMF, NumPy, .sdriq or GNU Radio's
meta sink, plain or compressed, or - for a pipe.

Examples:

	tandem iq info capture_915M_2000k.cu8
	tandem iq convert --rate 2M run.cf32 run.sigmf-meta
	tandem iq plot run.sigmf-meta --out run.png`
}

// iqInput says how to read a recording, with the flags that the daemons use.
type iqInput struct {
	Format     string    `group:"Input" placeholder:"TYPE" help:"Sample type where the name does not tell: cf32, cf64, cs16, cs8, cu8, a SigMF type, or wav."`
	Channels   int       `group:"Input" placeholder:"N" help:"Antennas, interleaved in the file."`
	Rate       cli.Hertz `group:"Input" placeholder:"HZ" help:"Sample rate. The recording's own serves if absent."`
	Freq       cli.Hertz `group:"Input" placeholder:"HZ" help:"Carrier. The recording's own serves if absent."`
	DeviceRate cli.Hertz `group:"Input" placeholder:"HZ" help:"The rate at which the file was sampled, to resample it to --rate."`
	LOOffset   cli.Hertz `group:"Input" name:"lo-offset" placeholder:"HZ" help:"The file's centre less the carrier, to shift it."`
	SwapIQ     bool      `group:"Input" name:"swap-iq" help:"The file has Q before I, or a mirrored spectrum."`
	Member     string    `group:"Input" placeholder:"NAME" help:"Which recording to read from a SigMF archive that holds several."`
	Network    uint8     `group:"Input" placeholder:"N" help:"The network whose frames are looked for."`
}

func (f iqInput) open(ctx context.Context, log *zap.Logger, path string) (*iqtool.Input, error) {
	in, err := iqtool.Open(ctx, path, recording.ReadOptions{
		Tuning: recording.Tuning{
			RateHz: float64(f.Rate), FreqHz: float64(f.Freq),
			DeviceRateHz: float64(f.DeviceRate), LOOffsetHz: float64(f.LOOffset), SwapIQ: f.SwapIQ,
		},
		Format: f.Format, Channels: f.Channels, Member: f.Member, Warn: func(message string) { log.Warn(message) },
		Choose: replay.Chooser(f.Network, func(message string) { log.Info(message) }),
	})
	if err != nil {
		return nil, iqError(err)
	}
	in.Network = f.Network
	in.Progress = func(message string) { log.Info(message) }
	return in, nil
}

// warnOfWrongType reports whether it did.
func warnOfWrongType(ctx context.Context, log *zap.Logger, in *iqtool.Input) bool {
	advice := replay.CheckType(ctx, in.Reader)
	if advice.WrongType {
		log.Warn(in.Name + ": " + advice.String())
	}
	return advice.WrongType
}

// iqOutput says how to write one.
type iqOutput struct {
	OutFormat string    `group:"Output" placeholder:"TYPE" help:"Sample type to write where the name does not tell. SigMF, WAV and pipes default to cf32."`
	OutRate   cli.Hertz `group:"Output" placeholder:"HZ" help:"Resample to this rate."`
	Gain      float64   `group:"Output" placeholder:"DB" help:"Scale by this gain, to fill an integer type or to keep it from clipping."`
	Force     bool      `group:"Output" help:"Replace an existing file."`
}

func (f iqOutput) Validate() error {
	if !(math.Abs(f.Gain) <= 200) {
		return errors.New("--gain must lie between -200 and 200 dB")
	}
	if f.OutRate != 0 && f.OutRate < 1 {
		return errors.New("--out-rate must be a positive sample rate, such as 8M")
	}
	return nil
}

func (f iqOutput) to(path string, log *zap.Logger) iqtool.Output {
	return iqtool.Output{
		Path: path, Format: f.OutFormat, RateHz: float64(f.OutRate), GainDB: f.Gain, Force: f.Force,
		Warn: func(message string) { log.Warn(message) },
	}
}

func iqError(err error) error {
	switch {
	case errors.Is(err, context.Canceled):
		return errors.New("interrupted before the end")
	case errors.Is(err, fs.ErrExist):
		return fmt.Errorf("%w, or give --force", err)
	}
	return err
}

type iqInfo struct {
	File   string `arg:"" help:"The recording."`
	JSON   bool   `name:"json" help:"Print JSON."`
	Search bool   `help:"Look for frames at other usual rates, offsets and sample types, and print the flags that decode them."`
	iqInput
}

func (iqInfo) Help() string {
	return `Examples:

	tandem iq info run.sigmf-meta
	tandem iq info --search capture.cs8
	tandem iq info --json --format cs16 --rate 2M usrp_samples.dat`
}

func (c *iqInfo) Run(ctx context.Context, log *zap.Logger) error {
	in, err := c.open(ctx, log, c.File)
	if err != nil {
		return err
	}
	defer in.Close()
	if err := in.NeedRate(); err != nil {
		log.Warn(err.Error())
	}
	info, err := iqtool.Measure(ctx, in)
	if err != nil {
		return iqError(err)
	}
	warnOfWrongType(ctx, log, in)
	if c.Search {
		info.Search = new(replay.Advise(ctx, in.Reader, in.Network))
	}
	if ctx.Err() != nil {
		return iqError(ctx.Err())
	}
	if !c.JSON {
		return info.WriteText(os.Stdout)
	}
	out := json.NewEncoder(os.Stdout)
	out.SetIndent("", "  ")
	return out.Encode(info)
}

type iqConvert struct {
	In  string `arg:"" help:"The recording."`
	Out string `arg:"" help:"The new one. Its name chooses the format: .cf32, .cs16, .cs8, .cu8, .wav, .sigmf-meta, .sigmf."`
	iqInput
	iqOutput
}

func (iqConvert) Help() string {
	return `Examples:

	tandem iq convert gqrx_20240101_120000_915000000_2000000_fc.raw run.sigmf-meta
	tandem iq convert --rate 2M --out-rate 8M sent.cf32 hackrf.cs8`
}

func (c *iqConvert) Run(ctx context.Context, log *zap.Logger) error {
	in, err := c.open(ctx, log, c.In)
	if err != nil {
		return err
	}
	defer in.Close()
	out := c.to(c.Out, log)
	if in.Samples() >= 0 && warnOfWrongType(ctx, log, in) {
		out.Warn = nil // it would blame the gain for what clips
	}
	return iqError(iqtool.Convert(ctx, in, out))
}
