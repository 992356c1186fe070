package watch

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"tandem/cmd/internal/control"
	"tandem/cmd/internal/dashboard"
	"tandem/cmd/internal/plan"
	"tandem/scheme"
)

const (
	// transmit is the switch that starts and stops the source's test frames.
	transmit = "transmit"
	// auto stands on a menu for a setting of null, which follows the scheme.
	auto = "auto"
)

// knob is a control of the page, and the setting of a node that it stands for.
type knob struct {
	dashboard.Control
	of  *member
	key string
}

// setting turns the control's value into the node's.
func (k knob) setting(value any) any {
	switch {
	case k.key == "silent":
		return value == false
	case value == auto:
		return nil
	}
	return value
}

// Controls implements dashboard.Panel. Their values are those that the nodes last reported.
func (w *Watch) Controls() []dashboard.Control {
	controls := []dashboard.Control{}
	for _, k := range w.knobs() {
		controls = append(controls, k.Control)
	}
	return controls
}

// knobs has none for a node that has never answered.
func (w *Watch) knobs() []knob {
	w.mu.Lock()
	defer w.mu.Unlock()
	all := slices.Concat(w.switches(), w.formatMenus(), w.gainSliders(), w.airSliders())
	for i := range all {
		switch k := &all[i]; {
		case k.of.err != nil:
			k.Note = "dead"
		case k.of.status.Ignored[k.key] != "":
			k.Note = dashboard.Unused
		}
	}
	return all
}

func (m *member) knob(key string, c dashboard.Control) knob {
	c.Name = m.name + "." + key
	return knob{c, m, key}
}

func (m *member) isRelay() bool { return strings.HasPrefix(m.name, "relay") }

func (m *member) label() string {
	if m.isRelay() {
		return "Relay " + strings.TrimPrefix(m.name, "relay")
	}
	return strings.ToUpper(m.name[:1]) + m.name[1:]
}

func (w *Watch) switches() (knobs []knob) {
	if _, takesOrders := w.source.status.Settings["frames"]; takesOrders {
		knobs = append(knobs, knob{Control: dashboard.Control{Name: transmit, Label: "Transmit", Value: sending(w.source.status)}, of: w.source})
	}
	for _, m := range w.members {
		if silent, has := m.status.Settings["silent"].(bool); has {
			k := m.knob("silent", dashboard.Control{Label: m.label() + " on the air", Value: !silent})
			k.Name = m.name
			knobs = append(knobs, k)
		}
	}
	return knobs
}

func (w *Watch) formatMenus() (knobs []knob) {
	menu := func(key, label, unit string, options ...string) {
		setting, has := w.source.status.Settings[key]
		if !has {
			return
		}
		value := auto
		if setting != nil {
			value = control.Text(setting)
		}
		if !slices.Contains(options, value) {
			options = append(options, value)
		}
		knobs = append(knobs, w.source.knob(key, dashboard.Control{Label: label, Value: value, Unit: unit, Options: options}))
	}
	relays := []string{auto}
	for _, m := range w.members {
		if m.isRelay() {
			relays = append(relays, strconv.Itoa(len(relays)))
		}
	}
	menu("scheme", "Scheme", "", scheme.NamesWhere(func(s *scheme.Scheme) bool { return s.Antennas <= w.source.status.Radio.Antennas })...)
	menu("relays", "Relays", "", relays...)
	menu("max-delay", "Guard", "samples", auto, "8", "16", "32", "64", "128", "256")
	menu("mod", "Modulation", "", "bpsk", "qpsk", "16qam")
	menu("fec", "Code", "", "1/2", "2/3", "3/4", "none")
	return knobs
}

// gainSliders leaves out a gain that was never set, that was set by name, or that has no effect.
func (w *Watch) gainSliders() (knobs []knob) {
	const spanDB = 80 // a daemon does not tell its radio's range, and refuses what lies outside it
	for _, key := range []string{"tx-gain", "rx-gain"} {
		for _, m := range w.members {
			db, isNumber := m.status.Settings[key].(float64)
			limit := m.status.MaxTxGainDB
			if !isNumber || m.status.Ignored[key] != "" || key == "tx-gain" && limit == nil {
				continue
			}
			c := dashboard.Control{Label: m.label() + " " + key[:2], Value: db, Unit: "dB", Max: max(spanDB, db), Step: 0.5}
			if key == "tx-gain" {
				c.Max = *limit
			}
			if c.Max <= 0 || db < 0 {
				c.Min = math.Floor(min(db, c.Max-spanDB))
			}
			knobs = append(knobs, m.knob(key, c))
		}
	}
	return knobs
}

// airSliders are for a plan that steers a virtual air.
func (w *Watch) airSliders() (knobs []knob) {
	air := w.member(plan.Air)
	if air == nil {
		return nil
	}
	slider := func(key, label, unit string, most float64) {
		if value, has := air.status.Settings[key].(float64); has {
			knobs = append(knobs, air.knob(key, dashboard.Control{
				Label: label, Value: value, Unit: unit, Min: min(0, math.Floor(value)), Max: max(most, value), Step: 0.5,
			}))
		}
	}
	slider("relay2>destination.delay_samples", "Relay 2 late", "samples", 100)
	for _, m := range w.members {
		if m.isRelay() {
			slider(m.name+">destination.snr_db", m.label()+" arrives at", "dB", 40)
		}
	}
	return knobs
}
