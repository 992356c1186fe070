package soapy

import (
	"context"
	"errors"
	"time"

	"go.uber.org/zap"

	"tandem/radio/soapy/internal/capi"
)

const (
	minBackoff = 100 * time.Millisecond
	maxBackoff = time.Second
	// A device that fails again within stableAfter does not start the back-off afresh.
	stableAfter = 10 * time.Second
)

// outage is the state of the search for a device that has gone.
type outage struct {
	since     time.Time
	backoff   time.Duration
	complaint string // the last one logged
}

// detach takes the link away, once nobody else is calling the device.
func (h *hardware) detach() *link {
	h.link.fail(errClosed) // ends a write that is waiting
	h.using.Lock()
	defer h.using.Unlock()
	l := h.link
	h.link = nil
	return l
}

// lose closes a device that has failed.
func (h *hardware) lose(cause error) {
	h.Log.Warn("the radio failed, and will be opened again", zap.String("radio", h.info.Name), zap.Error(cause))
	h.down.Store(true)
	h.outage.since, h.outage.complaint = time.Now(), ""
	l := h.detach()
	if l.rx != nil {
		h.advance(l.rx.now())
	}
	if time.Since(l.opened) > stableAfter {
		h.outage.backoff = 0
	}
	if err := l.close(); err != nil {
		h.Log.Debug("closing the failed radio", zap.Error(err))
	}
}

// reopen makes one attempt, after a wait that doubles each time.
func (h *hardware) reopen(ctx context.Context) error {
	h.outage.backoff = min(max(2*h.outage.backoff, minBackoff), maxBackoff)
	if err := sleep(ctx, h.outage.backoff); err != nil {
		return err
	}
	from := h.now.Load()
	if h.Receive {
		// Whatever was timed on the old clock must be late on the new one.
		from = max(from+h.units.samples(time.Since(h.outage.since)), h.lastEnd.Load())
	}
	l, err := openLink(ctx, h.settings, h.queue, from)
	if err == nil && (l.timed != h.info.Timed || l.name != h.info.Name) {
		err = errors.Join(errors.New("a different kind of radio answered"), l.close())
	}
	if err != nil {
		if ctx.Err() == nil && err.Error() != h.outage.complaint {
			h.outage.complaint = err.Error()
			h.Log.Warn("still waiting for the radio", zap.Error(err))
		}
		return ctx.Err()
	}
	if h.Receive {
		l.rx.next.Overflow = true
		for b, _ := h.queue.peek(); b != nil; b, _ = h.queue.peek() {
			h.queue.popLate()
		}
	}
	h.using.Lock()
	h.link = l
	h.using.Unlock()
	if err := l.refreshGains(capi.TX, capi.RX); err != nil { // they may have been set while it opened
		l.fail(err)
	}
	h.reopens.Add(1)
	h.down.Store(false)
	h.advance(from)
	h.Log.Info("the radio is back", zap.Duration("after", time.Since(h.outage.since).Round(time.Millisecond)))
	return nil
}
