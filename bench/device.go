package main

import (
	"context"
	"errors"
	"io"
	"math"
	"os"
	"strconv"
	"strings"

	"tandem/internal/recording"
)

// A HackRF samples 8-bit values at four times the waveform's rate, and tunes off the carrier.
const (
	deviceRateHz = 4 * rateHz
	loOffsetHz   = rateHz
)

// job is one daemon's work on files. heard and output are in args too, and may be empty.
type job struct {
	role, heard, output string
	args                []string
}

// onHackRF returns the same work on files as a HackRF has them. It makes the one that is heard.
func (j job) onHackRF(ctx context.Context) (job, error) {
	rename := func(path string) string { return strings.Replace(path, ".cf32", ".cs8", 1) }
	device := job{role: j.role, heard: rename(j.heard), output: j.output + ".hackrf"}
	if j.role != "destination" {
		device.output = rename(j.output)
	}
	for _, arg := range j.args {
		if strings.HasSuffix(arg, j.output) {
			arg = strings.TrimSuffix(arg, j.output) + device.output
		} else if j.heard != "" && strings.HasSuffix(arg, j.heard) {
			arg = strings.TrimSuffix(arg, j.heard) + device.heard
		}
		device.args = append(device.args, arg)
	}
	device.args = append(device.args, "--device-rate", strconv.Itoa(deviceRateHz), "--lo-offset", strconv.Itoa(loOffsetHz))
	if j.heard == "" {
		return device, nil
	}
	return device, convertForHackRF(ctx, device.heard, j.heard)
}

func convertForHackRF(ctx context.Context, to, from string) error {
	in, err := os.Open(from)
	if err != nil {
		return err
	}
	defer in.Close()
	out, err := recording.Create(to, recording.WriteOptions{
		Tuning: recording.Tuning{RateHz: rateHz, DeviceRateHz: deviceRateHz, LOOffsetHz: loOffsetHz},
	})
	if err != nil {
		return err
	}
	block := make([]complex64, 1<<15)
	for err == nil {
		var n int
		n, err = readValues(in, block)
		if err == nil {
			err = errors.Join(out.Write(ctx, [][]complex64{block}, n), ctx.Err())
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return errors.Join(err, out.Close(ctx))
}

// run times a job. With hackRF it does so at that radio's rate too. The two take turns, so that
// a change in the host's speed meets both.
func (b *bench) run(ctx context.Context, j job, runs int, hackRF bool) (outcome, error) {
	if !hackRF {
		return b.daemon(ctx, runs, j.role, j.output, j.args...)
	}
	device, err := j.onHackRF(ctx)
	defer os.Remove(device.heard)
	defer os.Remove(device.output)
	if err != nil {
		return outcome{}, err
	}
	best := outcome{cpuSeconds: math.Inf(1), hackRFSeconds: math.Inf(1)}
	for range runs {
		plain, err := b.daemon(ctx, 1, j.role, j.output, j.args...)
		if err != nil {
			return best, err
		}
		tuned, err := b.daemon(ctx, 1, j.role, device.output, device.args...)
		if err != nil {
			return best, err
		}
		if tuned.FramesOK != plain.FramesOK || tuned.FramesSent != plain.FramesSent {
			return best, errors.New("the " + j.role + " lost frames at a HackRF's rate")
		}
		best = outcome{plain.Totals, min(best.cpuSeconds, plain.cpuSeconds), min(best.hackRFSeconds, tuned.cpuSeconds)}
	}
	return best, nil
}
