package main

import (
	"bytes"
	"cmp"
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"strconv"
	"syscall"
	"time"

	"tandem/dsp"
)

//go:embed peer/liquid.c
var peerSource []byte

// peerFigures is what peer/liquid.c prints.
type peerFigures struct {
	FramesOK             int     `json:"frames_ok"`
	BitsPerSecond        float64 `json:"bits_per_second"`
	IdleSamplesPerSecond float64 `json:"idle_samples_per_second"`
	FFTSeconds           float64 `json:"fft_seconds"`
}

func (b *bench) transforms() int { return 1000 * b.Frames }

// measurePeers builds the peer, and returns its best figures.
func (b *bench) measurePeers(ctx context.Context) (peerFigures, error) {
	best := peerFigures{FFTSeconds: math.Inf(1)}
	compile := exec.CommandContext(ctx, cmp.Or(os.Getenv("CC"), "cc"), "-O2", "-x", "c", "-", "-o", b.path("liquid"), "-lliquid", "-lfftw3f", "-lm")
	compile.Stdin = bytes.NewReader(peerSource)
	if out, err := compile.CombinedOutput(); err != nil {
		return best, fmt.Errorf("cannot build the liquid-dsp peer; install a C compiler and the Debian packages libliquid-dev and libfftw3-dev: %w\n%s", err, out)
	}
	for range b.Runs {
		out, err := exec.CommandContext(ctx, b.path("liquid"), strconv.Itoa(b.Frames), strconv.Itoa(4000*b.Frames), strconv.Itoa(b.transforms())).Output()
		var got peerFigures
		if err == nil {
			err = json.Unmarshal(out, &got)
		}
		if err != nil {
			return best, fmt.Errorf("the liquid-dsp peer: %w", err)
		}
		// A peer that drops frames would flatter every ratio.
		if got.FramesOK < b.Frames*99/100 {
			return best, fmt.Errorf("liquid-dsp decoded only %d of %d frames", got.FramesOK, b.Frames)
		}
		best.BitsPerSecond = max(best.BitsPerSecond, got.BitsPerSecond)
		best.IdleSamplesPerSecond = max(best.IdleSamplesPerSecond, got.IdleSamplesPerSecond)
		best.FFTSeconds = min(best.FFTSeconds, got.FFTSeconds)
	}
	return best, nil
}

func ownCPUTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // fails only on a bad argument
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// fftSeconds times our 64-point transform as the peer times FFTW's.
func (b *bench) fftSeconds() float64 {
	fft, in, out := dsp.NewFFT(64), make([]complex64, 64), make([]complex64, 64)
	dsp.Ramp(in, 0, 0.123)
	best := math.Inf(1)
	for range b.Runs {
		began := ownCPUTime()
		for range b.transforms() {
			fft.Forward(out, in)
		}
		best = min(best, (ownCPUTime() - began).Seconds())
	}
	return best / float64(b.transforms())
}
