package driverhost

import (
	"context"
	"sync"
)

// calls follows the contexts given to one side of the radio. A caller nearly always gives the same
// one, so each is watched once, and a call allocates nothing.
type calls struct {
	interrupt func(turn int64) // is called when a context ends

	mu      sync.Mutex
	ctx     context.Context
	release func() bool
	turn    int64
	ended   bool // an earlier context had
}

// begin returns the number of a call's context.
func (c *calls) begin(ctx context.Context) int64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.ctx != nil && c.ctx.Done() == ctx.Done() {
		return c.turn
	}
	if c.ctx != nil {
		c.ended = c.ended || c.ctx.Err() != nil
		c.release()
	}
	c.turn++
	turn := c.turn
	c.ctx, c.release = ctx, context.AfterFunc(ctx, func() { c.interrupt(turn) })
	return turn
}

func (c *calls) hasEnded() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.ended || c.ctx != nil && c.ctx.Err() != nil
}
