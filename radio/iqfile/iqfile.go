package iqfile

import (
	"context"
	"errors"

	"tandem/internal/recording"
	"tandem/radio"
)

// Options say what a file's name and header do not, or override them. Zero means "not given".
type Options struct {
	// Format is a sample type, such as "cs16", or "wav". Pipes and devices default to "cf32".
	Format string
	// SwapIQ says that the file has Q first, or a mirrored spectrum.
	SwapIQ bool
	// DeviceRateHz is the file's sample rate, where that is not the waveform's.
	DeviceRateHz float64
	// LOOffsetHz is the file's centre frequency less the waveform's carrier.
	LOOffsetHz float64
	// Member chooses among the recordings in a SigMF archive.
	Member string
	// Warn is told of faults that do not stop the run, and of each value that overrides the file's.
	Warn func(message string)
}

func (o Options) tuning(cfg radio.Config) recording.Tuning {
	return recording.Tuning{
		RateHz: cfg.RateHz, FreqHz: cfg.FreqHz, DeviceRateHz: o.DeviceRateHz, LOOffsetHz: o.LOOffsetHz, SwapIQ: o.SwapIQ,
	}
}

// Open opens a file for either cfg.Receive or cfg.Transmit. The path "-" is standard input or
// standard output. The context bounds the wait for a header, and Close's wait for a FIFO's reader.
//
// A receiver takes from the file whatever cfg leaves zero. A transmitter overwrites a raw file,
// but not a WAV or SigMF recording.
func Open(ctx context.Context, path string, cfg radio.Config, opt Options) (radio.Radio, error) {
	switch {
	case path == "":
		return nil, errors.New("no file named: write file:PATH, or file:- for a pipe")
	case cfg.Receive == cfg.Transmit:
		return nil, errors.New("a file either receives or transmits: give a relay --rx file:IN and --tx file:OUT")
	case cfg.Receive:
		return openReceiver(ctx, path, cfg, opt)
	}
	return openTransmitter(ctx, path, cfg, opt)
}

// file is what the two directions share.
type file struct{ info radio.Info }

func (f file) Info() radio.Info { return f.info }
func (file) Stats() radio.Stats { return radio.Stats{} }
