package soapy

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"tandem/radio"
	"tandem/radio/soapy/internal/capi"
)

var _ radio.GainControl = (*hardware)(nil)

// gainLimits is what a device says of its amplifiers in one direction. It is kept, so that gains
// can be checked while the device is away.
type gainLimits struct {
	stages []stage
	names  []string
	ranges map[string]capi.Range // "" is the overall gain
}

func (l *link) readGainLimits(c capi.Channel) gainLimits {
	limits := gainLimits{stages: l.driver.stages[c.Dir], names: l.device.Gains(c), ranges: map[string]capi.Range{}}
	for _, name := range append([]string{""}, limits.names...) {
		limits.ranges[name] = l.device.GainRange(c, name)
	}
	return limits
}

// wantedGains returns the user's gains, or else the driver's defaults.
func (d *driver) wantedGains(dir capi.Direction, given []gain) []gain {
	if given == nil && dir == capi.RX {
		return d.defaultRxGain
	}
	return given
}

// setGains gives every channel of one direction the gains that are wanted now.
func (l *link) setGains(dir capi.Direction) error {
	l.settingGains.Lock()
	defer l.settingGains.Unlock()
	given := l.gains[dir].Load()
	gains, err := l.limits[dir].resolve(l.driver.wantedGains(dir, *given))
	for i := range l.Channels {
		c := capi.Channel{Dir: dir, Index: i}
		if err == nil && dir == capi.RX && len(gains) > 0 {
			err = l.device.StopAGC(c)
		}
		for _, g := range fallingFirst(l.applied[dir], gains) {
			if err == nil {
				err = l.device.SetGain(c, g.name, g.db)
			}
		}
	}
	if err != nil {
		return fmt.Errorf("--%v-gain: %w", dir, err)
	}
	l.applied[dir] = gains
	l.appliedFrom[dir].Store(given)
	return nil
}

// fallingFirst orders a change so that the sum of the gains never passes both its old and its new value.
func fallingFirst(old, next []gain) []gain {
	var falling, others []gain
	for _, g := range next {
		if slices.ContainsFunc(old, func(was gain) bool { return was.name == g.name && was.db > g.db }) {
			falling = append(falling, g)
		} else {
			others = append(others, g)
		}
	}
	return append(falling, others...)
}

// refreshGains sets the gains of those directions in which they have changed.
func (l *link) refreshGains(dirs ...capi.Direction) error {
	for _, dir := range dirs {
		if from := l.appliedFrom[dir].Load(); from == nil || from == l.gains[dir].Load() {
			continue
		}
		if err := l.setGains(dir); err != nil {
			return err
		}
	}
	return nil
}

// restoreGain sets again what the driver forgets whenever a direction starts.
func (l *link) restoreGain(dir capi.Direction) error {
	if err := l.refreshGains(dir); err != nil {
		return err
	}
	l.settingGains.Lock()
	defer l.settingGains.Unlock()
	for _, g := range l.applied[dir] {
		if g.name != "" && g.name == l.driver.restoreGain && g.db > 0 {
			return l.device.SetGain(capi.Channel{Dir: dir}, g.name, g.db)
		}
	}
	return nil
}

// planGain returns what one direction's gains would be after a change, and their sum.
func (h *hardware) planGain(dir capi.Direction, text string) (next *[]gain, sumDB float64, err error) {
	asked, err := parseGains(text)
	if err != nil {
		return nil, 0, err
	}
	limits, next := h.limits[dir], h.gains[dir].Load()
	switch open := dir == capi.TX && h.Transmit || dir == capi.RX && h.Receive; {
	case !open && asked != nil:
		return nil, 0, fmt.Errorf("%s is not open in that direction", h.info.Name)
	case !open:
		return next, 0, nil
	case asked != nil:
		if asked, err = limits.merge(h.driver.wantedGains(dir, *next), asked); err != nil {
			return nil, 0, err
		}
		next = &asked
	}
	gains, err := limits.resolve(*next)
	for _, g := range gains {
		sumDB += g.db
	}
	return next, sumDB, err
}

// merge keeps the amplifiers that a change does not name, as the device itself will. The result
// must describe them all, or a reopened device would differ.
func (limits gainLimits) merge(old, asked []gain) ([]gain, error) {
	if len(limits.stages) > 0 || asked[0].name == "" {
		return asked, nil
	}
	asked, err := limits.resolve(asked)
	if err != nil {
		return nil, err
	}
	unnamed := func(name string) bool {
		return !slices.ContainsFunc(asked, func(a gain) bool { return strings.EqualFold(a.name, name) })
	}
	for _, kept := range old {
		switch {
		case kept.name == "" && slices.ContainsFunc(limits.names, unnamed):
			return nil, fmt.Errorf("the driver has shared out an overall gain: give another, or name all of %s", strings.Join(limits.names, ", "))
		case kept.name != "" && unnamed(kept.name):
			asked = append(asked, kept)
		}
	}
	return asked, nil
}

func (h *hardware) planGains(g radio.Gains) (next [2]*[]gain, txDB float64, err error) {
	if next[capi.TX], txDB, err = h.planGain(capi.TX, g.Tx); err != nil {
		return next, 0, fmt.Errorf("tx-gain: %w", err)
	}
	if next[capi.RX], _, err = h.planGain(capi.RX, g.Rx); err != nil {
		return next, 0, fmt.Errorf("rx-gain: %w", err)
	}
	return next, txDB, nil
}

func (h *hardware) CheckGains(g radio.Gains) (txDB float64, err error) {
	_, txDB, err = h.planGains(g)
	return txDB, err
}

func (h *hardware) SetGains(ctx context.Context, g radio.Gains) error {
	h.changingGains.Lock()
	defer h.changingGains.Unlock()
	next, _, err := h.planGains(g)
	switch {
	case err != nil:
		return err
	case ctx.Err() != nil:
		return ctx.Err()
	case h.closed.Load():
		return errClosed
	}
	swap := func() {
		for dir := range next {
			next[dir] = h.gains[dir].Swap(next[dir])
		}
	}
	swap()

	h.using.RLock()
	defer h.using.RUnlock()
	// A half-duplex relay's directions share an amplifier, so each takes its gain in its own turn.
	if h.link == nil || h.Receive && h.Transmit && !h.info.Timed {
		return nil
	}
	if err := h.link.refreshGains(capi.TX, capi.RX); err != nil {
		swap()
		h.link.fail(err) // opening it again restores whatever was half set
		return err
	}
	return nil
}

func (h *hardware) Gains() (g radio.Gains) {
	text := func(dir capi.Direction) string {
		var parts []string
		for _, one := range h.driver.wantedGains(dir, *h.gains[dir].Load()) {
			parts = append(parts, one.String())
		}
		return strings.Join(parts, ",")
	}
	if h.Transmit {
		g.Tx = text(capi.TX)
	}
	if h.Receive {
		g.Rx = text(capi.RX)
	}
	return g
}
