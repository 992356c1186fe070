package iqtool

import (
	"cmp"
	"context"
	"io"
	"math"
	"time"

	"tandem/cmd/internal/replay"
	"tandem/node"
	"tandem/radio"
)

const (
	maxMarks   = 1 << 14
	maxSymbols = 1 << 13
)

// Window is the part of a recording to look at. A zero Duration runs to the end.
type Window struct{ Start, Duration time.Duration }

// survey is what a destination made of a recording.
type survey struct {
	spectrum  *spectrogram
	good, bad thinned[mark]
	symbols   thinned[complex64]
	diagnosis string
}

type mark struct{ at, samples, seq int64 }

// thinned keeps an even sample of a sequence of any length.
type thinned[T any] struct {
	kept  []T
	count int64
	shift int // one in 2^shift is kept
}

func (t *thinned[T]) add(v T, most int) {
	if t.count&(1<<t.shift-1) == 0 {
		t.kept = append(t.kept, v)
	}
	if t.count++; len(t.kept) == most {
		for i := range most / 2 {
			t.kept[i] = t.kept[2*i]
		}
		t.kept, t.shift = t.kept[:most/2], t.shift+1
	}
}

func takeSurvey(ctx context.Context, in *Input, w Window) (*survey, error) {
	s := &survey{spectrum: newSpectrogram()}
	r := &excerpt{Radio: replay.NewRadio(in.Reader, in.Name), in: in, from: int64(w.Start.Seconds() * in.RateHz), to: math.MaxInt64}
	if w.Duration > 0 {
		r.to = r.from + int64(w.Duration.Seconds()*in.RateHz)
	}
	d, err := node.NewDestination(r, node.DestinationConfig{Network: in.Network, Observer: node.Observer{
		Samples: func(at int64, samples [][]complex64, _ bool) { s.spectrum.add(at, samples[0]) },
		Frame:   s.frame,
		Symbols: true,
	}})
	if err != nil {
		return nil, err
	}
	err = d.Run(ctx)
	s.diagnosis = d.Diagnosis()
	if s.diagnosis != "" {
		s.diagnosis = cmp.Or(replay.Advise(ctx, in.Reader, in.Network).String(), s.diagnosis)
	}
	return s, cmp.Or(err, ctx.Err())
}

func (s *survey) frame(e *node.Event) {
	switch m := (mark{e.AtSample, e.Samples, e.Seq}); e.Result {
	case node.OK:
		s.good.add(m, maxMarks)
	case node.BadHeader, node.BadPayload:
		s.bad.add(m, maxMarks)
	}
	for _, v := range e.Symbols {
		s.symbols.add(v, maxSymbols)
	}
}

// excerpt is a radio that receives part of a recording.
type excerpt struct {
	*replay.Radio
	in       *Input
	from, to int64
}

func (e *excerpt) Read(ctx context.Context, dst [][]complex64) (radio.Block, error) {
	for {
		b, err := e.in.Read(ctx, dst)
		if err != nil || b.At >= e.to {
			return radio.Block{}, cmp.Or(err, io.EOF)
		}
		skip, end := max(0, e.from-b.At), min(int64(b.N), e.to-b.At)
		if skip < end {
			for _, x := range dst {
				copy(x, x[skip:end])
			}
			return radio.Block{At: b.At + skip, N: int(end - skip), Overflow: b.Overflow}, nil
		}
	}
}
