// Package gnuradio reads what GNU Radio's File Meta Sink writes: segments of samples, each with a
// header. The headers lie among the samples, or are detached in a file of their own.
package gnuradio

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"tandem/internal/recording/container"
	"tandem/internal/recording/stream"
)

// HeaderSuffix is added to the name of the samples' file to name that of detached headers.
const HeaderSuffix = ".hdr"

// segments reads the samples, and each header as it is reached. No Read spans two segments.
type segments struct {
	data, headers *bufio.Reader // the same, unless the headers are detached
	name          string
	warn          container.Warner
	sampleBytes   int

	first, anchor header // anchor is the last whose time was not foreseen
	sinceAnchor   int64  // bytes
	left          int64  // bytes of this segment
	lost          int64  // samples, not yet reported
	warned        bool
}

// Open reads up to the first sample. The headers are inline if detached is nil. Closing the result
// closes in alone.
func Open(ctx context.Context, in stream.Source, detached io.Reader, name string, warn container.Warner) (*container.Stored, error) {
	s, r := &container.Stored{Size: container.UnknownSize}, &segments{name: name, warn: warn}
	filter, err := stream.NewFilter(ctx, in, func(data io.Reader) (io.Reader, error) {
		r.data = bufio.NewReader(data)
		r.headers = r.data
		if detached != nil {
			r.headers = bufio.NewReader(detached)
		}
		var err error
		r.first, err = r.nextHeader()
		return r, err
	})
	if errors.Is(err, io.EOF) {
		err = errCutShort
	}
	if err != nil {
		return nil, err
	}
	r.first.describe(s)
	r.anchor, r.sampleBytes = r.first, s.Type.Size()
	s.In, s.TakeLost = filter, r.takeLost
	return s, nil
}

// nextHeader begins the next segment that has samples.
func (r *segments) nextHeader() (header, error) {
	for {
		h, err := readHeader(r.headers)
		if err != nil {
			return h, err
		}
		r.left = h.dataBytes
		if h.dataBytes > 0 {
			return h, nil
		}
		next, _ := r.headers.Peek(headBytes) // a fault shows again when the samples are read
		if !IsHeader(next) {
			r.left = math.MaxInt64 // the writer was killed, or had nothing more
			return h, nil
		}
	}
}

func (r *segments) Read(p []byte) (int, error) {
	if r.left == 0 {
		if err := r.advance(); err != nil {
			return 0, err
		}
	}
	n, err := r.data.Read(p[:min(int64(len(p)), r.left)])
	r.left, r.sinceAnchor = r.left-int64(n), r.sinceAnchor+int64(n)
	if errors.Is(err, io.EOF) && r.left > 0 && r.left < 1<<53 {
		r.warn.Printf("it ends %d bytes before its GNU Radio header says: it was cut short", r.left)
	}
	return n, err
}

func (r *segments) advance() error {
	h, err := r.nextHeader()
	switch {
	case errors.Is(err, errCutShort):
		r.warn.Printf("%v: reading to the end of the file", err)
		r.left = math.MaxInt64
	case errors.Is(err, io.EOF): // detached headers may end before the samples
		r.left = math.MaxInt64
	case errors.Is(err, errDamaged):
		return fmt.Errorf("%s: %w", r.name, err)
	case err != nil:
		return err
	case container.Differ(h.rateHz, r.first.rateHz) || container.Differ(h.centreHz, r.first.centreHz) && r.first.centreHz != 0:
		if !r.warned {
			r.warn.Printf("its rate or centre changes on the way; all is read as if at the first")
		}
		r.warned, r.anchor, r.sinceAnchor = true, h, 0
	default:
		r.noteGap(h)
	}
	return nil
}

// noteGap takes a time that is later than the samples account for as an overflow. An earlier one
// means nothing, since the sink repeats the last time when some other tag starts a segment.
func (r *segments) noteGap(h header) {
	if r.first.seconds == 0 && r.first.part == 0 || r.sampleBytes == 0 { // no radio gave the times
		return
	}
	elapsedSeconds := h.seconds - r.anchor.seconds + (h.part - r.anchor.part)
	lost := math.Round(elapsedSeconds*h.rateHz) - float64(r.sinceAnchor/int64(r.sampleBytes))
	if lost >= 1 {
		r.lost, r.anchor, r.sinceAnchor = int64(min(lost, container.MaxGapSamples)), h, 0
	}
}

func (r *segments) takeLost() int64 {
	lost := r.lost
	r.lost = 0
	return lost
}
