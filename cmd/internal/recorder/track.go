package recorder

import (
	"context"
	"fmt"

	"tandem/frame"
	"tandem/internal/recording"
	"tandem/internal/recording/container"
)

const (
	// trackSpans is how many gaps back a frame can lie and still be marked.
	trackSpans = 4096
	slowDisk   = "the disk was too slow"
)

// run is a stretch of samples in the radio's time.
type run struct {
	at       int64
	n        int
	overflow bool  // the radio lost samples before it
	dropped  int64 // the recorder lost this many before it
}

func (r run) continuesWith(next run) bool {
	return next.at == r.at+int64(r.n) && !next.overflow && next.dropped == 0
}

// track lays a radio's time onto a recording. Its Writer keeps the first error.
type track struct {
	out     *recording.Writer
	sending bool
	warn    container.Warner
	spans   []span
	next    int64 // time of the sample after the last one written
}

// span is where a stretch with no gap begins, in the radio's time and in the file.
type span struct{ at, index int64 }

func (t *track) write(r run, samples [][]complex64) {
	ctx := context.Background()
	gap := r.at - t.next
	// Between bursts a transmitter is silent. More than a second of that is left out.
	silence := t.sending && r.dropped == 0 && gap <= int64(t.out.RateHz)
	if len(t.spans) == 0 && (gap == 0 || silence) {
		t.spans = append(t.spans, span{})
	}
	switch {
	case silence:
		_ = t.out.Silence(ctx, gap)
	case gap > 0:
		if r.dropped > 0 {
			t.markLoss(r.dropped, slowDisk)
		}
		if !t.sending && len(t.spans) > 0 && gap > r.dropped {
			t.markLoss(gap-r.dropped, "the radio overflowed")
		}
		_ = t.out.Skip(ctx, gap)
		t.spans = append(t.spans[max(0, len(t.spans)-trackSpans):], span{r.at, t.out.Samples()})
	case r.overflow:
		t.markLoss(0, "the radio overflowed, and could not say by how much")
	}
	_ = t.out.Write(ctx, samples, r.n)
	t.next = r.at + int64(r.n)
}

func (t *track) markLoss(samples int64, why string) {
	t.annotate(container.Annotation{
		Start: t.out.Samples(), Count: new(int64(0)), Label: "samples lost", Comment: fmt.Sprintf("%d samples: %s", samples, why),
	})
}

// mark takes an annotation in the radio's time, and leaves it out if all its samples were lost.
func (t *track) mark(a container.Annotation) {
	start, end := t.indexAt(a.Start), t.indexAt(a.Start+*a.Count)
	if end > start || *a.Count == 0 {
		a.Start, a.Count = start, new(end-start)
		t.annotate(a)
	}
}

func (t *track) annotate(a container.Annotation) {
	// Viewers draw nothing for an annotation without a band. inspectrum writes the label above
	// the box, so it hides that of a box as wide as the recording.
	edgeHz := t.out.RateHz * (frame.Carriers + 1) / frame.FFTSize / 2
	a.LowerHz, a.UpperHz = new(t.out.FreqHz-edgeHz), new(t.out.FreqHz+edgeHz)
	_ = t.out.Annotate(a)
}

// indexAt returns the place in the file of the first sample at or after a time.
func (t *track) indexAt(at int64) int64 {
	end := t.out.Samples()
	for i := len(t.spans) - 1; i >= 0; i-- {
		if s := t.spans[i]; at >= s.at {
			return min(s.index+at-s.at, end)
		}
		end = t.spans[i].index
	}
	return end
}
