package iqtool

import (
	"context"
	"fmt"

	"tandem/channel"
	"tandem/internal/recording"
	"tandem/internal/recording/container"
)

// Sender is a recording of what one node of a scenario sent.
type Sender struct {
	Node string
	*Input
}

// Pass writes what the node named to hears on its antennas: each sender's samples through its
// link, summed, with that node's noise and faults. A rate or carrier that the inputs state
// overrides the scenario's.
func Pass(ctx context.Context, s channel.Scenario, senders []Sender, to string, antennas int, out Output) error {
	var inputs []*Input
	var streams []channel.Stream
	for _, sender := range senders {
		inputs = append(inputs, sender.Input)
		streams = append(streams, channel.Stream{From: sender.Node, Antennas: sender.Channels, Read: sender.withoutGaps(ctx)})
	}
	var err error
	if s.RateHz, err = agree(inputs, "sample rate", s.RateHz, out.Warn, func(in *Input) float64 { return in.RateHz }); err != nil {
		return err
	}
	if s.FreqHz, err = agree(inputs, "carrier", s.FreqHz, out.Warn, func(in *Input) float64 { return in.FreqHz }); err != nil {
		return err
	}
	heard := container.Meta{Channels: antennas, RateHz: s.RateHz, FreqHz: s.FreqHz}
	return out.write(ctx, heard, inputs, func(_ *recording.Writer, store func([][]complex64) error) error {
		return channel.Combine(s, to, antennas, streams, store)
	})
}

// agree returns the one value that the inputs state, or else the scenario's.
func agree(inputs []*Input, what string, scenarioHz float64, warn func(string), of func(*Input) float64) (float64, error) {
	var first *Input
	for _, in := range inputs {
		switch {
		case of(in) == 0:
		case first == nil:
			first = in
		case of(in) != of(first):
			return 0, fmt.Errorf("the %s of %s is %.12g Hz but that of %s is %.12g: bring them together with `tandem iq convert`",
				what, first.Name, of(first), in.Name, of(in))
		}
	}
	if first == nil {
		return scenarioHz, nil
	}
	if of(first) != scenarioHz && warn != nil {
		warn(fmt.Sprintf("the scenario's %s is %.12g Hz, but that of %s is %.12g, which serves instead", what, scenarioHz, first.Name, of(first)))
	}
	return of(first), nil
}

// withoutGaps returns a read function that gives zeros for the samples that were lost.
func (in *Input) withoutGaps(ctx context.Context) func(dst [][]complex64) (int, error) {
	var next, zeros int64
	held := make([][]complex64, in.Channels) // the block behind the gap
	return func(dst [][]complex64) (n int, _ error) {
		if zeros == 0 && len(held[0]) == 0 {
			b, err := in.Read(ctx, dst)
			if err != nil {
				return 0, err
			}
			if zeros, next = b.At-next, b.At+int64(b.N); zeros == 0 {
				return b.N, nil
			}
			for c := range held {
				held[c] = append(held[c], dst[c][:b.N]...)
			}
		}
		for c := range dst {
			if zeros > 0 {
				n = int(min(zeros, int64(len(dst[c]))))
				clear(dst[c][:n])
			} else {
				n = copy(dst[c], held[c])
				held[c] = held[c][n:]
			}
		}
		zeros = max(0, zeros-int64(n))
		return n, ctx.Err()
	}
}
