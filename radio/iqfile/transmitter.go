package iqfile

import (
	"context"
	"fmt"

	"tandem/internal/recording"
	"tandem/internal/recording/container"
	"tandem/radio"
)

type transmitter struct {
	file
	out     *recording.Writer
	end     int64           // samples written
	closing context.Context // ends when Close should no longer wait for a FIFO's reader
	giveUp  context.CancelFunc
}

func openTransmitter(ctx context.Context, path string, cfg radio.Config, opt Options) (radio.Radio, error) {
	if cfg.RateHz == 0 {
		return nil, fmt.Errorf("writing %s needs the sample rate: give --rate", path)
	}
	out, err := recording.Create(path, recording.WriteOptions{
		Tuning: opt.tuning(cfg), Format: opt.Format, Channels: cfg.Channels, Warn: opt.Warn,
		Replace: recording.ContainerNamed(path) == container.Raw,
	})
	if err != nil {
		return nil, err
	}
	info := radio.Info{Name: "file " + path, RateHz: cfg.RateHz, FreqHz: cfg.FreqHz, TxChannels: out.Channels, Timed: true}
	t := &transmitter{file: file{info}, out: out}
	t.closing, t.giveUp = context.WithCancel(ctx)
	return t, nil
}

func (t *transmitter) Read(context.Context, [][]complex64) (radio.Block, error) {
	return radio.Block{}, fmt.Errorf("%s is not open for receiving", t.info.Name)
}

func (t *transmitter) Send(ctx context.Context, b radio.Burst) error {
	if len(b.Samples) > t.info.TxChannels {
		return fmt.Errorf("a burst for %d antennas does not fit %s: give --channels %[1]d", len(b.Samples), t.info.Name)
	}
	if b.At < t.end {
		return radio.ErrLate
	}
	if err := t.Silence(ctx, b.At); err != nil || len(b.Samples) == 0 {
		return err
	}
	t.end += int64(len(b.Samples[0]))
	return t.out.Write(ctx, b.Samples, len(b.Samples[0]))
}

func (t *transmitter) Silence(ctx context.Context, until int64) error {
	n := max(0, until-t.end)
	t.end += n
	err := t.out.Silence(ctx, n)
	if ctx.Err() != nil {
		t.giveUp()
		return ctx.Err()
	}
	return err
}

func (t *transmitter) Earliest() int64 { return t.end }

func (t *transmitter) Close() error {
	defer t.giveUp()
	return t.out.Close(t.closing)
}
