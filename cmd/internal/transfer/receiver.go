package transfer

import (
	"slices"
	"sync/atomic"

	"go.uber.org/zap"
)

// queueFrames may wait while the disk is busy, or a large file's checksum is verified.
const queueFrames = 8192

// ReceiveOptions set up a Receiver.
type ReceiveOptions struct {
	// Lossy drops the frames that the queue has no room for, since a live radio cannot wait.
	Lossy bool
	// OnError, if set, is called from another goroutine when the disk fails.
	OnError func(error)
}

// Receiver takes a payload in each Write, and makes files appear in a folder, whole or not at all.
type Receiver struct {
	inbox   *inbox
	opt     ReceiveOptions
	queue   chan []byte
	done    chan error
	dropped atomic.Int64
}

// NewReceiver makes the folder if it is missing.
func NewReceiver(dir string, opt ReceiveOptions, log *zap.Logger) (*Receiver, error) {
	f, err := openFolder(dir)
	if err != nil {
		return nil, err
	}
	r := &Receiver{inbox: newInbox(f, log), opt: opt, queue: make(chan []byte, queueFrames), done: make(chan error, 1)}
	go func() { r.done <- r.work() }()
	return r, nil
}

// work empties the queue even after a failure, so that Write never hangs.
func (r *Receiver) work() (err error) {
	for payload := range r.queue {
		if err != nil {
			continue
		}
		err = r.inbox.take(payload)
		if err != nil && r.opt.OnError != nil {
			r.opt.OnError(err)
		}
	}
	return err
}

// Write never fails. Close returns the disk's error.
func (r *Receiver) Write(payload []byte) (int, error) {
	if r.opt.Lossy && len(r.queue) == cap(r.queue) {
		r.dropped.Add(1)
	} else {
		r.queue <- slices.Clone(payload)
	}
	return len(payload), nil
}

// Dropped counts the frames that the queue had no room for. It is safe from any goroutine.
func (r *Receiver) Dropped() int64 { return r.dropped.Load() }

// Close finishes with every frame that was written.
func (r *Receiver) Close() error {
	close(r.queue)
	workErr := <-r.done
	closeErr := r.inbox.close()
	if workErr != nil {
		return workErr
	}
	return closeErr
}

// Incomplete, after Close, names the files that were begun or listed and not finished, or returns nil.
func (r *Receiver) Incomplete() error { return r.inbox.incomplete() }

// Files, after Close, counts the sendings whose file is in the folder, and the files that are incomplete.
func (r *Receiver) Files() (whole, incomplete int64) { return r.inbox.whole, r.inbox.countIncomplete() }
