package soapy

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"time"
)

// pollInterval is how often a timed radio's clock is read while something waits for it.
const pollInterval = 2 * time.Millisecond

// drive does the device's next piece of work, or tries to get the device back. It fails only when
// ctx ends or the radio is closed. The caller holds h.driving.
func (h *hardware) drive(ctx context.Context) error {
	switch {
	case h.closed.Load():
		return errClosed
	case h.link == nil:
		return h.reopen(ctx)
	}
	if err := h.work(ctx, h.link); err != nil && ctx.Err() == nil && !errors.Is(err, errClosed) {
		h.lose(err)
	}
	return ctx.Err()
}

func (h *hardware) driveOnce(ctx context.Context) error {
	h.driving.Lock()
	defer h.driving.Unlock()
	return h.drive(ctx)
}

// driveSource runs until Close, which must be able to carry on from it: so ctx ends a search for
// the device, but not a write.
func (h *hardware) driveSource(ctx context.Context) {
	for ctx.Err() == nil {
		if h.down.Load() {
			_ = h.driveOnce(ctx) // it fails only if ctx has ended
		} else {
			_ = h.driveOnce(context.WithoutCancel(ctx))
		}
	}
}

func (h *hardware) work(ctx context.Context, l *link) error {
	defer h.forwardLog()
	if err := l.failed(); err != nil {
		return err
	}
	switch tx := l.tx.(type) {
	case *streamer:
		err := tx.step(ctx, 0)
		h.advance(tx.now())
		return err
	case *switcher:
		if err := tx.step(ctx, l.rx.now()); err != nil {
			return err
		}
		err := l.rx.fill()
		h.advance(l.rx.now())
		return err
	}
	if l.rx != nil {
		if err := l.rx.fill(); err != nil {
			return err
		}
		h.advance(l.rx.head())
	} else if err := h.pollClock(ctx, l); err != nil {
		return err
	}
	switch {
	case l.tx == nil || h.Receive && !h.Synchronous && !h.finishing: // writeBursts does it
		return nil
	case l.rx != nil:
		return l.tx.step(ctx, h.clock())
	}
	return l.tx.step(ctx, h.now.Load())
}

// pollClock stands in for receiving, on a timed source that need not.
func (h *hardware) pollClock(ctx context.Context, l *link) error {
	if !h.Synchronous {
		if err := waitFor(ctx, h.queue.wake, pollInterval); err != nil {
			return err
		}
	}
	now, err := l.clock()
	switch {
	case err != nil:
		return err
	case now > l.polled:
		l.polled = now
		l.ticking.feed()
		h.advance(now)
	case l.ticking.starved():
		return errors.New("its clock has stopped")
	}
	return nil
}

// writeBursts serves a live timed relay until Close. With nothing to send, it looks in at each idleWait.
func (h *hardware) writeBursts(ctx context.Context, idleWait time.Duration) {
	for wait := idleWait; waitFor(ctx, h.queue.wake, wait) == nil; {
		wait = idleWait
		if h.schedule(context.WithoutCancel(ctx), h.clock()) {
			wait = pollInterval
		}
	}
}

// schedule runs a timed radio's sender from outside drive, and reports whether it has more to do.
func (h *hardware) schedule(ctx context.Context, now int64) (busy bool) {
	h.using.RLock()
	defer h.using.RUnlock()
	l := h.link
	if l == nil || l.failed() != nil {
		return false
	}
	if err := l.tx.step(ctx, now); err != nil && ctx.Err() == nil {
		l.fail(err)
	}
	b, _ := h.queue.peek()
	return b != nil || !l.tx.finished(now)
}

// clock returns the time. It asks a timed device, because received samples may have been waiting.
func (h *hardware) clock() int64 {
	h.using.RLock()
	defer h.using.RUnlock()
	if l := h.link; l != nil && l.timed && l.tx != nil && (h.Synchronous || l.clockIsStale()) {
		if now, err := l.clock(); err != nil {
			l.fail(err)
		} else {
			h.advance(now)
		}
	}
	return h.now.Load()
}

func (h *hardware) advance(now int64) {
	for old := h.now.Load(); now > old && !h.now.CompareAndSwap(old, now); {
		old = h.now.Load()
	}
	notify(h.moved)
}

// finishBursts drives the device until the queued bursts have left, or the caller gives up.
func (h *hardware) finishBursts() error {
	h.finishing = true
	h.queue.promise(math.MaxInt64)
	for !h.aborted() {
		if b, _ := h.queue.peek(); b == nil && h.link.tx.finished(h.now.Load()) {
			return nil
		}
		if err := h.work(h.sender.context(), h.link); err != nil && !h.aborted() {
			return fmt.Errorf("the last bursts may not have been sent: %w", err)
		}
	}
	return nil
}

func (h *hardware) aborted() bool { return h.reader.hasEnded() || h.sender.hasEnded() }

// lastContext remembers whether a context given to one side of the radio has ended.
type lastContext struct {
	mu    sync.Mutex
	ctx   context.Context
	ended bool
}

func (c *lastContext) note(ctx context.Context) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.ended = c.ended || c.ctx != nil && c.ctx.Err() != nil
	c.ctx = ctx
}

func (c *lastContext) context() context.Context {
	c.mu.Lock()
	defer c.mu.Unlock()
	return cmp.Or(c.ctx, context.Background())
}

func (c *lastContext) hasEnded() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.ended || c.ctx != nil && c.ctx.Err() != nil
}
