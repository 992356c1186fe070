package air

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"
)

// use runs a call on the present visit. If the air is away it returns errBroken, or if patient
// waits for it and runs the call again.
func (c *client) use(ctx context.Context, patient bool, call func(*visit) error) error {
	c.watch(ctx)
	for ctx.Err() == nil {
		c.mu.Lock()
		v, back, failure := c.visit, c.back, c.failure
		c.mu.Unlock()
		switch {
		case failure != nil:
			return fmt.Errorf("%s: %w", c.info.Name, failure)
		case v == nil && !patient:
			return errBroken
		case v == nil:
			select {
			case <-back:
			case <-ctx.Done():
			}
			continue
		}
		switch err := call(v); {
		case errors.Is(err, errBroken):
			c.lose(v)
		case errors.Is(err, io.EOF), errors.Is(err, errStopped):
			return cmp.Or(ctx.Err(), errOver) // one context may have stopped the air and the caller
		default:
			return err
		}
	}
	return ctx.Err()
}

// watch remembers the contexts that Read, Send and Silence are given, because Close must know
// whether one has ended, even between calls.
func (c *client) watch(ctx context.Context) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.aborted = c.aborted || c.callers[0].Err() != nil || c.callers[1].Err() != nil
	if ctx.Done() != c.callers[0].Done() {
		c.callers = [2]context.Context{ctx, c.callers[0]}
	}
}

// lose gives up a visit, and starts trying for another.
func (c *client) lose(v *visit) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if v != c.visit {
		return
	}
	back := make(chan struct{})
	c.visit, c.back, c.stats.Down = nil, back, true
	c.rejoining.Go(func() {
		defer close(back)
		v.leave(false)
		r, welcome, err := c.dial(c.life)
		if !c.resume(r, welcome, err) && err == nil {
			r.leave(false)
		}
	})
}

// resume starts a new visit, if the air that answered will do.
func (c *client) resume(r *remote, w welcomeHead, err error) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	shared, heeded := w.Terms.shared()
	if err == nil && shared != c.terms {
		err = errors.New("the air came back with another rate, carrier, turnaround or mode: restart this node")
	}
	if c.failure == nil {
		c.failure = err
	}
	if c.failure != nil {
		return false
	}
	v := &visit{line: r}
	if c.info.RxChannels > 0 {
		gap := int64(c.terms.Block)
		if c.info.Live {
			gap += c.terms.samples(time.Since(c.heardAt))
		}
		v.offset = max(c.readTo, c.now) + gap - w.Status.Now
	} else { // the burst that waits to be sent must not be late
		v.offset = c.promised - w.Status.Earliest - c.ahead()
	}
	c.visit, c.lost, c.backlog = v, true, backlog{}
	c.heeded = heeded
	c.stats.Down = false
	c.stats.Reopens++
	c.note(v, w.Status)
	return true
}
