package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"tandem/channel"
	"tandem/dsp"
)

// measureStartUp shows the fixed cost that is part of every daemon's figure.
func (b *bench) measureStartUp(ctx context.Context) error {
	path := b.path("moment.cf32")
	if err := os.WriteFile(path, memoryOf(make([]complex64, 100)), 0o644); err != nil {
		return err
	}
	got, err := b.daemon(ctx, b.Runs, "destination", "", "--radio", "file:"+path)
	if err == nil {
		b.table.add(row{name: "Destination start-up and exit", value: got.cpuSeconds * 1e3, unit: "ms"})
	}
	return err
}

// measureIdle times the destination on recordings that hold no frame.
func (b *bench) measureIdle(ctx context.Context) error {
	onNoise, err := b.search(ctx, "noise", []complex64{0}, channel.FrontEnd{NoiseRMS: noiseRMS})
	if err != nil {
		return err
	}
	b.table.add(row{name: "Idle search, noise", value: onNoise, unit: "MS/s",
		yardstick: b.peer.IdleSamplesPerSecond / 1e6, against: "liquid-dsp", atLeast: 5})
	compare := func(name string, pattern []complex64, front channel.FrontEnd) error {
		rate, err := b.search(ctx, name, pattern, front)
		if err == nil {
			b.table.add(row{name: "Idle search, " + name, value: rate, unit: "MS/s", yardstick: onNoise, against: "noise", atLeast: 0.5})
		}
		return err
	}
	if err := compare("DC 30 dB over noise", []complex64{0}, channel.FrontEnd{NoiseRMS: noiseRMS, DC: (19 + 25i) * noiseRMS}); err != nil {
		return err
	}
	if b.Interference == "" {
		return nil
	}
	pattern, err := readInterference(b.Interference)
	if err != nil {
		return err
	}
	return compare("`"+filepath.Base(b.Interference)+"`", pattern, channel.FrontEnd{})
}

// search repeats a pattern through a front end, and returns the MS/s at which that is searched.
func (b *bench) search(ctx context.Context, name string, pattern []complex64, front channel.FrontEnd) (float64, error) {
	path := b.path("idle.cf32")
	defer os.Remove(path)
	err := writeRecording(path, func(write func([][]complex64) error) error {
		block := make([]complex64, 4096)
		for at := 0; at < 32000*b.Frames; at += len(block) {
			for i := range block {
				block[i] = pattern[(at+i)%len(pattern)]
			}
			front.Apply(block, int64(at), 1)
			if err := errors.Join(write([][]complex64{block}), ctx.Err()); err != nil {
				return err
			}
		}
		return nil
	})
	if err := errors.Join(err, b.keep(path, "idle "+name)); err != nil {
		return 0, err
	}
	got, err := b.daemon(ctx, b.Runs, "destination", "", "--radio", "file:"+path)
	if err == nil && got.FramesOK > 0 {
		err = fmt.Errorf("%d frames were found in a recording that should hold none", got.FramesOK)
	}
	return got.millionsPerSecond(got.SamplesRead), err
}

// readInterference reads the start of a recording of 16-bit I, Q pairs.
func readInterference(path string) ([]complex64, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	pairs := make([]int16, 1<<22)
	n, err := readValues(file, pairs)
	if n < 2 {
		return nil, fmt.Errorf("%s holds no samples: %w", path, err)
	}
	samples := make([]complex64, n/2)
	dsp.FromInt16(samples, pairs[:n&^1], 1.0/32768)
	return samples, nil
}
