package iqfile

import (
	"context"
	"fmt"

	"tandem/internal/recording"
	"tandem/radio"
)

type receiver struct {
	file
	*recording.Reader
}

func openReceiver(ctx context.Context, path string, cfg radio.Config, _ Options) (radio.Radio, error) {
	in, err := recording.Open(ctx, path, recording.ReadOptions{Channels: cfg.Channels})
	if err != nil {
		return nil, err
	}
	info := radio.Info{Name: "file " + path, RateHz: cfg.RateHz, FreqHz: cfg.FreqHz, RxChannels: max(cfg.Channels, 1), Timed: true}
	return &receiver{file{info}, in}, nil
}

func (r *receiver) Send(ctx context.Context, b radio.Burst) error { return r.Silence(ctx, b.At) }

func (r *receiver) Silence(context.Context, int64) error {
	return fmt.Errorf("%s is not open for transmitting", r.info.Name)
}

func (r *receiver) Earliest() int64 { return 0 }
