package iqtool

import (
	"context"
	"math"

	"tandem/dsp"
	"tandem/internal/recording"
	"tandem/internal/recording/container"
)

// Output says where and how a job writes its samples. The file appears only once it is whole.
type Output struct {
	Path   string
	Format string  // "" to go by the name
	RateHz float64 // 0 to keep the input's
	GainDB float64
	Force  bool // replace an existing file
	Warn   func(message string)
}

// write runs fill with a function that stores samples, after scaling them in place.
func (o Output) write(ctx context.Context, m container.Meta, inputs []*Input,
	fill func(w *recording.Writer, store func([][]complex64) error) error,
) error {
	for _, in := range inputs {
		if err := in.refuseToOverwrite(recording.Targets(o.Path)...); err != nil {
			return err
		}
	}
	w, err := recording.Create(o.Path, recording.WriteOptions{
		Tuning: recording.Tuning{RateHz: m.RateHz, FreqHz: m.FreqHz, DeviceRateHz: o.RateHz},
		Format: o.Format, FormatFlag: "--out-format", Channels: m.Channels, Start: m.Start, Credits: m.Credits,
		Replace: o.Force, Whole: true, Warn: o.Warn,
	})
	if err != nil {
		return err
	}
	gain := complex(float32(math.Pow(10, o.GainDB/20)), 0)
	err = fill(w, func(samples [][]complex64) error {
		for c := 0; gain != 1 && c < len(samples); c++ {
			dsp.Scale(samples[c], samples[c], gain)
		}
		return w.Write(ctx, samples, len(samples[0]))
	})
	if err != nil {
		w.Discard()
		return err
	}
	return w.Close(ctx)
}

// Convert copies a recording into another format. SigMF keeps gaps and annotations; the other
// formats keep time by filling gaps with zeros.
func Convert(ctx context.Context, in *Input, out Output) error {
	return out.write(ctx, in.Meta, []*Input{in}, func(w *recording.Writer, store func([][]complex64) error) error {
		err := in.each(ctx, func(samples [][]complex64, lost int64) error {
			if err := w.Skip(ctx, lost); err != nil {
				return err
			}
			return store(samples)
		})
		if err != nil || w.Container == container.Raw || w.Container == container.WAV {
			return err
		}
		return in.Annotations(w.Annotate)
	})
}
