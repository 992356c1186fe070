package ber

import (
	"context"
	"io"
	"slices"

	"tandem/radio"
)

// benchRadio is a radio in memory. Its time is cut into a window for each
// frame, and what it hears in one is made only when the node gets there.
type benchRadio struct {
	info   radio.Info
	frames int
	// hear fills window, which it is given silent, with a frame's samples.
	hear   func(frame int) error
	window [][]complex64
	readAt int64

	sent        []radio.Burst
	silentUntil int64
}

func newBenchRadio(rxAntennas, txAntennas int) *benchRadio {
	return &benchRadio{info: radio.Info{
		Name: "the bench", RateHz: chainRateHz, FreqHz: chainFreqHz, RxChannels: rxAntennas, TxChannels: txAntennas, Timed: true,
	}}
}

// rewind readies the radio for another run.
func (b *benchRadio) rewind(hear func(frame int) error) {
	b.hear, b.readAt, b.silentUntil, b.sent = hear, 0, 0, b.sent[:0]
}

func (b *benchRadio) Info() radio.Info   { return b.info }
func (b *benchRadio) Earliest() int64    { return b.silentUntil }
func (b *benchRadio) Stats() radio.Stats { return radio.Stats{} }
func (b *benchRadio) Close() error       { return nil }

func (b *benchRadio) Read(_ context.Context, dst [][]complex64) (radio.Block, error) {
	frame, at := int(b.readAt)/len(b.window[0]), int(b.readAt)%len(b.window[0])
	if frame == b.frames {
		return radio.Block{}, io.EOF
	}
	if at == 0 {
		for _, x := range b.window {
			clear(x)
		}
		if err := b.hear(frame); err != nil {
			return radio.Block{}, err
		}
	}
	block := radio.Block{At: b.readAt}
	for a := range dst {
		block.N = copy(dst[a], b.window[a][at:])
	}
	b.readAt += int64(block.N)
	return block, nil
}

func (b *benchRadio) Send(_ context.Context, burst radio.Burst) error {
	if burst.At < b.silentUntil {
		return radio.ErrLate
	}
	// The copy goes where an earlier run's did, since fresh memory costs more than the node's work.
	b.sent = slices.Grow(b.sent, 1)[:len(b.sent)+1]
	kept := &b.sent[len(b.sent)-1]
	kept.At, kept.Samples = burst.At, slices.Grow(kept.Samples[:0], len(burst.Samples))[:len(burst.Samples)]
	for a, x := range burst.Samples {
		kept.Samples[a] = append(kept.Samples[a][:0], x...)
	}
	b.silentUntil = burst.At + int64(len(burst.Samples[0]))
	return nil
}

func (b *benchRadio) Silence(_ context.Context, until int64) error {
	b.silentUntil = max(b.silentUntil, until)
	return nil
}

// sentIn returns the bursts of one of the stretches of so many samples, timed from its start.
func (b *benchRadio) sentIn(stretch, samples int) (bursts []radio.Burst) {
	for _, burst := range b.sent {
		if burst.At -= int64(stretch * samples); burst.At >= 0 && burst.At < int64(samples) {
			bursts = append(bursts, burst)
		}
	}
	return bursts
}
