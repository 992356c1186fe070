// Package recorder serves --record: it writes a running node's samples and frames as SigMF.
package recorder

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"tandem/internal/recording"
	"tandem/internal/recording/container"
	"tandem/internal/recording/sample"
	"tandem/internal/recording/sigmf"
	"tandem/internal/recording/stream"
	"tandem/radio"
)

const (
	// A live recorder has two batches of this many samples, over all channels: 32 MiB each.
	batchSamples = 4 << 20
	batchItems   = 1 << 15
	// batchPause lets small reads gather into large writes. It is also what kill -9 can cost.
	batchPause = 10 * time.Millisecond
)

// Files lists the files that --record path writes, and fails if one of them exists.
func Files(path string) ([]string, error) {
	if path == stream.Pipe || sigmf.Stem(path) == "" || path[len(path)-1] == '/' {
		return nil, errors.New("a recording needs a name, such as run1, for its .sigmf-meta and .sigmf-data files")
	}
	metaPath, _ := sigmf.Pair(path)
	return recording.Targets(metaPath), recording.CheckTargets(metaPath, false)
}

// Recorder keeps what a node receives, or else what it sends, as SigMF with its frames marked.
// On a live radio it writes on a goroutine of its own, and drops and marks what a slow disk cannot
// take. On any other it writes at once, and drops nothing.
type Recorder struct {
	track track
	live  bool

	mu       sync.Mutex
	filling  *batch
	capacity int // samples on each channel in a batch
	closing  bool
	wake     chan struct{}
	done     chan struct{}
	pending  int64 // samples dropped since the last that were kept
	dropped  int64
	unmarked int64 // frames dropped
}

// batch is what the node has handed over since the writer last looked.
type batch struct {
	samples [][]complex64
	items   []item
}

// item is a frame's annotation, or else the next n of its batch's samples.
type item struct {
	frame *container.Annotation
	run
}

// New starts the recording for a radio. It never replaces one.
func New(path string, info radio.Info, description string, warn func(string)) (*Recorder, error) {
	metaPath, _ := sigmf.Pair(path)
	opt := recording.WriteOptions{
		Tuning: recording.Tuning{RateHz: info.RateHz, FreqHz: info.FreqHz}, Channels: cmp.Or(info.RxChannels, info.TxChannels),
		Credits: container.Credits{Description: description, Hardware: info.Name},
	}
	if info.Live {
		opt.Start = time.Now()
	}
	out, err := recording.Create(metaPath, opt)
	if err != nil {
		return nil, err
	}
	return newRecorder(out, info, warn, batchSamples), nil
}

func newRecorder(out *recording.Writer, info radio.Info, warn container.Warner, samples int) *Recorder {
	r := &Recorder{track: track{out: out, sending: info.RxChannels == 0, warn: warn}, live: info.Live}
	if r.live {
		r.capacity, r.wake, r.done = samples/out.Channels, make(chan struct{}, 1), make(chan struct{})
		r.filling = r.newBatch()
		go r.drain(r.newBatch())
	}
	return r
}

func (r *Recorder) newBatch() *batch {
	b := &batch{samples: sample.MakeChannels(r.track.out.Channels, r.capacity)}
	b.reset()
	return b
}

func (b *batch) reset() {
	b.items = b.items[:0]
	for c := range b.samples {
		b.samples[c] = b.samples[c][:0]
	}
}

// Samples records what the radio returned or, for one that only transmits, a burst that it sent.
func (r *Recorder) Samples(at int64, samples [][]complex64, overflow bool) {
	if len(samples) == 0 || len(samples[0]) == 0 {
		return
	}
	next := run{at: at, n: len(samples[0]), overflow: overflow}
	if !r.live {
		r.track.write(next, samples)
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	b := r.filling
	// Once it has dropped some, a batch takes no more, so that a slow disk makes few gaps.
	if len(b.samples[0])+next.n > r.capacity || len(b.items) >= batchItems || r.pending > 0 && len(b.samples[0]) > 0 {
		r.pending, r.dropped = r.pending+int64(next.n), r.dropped+int64(next.n)
		return
	}
	for c, have := range b.samples {
		b.samples[c] = have[:len(have)+next.n]
		if c < len(samples) {
			copy(b.samples[c][len(have):], samples[c])
		} else {
			clear(b.samples[c][len(have):])
		}
	}
	next.dropped, r.pending = r.pending, 0
	if last := len(b.items) - 1; last >= 0 && b.items[last].frame == nil && b.items[last].continuesWith(next) {
		b.items[last].n += next.n
	} else {
		b.items = append(b.items, item{run: next})
	}
	r.signal()
}

// Mark records an annotation whose Start is in the radio's time.
func (r *Recorder) Mark(a container.Annotation) {
	if !r.live {
		r.track.mark(a)
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.filling.items) >= batchItems {
		r.unmarked++
		return
	}
	r.filling.items = append(r.filling.items, item{frame: &a})
	r.signal()
}

func (r *Recorder) signal() {
	select {
	case r.wake <- struct{}{}:
	default:
	}
}

func (r *Recorder) drain(b *batch) {
	defer close(r.done)
	view := make([][]complex64, len(b.samples))
	for last, warned := false, false; !last; b.reset() {
		<-r.wake
		began := time.Now()
		r.mu.Lock()
		b, r.filling, last = r.filling, b, r.closing
		r.mu.Unlock()
		copy(view, b.samples)
		for _, it := range b.items {
			if it.frame != nil {
				r.track.mark(*it.frame)
				continue
			}
			r.track.write(it.run, view)
			for c := range view {
				view[c] = view[c][it.n:]
			}
		}
		if err := r.track.out.Err(); err != nil && !warned {
			r.track.warn.Printf("the recording has stopped, and the radio goes on: %v", err)
			warned = true
		}
		time.Sleep(batchPause - time.Since(began))
	}
}

// Close writes what is waiting, and finishes the recording. Call it once the node has stopped.
func (r *Recorder) Close() error {
	if r.live {
		r.mu.Lock()
		r.closing = true
		r.signal()
		r.mu.Unlock()
		<-r.done
	}
	out := r.track.out
	if r.pending > 0 {
		r.track.markLoss(r.pending, slowDisk)
	}
	if r.dropped > 0 || r.unmarked > 0 {
		r.track.warn.Printf("%s: the disk was too slow, so the recording lacks %d samples and %d annotations; its gaps are marked",
			out.Path(), r.dropped, r.unmarked)
	}
	cut := out.Err()
	if err := out.Close(context.Background()); cut == nil {
		return err
	}
	return fmt.Errorf("the recording stops after %d samples: %w", out.Samples(), cut)
}
