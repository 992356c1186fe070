// Package spool writes whole records to a file or pipe from a goroutine of its own, so that the
// caller pays for neither the system calls nor, if it chooses, a reader that has stalled.
package spool

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	fileBatchBytes = 64 << 10
	fileDelay      = 200 * time.Millisecond // the longest that a record waits for a batch to fill
	// pipeBatchBytes is what Linux writes to a pipe whole or not at all, so a reader never gets
	// part of a record.
	pipeBatchBytes = 4096
	// pipePause lets a fast replay's records gather, where waking for each would cost a tenth of its time.
	pipePause = time.Millisecond

	waitingQueueBytes = 256 << 10
	lossyQueueBytes   = 4 << 20

	// patience is how long a reader may take nothing once the context has ended.
	patience = time.Second
)

// Options say what a Writer does in trouble.
type Options struct {
	// Lossy drops records, and counts them, when the queue is full. Otherwise Write waits.
	Lossy bool
	// Append keeps what a file holds.
	Append bool
	// OnError, if set, is called once from the Writer's goroutine when writing fails.
	OnError func(error)
}

// batch is a run of records, and where each one ends.
type batch struct {
	data []byte
	ends []int
}

// add doubles the room that it lacks. Growing by append's quarters would leave four times the
// queue's size in garbage.
func (b *batch) add(record []byte) {
	if len(b.data)+len(record) > cap(b.data) {
		b.data = slices.Grow(b.data, max(len(record), len(b.data), 2*fileBatchBytes))
	}
	b.data = append(b.data, record...)
	b.ends = append(b.ends, len(b.data))
}

// Writer queues records for one output. Write and Close belong to one goroutine.
type Writer struct {
	ctx     context.Context
	path    string
	options Options
	regular bool // a file on disk, not a pipe or a device

	mu     sync.Mutex
	queue  batch
	closed bool

	wake, room chan struct{}
	done       chan struct{} // closed once err is set
	err        error

	accepted         int64
	written, dropped atomic.Int64 // records
}

// Create truncates or creates path; "-" is standard output. It does not wait for a FIFO's reader.
func Create(ctx context.Context, path string, options Options) (*Writer, error) {
	w := &Writer{ctx: ctx, path: path, options: options,
		wake: make(chan struct{}, 1), room: make(chan struct{}, 1), done: make(chan struct{})}
	var f *os.File
	if info, err := os.Stat(path); path == "-" || err != nil || info.Mode()&os.ModeNamedPipe == 0 {
		if f, err = w.open(); err != nil {
			return nil, err
		}
		info, err = f.Stat()
		w.regular = err == nil && info.Mode().IsRegular()
	}
	go func() {
		defer close(w.done)
		if w.err = w.run(f); w.err != nil && options.OnError != nil {
			options.OnError(w.err)
		}
	}()
	return w, nil
}

// standardStream returns the open file that path names, if any. Opening it again would truncate
// what the shell meant to append to.
func standardStream(path string) *os.File {
	switch path {
	case "-", "/dev/stdout":
		return os.Stdout
	case "/dev/stderr":
		return os.Stderr
	}
	return nil
}

func (w *Writer) open() (*os.File, error) {
	if f := standardStream(w.path); f != nil {
		return f, nil
	}
	start := os.O_TRUNC
	if w.options.Append {
		start = os.O_APPEND
	}
	// Write-only, unlike os.Create: a process that also held a FIFO's read end would never see it close.
	return os.OpenFile(w.path, os.O_WRONLY|os.O_CREATE|start, 0o666)
}

// Write queues one record. It may return the error of an earlier one.
func (w *Writer) Write(record []byte) (int, error) {
	limit := waitingQueueBytes
	if w.options.Lossy {
		limit = lossyQueueBytes
	}
	for {
		select {
		case <-w.done:
			return 0, w.err
		default:
		}
		// Once the context has ended, the few records still to come are queued whatever the limit.
		if w.enqueue(record, limit, !w.options.Lossy && w.ctx.Err() != nil) {
			return len(record), nil
		}
		if w.options.Lossy {
			w.dropped.Add(1)
			return len(record), nil
		}
		select {
		case <-w.room:
		case <-w.done:
		case <-w.ctx.Done():
		}
	}
}

func (w *Writer) enqueue(record []byte, limitBytes int, force bool) bool {
	const indexBytes = 8
	w.mu.Lock()
	defer w.mu.Unlock()
	q := &w.queue
	fits := force || len(q.data)+indexBytes*len(q.ends) < limitBytes
	if fits {
		q.add(record)
		w.accepted++
	}
	if !fits || !w.regular || len(q.data) >= fileBatchBytes {
		notify(w.wake)
	}
	return fits
}

func notify(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// Dropped counts the records that found a lossy Writer's queue full. It is safe from any goroutine.
func (w *Writer) Dropped() int64 { return w.dropped.Load() }

// run writes the queue out until Close. f is nil for a FIFO, whose opening waits for a reader.
func (w *Writer) run(f *os.File) (err error) {
	if f == nil {
		if f, err = w.open(); err != nil {
			return err
		}
	}
	if standardStream(w.path) == nil {
		defer func() { err = errors.Join(err, f.Close()) }()
	}
	tick := time.NewTicker(fileDelay)
	defer tick.Stop()
	var b batch
	for closed := false; !closed; {
		select {
		case <-w.wake:
		case <-tick.C:
		}
		w.mu.Lock()
		b, w.queue, closed = w.queue, batch{b.data[:0], b.ends[:0]}, w.closed
		w.mu.Unlock()
		notify(w.room)
		if err := w.writeBatch(f, b); err != nil {
			return err
		}
		if !w.regular && !closed {
			time.Sleep(pipePause)
		}
	}
	return nil
}

func (w *Writer) writeBatch(f *os.File, b batch) error {
	mostBytes := pipeBatchBytes
	if w.regular {
		mostBytes = 2 * fileBatchBytes
	}
	for start, ends := 0, b.ends; len(ends) > 0; {
		count := 1
		for count < len(ends) && ends[count]-start <= mostBytes {
			count++
		}
		if n, err := f.Write(b.data[start:ends[count-1]]); err != nil {
			w.cutPartRecord(f, start, start+n, ends)
			return err
		}
		w.written.Add(int64(count))
		start, ends = ends[count-1], ends[count:]
	}
	return nil
}

// cutPartRecord leaves a file that filled its disk ending on a whole record, if it can.
func (w *Writer) cutPartRecord(f *os.File, whole, reached int, ends []int) {
	for _, end := range ends {
		if end <= reached {
			whole = end
		}
	}
	if size, err := f.Seek(0, io.SeekCurrent); err == nil && w.regular && standardStream(w.path) == nil {
		_ = f.Truncate(size - int64(reached-whole)) // the write's error is the one to report
	}
}

// Close waits until every record is written. Once the context has ended, it gives up on a pipe's
// reader that takes nothing for a second.
func (w *Writer) Close() error {
	w.mu.Lock()
	w.closed = true
	w.mu.Unlock()
	notify(w.wake)
	stopping := w.ctx.Done()
	if w.regular {
		stopping = nil
	}
	select {
	case <-w.done:
		return w.err
	case <-stopping:
	}
	for {
		before := w.written.Load()
		select {
		case <-w.done:
			return w.err
		case <-time.After(patience):
		}
		switch written := w.written.Load(); written {
		case w.accepted:
			return nil
		case before:
			return fmt.Errorf("nothing is reading %s, so the last %d frames were not written", w.name(), w.accepted-written)
		}
	}
}

func (w *Writer) name() string {
	if w.path == "-" {
		return "standard output"
	}
	return w.path
}
