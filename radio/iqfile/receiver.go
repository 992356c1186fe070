package iqfile

import (
	"context"
	"errors"
	"fmt"

	"tandem/internal/recording"
	"tandem/radio"
)

type receiver struct {
	file
	in *recording.Reader
}

func openReceiver(ctx context.Context, path string, cfg radio.Config, opt Options) (radio.Radio, error) {
	in, err := recording.Open(ctx, path, recording.ReadOptions{
		Tuning: opt.tuning(cfg), Format: opt.Format, Channels: cfg.Channels, Member: opt.Member, Warn: opt.Warn,
	})
	if err != nil {
		return nil, err
	}
	if err := in.NeedRate(); err != nil {
		return nil, errors.Join(err, in.Close())
	}
	info := radio.Info{Name: "file " + path, RateHz: in.RateHz, FreqHz: in.FreqHz, RxChannels: in.Channels, Timed: true}
	return &receiver{file{info}, in}, nil
}

func (r *receiver) Read(ctx context.Context, dst [][]complex64) (radio.Block, error) {
	b, err := r.in.Read(ctx, dst)
	return radio.Block{At: b.At, N: b.N, Overflow: b.Overflow}, err
}

func (r *receiver) Send(ctx context.Context, b radio.Burst) error { return r.Silence(ctx, b.At) }

func (r *receiver) Silence(context.Context, int64) error {
	return fmt.Errorf("%s is not open for transmitting", r.info.Name)
}

func (r *receiver) Close() error { return r.in.Close() }

func (r *receiver) Earliest() int64 { return 0 }
