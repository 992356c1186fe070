package iqfile

import (
	"context"
	"errors"

	"tandem/radio"
)

// Options say what a file's name and header do not. Zero means "not given".
type Options struct {
	// Format is the sample type, such as "cs16". Pipes and devices default to "cf32".
	Format string
	// Warn is told of faults that do not stop the run.
	Warn func(message string)
}

// Open opens a file for either cfg.Receive or cfg.Transmit. The path "-" is standard input or
// standard output. The context bounds the wait for a header, and Close's wait for a FIFO's reader.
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
