package demo

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"tandem/channel"
	"tandem/cmd/internal/dashboard"
	"tandem/dsp"
	"tandem/frame"
	"tandem/node"
	"tandem/scheme"
)

const (
	// rateHz leaves most of two modest cores to the browser. At freqHz, the widest crystal error
	// on the panel is then within the carrier offset that a receiver acquires.
	rateHz   = 500e3
	freqHz   = 915e6
	noiseRMS = 0.004
	// directDB is how much weaker than one hop the direct path is, when it is open.
	directDB = -9
)

// settings are the controls and their values. A slice is never changed once it is in force.
type settings []dashboard.Control

// defaultSettings has the controls for a network of two to four relays.
func defaultSettings(relays int) settings {
	schemes := scheme.NamesWhere(func(s *scheme.Scheme) bool {
		return s.Antennas == 1 && (s.MaxRelays >= relays || s.MaxRelays <= 1)
	})
	first := "tr-ofdm"
	if relays > 2 {
		first = "df-ofdm"
	}
	crystal := func(name, label string, ppm float64) dashboard.Control {
		return dashboard.Control{Name: name, Label: label, Value: ppm, Unit: "ppm", Min: -25, Max: 25, Step: 1}
	}
	var switches, crystals settings
	for i, ppm := range []float64{-18, 9, 20, -5}[:relays] {
		name := relayName(i + 1)
		switches = append(switches, dashboard.Control{Name: name, Label: fmt.Sprintf("Relay %d on the air", i+1), Value: true})
		crystals = append(crystals, crystal(name+"_ppm", fmt.Sprintf("Crystal %d", i+1), ppm))
	}
	return slices.Concat(switches, settings{
		{Name: "direct", Label: "Direct path open", Value: false},
		{Name: "scheme", Label: "Scheme", Value: first, Options: schemes},
		{Name: "guard_samples", Label: "Guard", Value: "8", Unit: "samples", Options: []string{"8", "16", "32", "64", "128", "256"}},
		{Name: "mod", Label: "Modulation", Value: "qpsk", Options: []string{"bpsk", "qpsk", "16qam"}},
		{Name: "delay_samples", Label: "Relay 2 late", Value: 4.5, Unit: "samples", Max: 100, Step: 0.5},
		{Name: "snr_db", Label: "Mean SNR", Value: 18.0, Unit: "dB", Max: 35, Step: 1},
		{Name: "doppler_hz", Label: "Fading speed", Value: 3.0, Unit: "Hz", Max: 30, Step: 0.5},
	}, crystals, settings{crystal("destination_ppm", "Dest. crystal", 14)})
}

// relays counts those of the larger network.
func (s settings) relays() (n int) {
	for _, c := range s {
		if strings.HasPrefix(c.Name, "relay") && strings.HasSuffix(c.Name, "_ppm") {
			n++
		}
	}
	return n
}

// delaySamples is how much later than relay 1 each relay arrives.
func (s settings) delaySamples() []float64 {
	return []float64{0, value[float64](s, "delay_samples"), 1.7, 3.1}[:s.relays()]
}

// with returns a copy with some values changed.
func (s settings) with(changes map[string]any) settings {
	s = slices.Clone(s)
	for i := range s {
		if v, ok := changes[s[i].Name]; ok {
			s[i].Value = v
		}
	}
	return s
}

func (s settings) values() map[string]any {
	values := map[string]any{}
	for _, c := range s {
		values[c.Name] = c.Value
	}
	return values
}

// noted returns a copy that owns up to the controls that do less than their labels say.
func (s settings) noted() settings {
	s = slices.Clone(s)
	for i := range s {
		s[i].Note = s.note(s[i].Name)
	}
	return s
}

func (s settings) note(name string) string {
	used := s.scheme()
	switch {
	case name == "guard_samples" && used.MaxRelays < 2,
		name == "delay_samples" && (used.MaxRelays < 2 || !value[bool](s, "relay2")),
		strings.HasPrefix(name, "relay") && used.MaxRelays == 0:
		return dashboard.Unused
	case name == "guard_samples" && used.OwnSlots:
		return "+ gap"
	case name == "guard_samples" && used.NeedsAlignment:
		return "no help"
	}
	return ""
}

// value panics on a wrong name or type, which only a bug can give: the dashboard checks requests.
func value[T any](s settings, name string) T {
	return s[slices.IndexFunc(s, func(c dashboard.Control) bool { return c.Name == name })].Value.(T)
}

// scheme panics on a name that is not on the menu, as value does.
func (s settings) scheme() *scheme.Scheme {
	found, _, err := scheme.Lookup(value[string](s, "scheme"))
	if err != nil {
		panic(err)
	}
	return found
}

// sharesPower is false if relays send one after another, or the scheme takes only one.
func (s settings) sharesPower() bool { return !s.scheme().OwnSlots && s.scheme().MaxRelays != 1 }

// format is the same for one relay as for several where it can be, so that both networks send each
// frame into the same fade. Where relays take turns, a lone one must be given the whole time.
func (s settings) format(relays int) (node.Format, error) {
	f := node.Format{Scheme: value[string](s, "scheme"), FEC: frame.FEC12, Relays: s.relays(), Turnaround: turnaround}
	if !s.sharesPower() {
		f.Relays = min(relays, s.scheme().MaxRelays)
	}
	var err error
	if f.MaxDelaySamples, err = strconv.Atoi(value[string](s, "guard_samples")); err != nil {
		return f, err
	}
	f.Mod, err = dsp.ParseModulation(value[string](s, "mod"))
	return f, err
}

// scenario lays out the network with one relay or all. Fades and noise follow from the seed and
// the names, so relay 1 meets the same ones in both. With redraw, each burst fades afresh.
func (s settings) scenario(relays int, redraw bool) channel.Scenario {
	sc := channel.Scenario{RateHz: rateHz, FreqHz: freqHz, Seed: 1}
	receiver := func(name string) channel.Node {
		return channel.Node{Name: name, PPM: value[float64](s, name+"_ppm"), FrontEnd: channel.FrontEnd{NoiseRMS: noiseRMS}}
	}
	link := func(from, to string, extraDB, delaySamples float64) {
		sc.Links = append(sc.Links, channel.Link{
			From: from, To: to, GainDB: channel.GainForSNR(value[float64](s, "snr_db")+extraDB, noiseRMS),
			DelaySamples: delaySamples, Fading: channel.Rayleigh, DopplerHz: value[float64](s, "doppler_hz"), Redraw: redraw,
		})
	}
	sc.Nodes = []channel.Node{{Name: "source"}, receiver("destination")}
	boostDB := 0.0
	if relays == 1 && s.sharesPower() {
		boostDB = 10 * math.Log10(float64(s.relays())) // what the lone relay gains by not sharing
	}
	delays := s.delaySamples()
	for i := range relays {
		relay := receiver(relayName(i + 1))
		relay.Muted = !value[bool](s, relay.Name)
		sc.Nodes = append(sc.Nodes, relay)
		link("source", relay.Name, 0, 0)
		link(relay.Name, "destination", boostDB, delays[i])
	}
	if value[bool](s, "direct") {
		link("source", "destination", directDB, 0)
	}
	return sc
}

func relayName(id int) string { return "relay" + strconv.Itoa(id) }
