package demo

import (
	"fmt"
	"strings"

	"tandem/cmd/internal/dashboard"
)

// Describe says what the demo sends, and through what.
func (d *Demo) Describe() string {
	s := d.current()
	number := func(name string) float64 { return value[float64](s, name) }
	fading := fmt.Sprintf("at %g Hz", number("doppler_hz"))
	if d.cfg.Frames > 0 {
		fading = "drawn afresh for each frame"
	}
	var crystals []string
	for id := 1; id <= s.relays(); id++ {
		crystals = append(crystals, fmt.Sprintf("%+g", number(relayName(id)+"_ppm")))
	}
	late := fmt.Sprintf("relay 2 is %g samples late", number("delay_samples"))
	for i, delay := range s.delaySamples()[2:] {
		late += fmt.Sprintf(", relay %d is %g", i+3, delay)
	}
	last := len(crystals) - 1
	return fmt.Sprintf(`A source, %s relays and a destination, on a simulated channel:
  frames    %d bytes, %s, %s, code 1/2, at %g kS/s
  fading    Rayleigh on every hop, %s; mean SNR %g dB
  delay     %s
  crystals  %s and %s ppm at the relays, %+g at the destination
%s`, numberWords[s.relays()], frameBytes, value[string](s, "scheme"), value[string](s, "mod"), rateHz/1e3, fading, number("snr_db"),
		late, strings.Join(crystals[:last], ", "), crystals[last], number("destination_ppm"), s.otherChanges())
}

// otherChanges is a line for the switches and the guard, if any is not at its default.
func (s settings) otherChanges() string {
	var changed []string
	for i, usual := range defaultSettings(s.relays()) {
		_, isSwitch := usual.Value.(bool)
		if (isSwitch || usual.Name == "guard_samples") && s[i].Value != usual.Value {
			changed = append(changed, fmt.Sprintf("%s=%v", usual.Name, s[i].Value))
		}
	}
	if changed == nil {
		return ""
	}
	return "  also      " + strings.Join(changed, ", ") + "\n"
}

var numberWords = [...]string{2: "two", 3: "three", 4: "four"}

// allRelays names the larger network.
func (d *Demo) allRelays() string {
	if n := len(d.both.relays); n > 2 {
		return "all " + numberWords[n] + " relays"
	}
	return "both relays"
}

// Summary compares the frames lost so far. Those still in flight count neither way.
func (d *Demo) Summary() string {
	both, single := d.both.ledger.count(), d.single.ledger.count()
	if both.Good+both.Lost == 0 || single.Good+single.Lost == 0 {
		return "No frame had time to cross: give it a second or more, and longer if this computer is busy.\n"
	}
	share := func(c dashboard.Count) float64 { return float64(c.Lost) / float64(c.Good+c.Lost) }
	var text strings.Builder
	row := func(label string, c dashboard.Count) {
		fmt.Fprintf(&text, "  %-28s %6d of %d (%.1f%%)\n", label, c.Lost, c.Good+c.Lost, 100*share(c))
	}
	text.WriteString("Frames lost:\n")
	row(d.allRelays(), both)
	row("one relay, same total power", single)

	d.mu.Lock()
	defer d.mu.Unlock()
	switch s := d.strainSeen; {
	case s != strain{}:
		fmt.Fprintf(&text, "This computer was too busy, so not every loss was the channel's: %v.\n", s)
	case d.changed:
		text.WriteString("These are totals over every setting of the controls.\n")
	case d.cfg.Frames > 0 && both.Lost > 0 && single.Lost > both.Lost:
		fmt.Fprintf(&text, "One relay lost %.1f times as many.\n", share(single)/share(both))
	}
	return text.String()
}
