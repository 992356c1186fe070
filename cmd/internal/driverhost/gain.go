package driverhost

import (
	"context"
	"errors"

	"tandem/radio"
)

var _ radio.GainControl = (*host)(nil)

var errGainsAway = errors.New("the radio is away, so its gains cannot be changed: try again when it is back")

// keepGains notes the gains that a child reports, for the next one to open with.
func (h *host) keepGains(r report) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.opening.Options.TxGain, h.opening.Options.RxGain, h.txDB = r.Gains.Tx, r.Gains.Rx, r.TxDB
}

// order gives the child an order about gains. The caller holds h.asking.
func (h *host) order(o order) (report, error) {
	p, _, err := h.current()
	if err != nil {
		return report{}, err
	}
	if p == nil {
		return report{}, errGainsAway
	}
	r, err := p.ask(o)
	if err == nil && r.Status.Serial == 0 { // it closed instead of answering
		err = errClosed
	}
	return r, err
}

func (h *host) CheckGains(g radio.Gains) (txDB float64, err error) {
	if g == (radio.Gains{}) {
		h.mu.Lock()
		defer h.mu.Unlock()
		return h.txDB, nil
	}
	h.asking.Lock()
	defer h.asking.Unlock()
	r, err := h.order(order{CheckGains: &g})
	return r.TxDB, err
}

func (h *host) SetGains(ctx context.Context, g radio.Gains) error {
	if err := ctx.Err(); err != nil || g == (radio.Gains{}) {
		return err
	}
	h.asking.Lock()
	defer h.asking.Unlock()
	r, err := h.order(order{SetGains: &g})
	if err == nil {
		h.keepGains(r)
	}
	return err
}

func (h *host) Gains() radio.Gains {
	o := h.settings().Options
	return radio.Gains{Tx: o.TxGain, Rx: o.RxGain}
}
