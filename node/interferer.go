package node

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
)

// Interferer is a tone or another narrow signal that a node hears, and removes.
type Interferer struct {
	OffsetHz float64 `json:"offset_hz"` // from the node's carrier
	LevelDB  float64 `json:"level_db"`  // relative to full scale
}

// Interferers holds the strongest interferers, strongest first. It is an array, so that a copy of
// an Event or of Totals shares nothing. Places that are not used are zero.
type Interferers [4]Interferer

// List returns the places that are used.
func (all Interferers) List() []Interferer {
	return slices.DeleteFunc(all[:], func(i Interferer) bool { return i == Interferer{} })
}

// MarshalJSON writes the List.
func (all Interferers) MarshalJSON() ([]byte, error) { return json.Marshal(all.List()) }

// String gives each interferer's frequency and level, as "+320.0 kHz at -15 dBFS".
func (all Interferers) String() string {
	var parts []string
	for _, i := range all.List() {
		parts = append(parts, fmt.Sprintf("%+.1f kHz at %.0f dBFS", i.OffsetHz/1e3, i.LevelDB))
	}
	return strings.Join(parts, ", ")
}

// interferers returns those at the time that the search has reached.
func (l *listener) interferers() (all Interferers) {
	for i, tone := range l.stream.Tones(l.finder.Oldest()) {
		if tone.Power > 0 {
			all[i] = Interferer{OffsetHz: math.Round(tone.Frequency * l.info.RateHz), LevelDB: rounded(10 * math.Log10(tone.Power))}
		}
	}
	return all
}

// report adds the interferers to the event, and reports it.
func (l *listener) report(result Result) {
	l.event.Interferers = l.interferers()
	l.core.report(result)
}
