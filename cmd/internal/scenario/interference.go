package scenario

import (
	"fmt"
	"strings"

	"tandem/channel"
	"tandem/cmd/internal/cli"
)

type toneTable struct {
	Nodes      []string   `toml:"nodes"`
	Offset     *cli.Hertz `toml:"offset_hz"`
	LevelDB    *number    `toml:"level_db"`
	Deviation  cli.Hertz  `toml:"deviation_hz"`
	Modulation cli.Hertz  `toml:"modulation_hz"`
}

type pulsesTable struct {
	Nodes   []string `toml:"nodes"`
	LevelDB *number  `toml:"level_db"`
	WidthUS *number  `toml:"width_us"`
	EveryUS *number  `toml:"every_us"`
}

// addInterference gives the scenario the file's tones and pulses.
func (f *file) addInterference(s *channel.Scenario) error {
	for i, t := range f.Tones {
		switch {
		case t.Offset == nil || t.LevelDB == nil:
			return fmt.Errorf("tone %d: give both offset_hz and level_db", i+1)
		case (t.Deviation == 0) != (t.Modulation == 0):
			return fmt.Errorf("tone %d: deviation_hz and modulation_hz go together: give both or neither", i+1)
		case t.Nodes != nil && len(t.Nodes) == 0:
			return fmt.Errorf("tone %d: %s", i+1, noNodes)
		}
		s.Tones = append(s.Tones, channel.Tone{
			Nodes: trimmed(t.Nodes), OffsetHz: float64(*t.Offset), LevelDB: float64(*t.LevelDB),
			DeviationHz: float64(t.Deviation), ModulationHz: float64(t.Modulation),
		})
	}
	for i, p := range f.Pulses {
		switch {
		case p.LevelDB == nil || p.WidthUS == nil || p.EveryUS == nil:
			return fmt.Errorf("pulses %d: give level_db, width_us and every_us", i+1)
		case p.Nodes != nil && len(p.Nodes) == 0:
			return fmt.Errorf("pulses %d: %s", i+1, noNodes)
		}
		s.Pulses = append(s.Pulses, channel.Pulses{
			Nodes: trimmed(p.Nodes), LevelDB: float64(*p.LevelDB),
			WidthSeconds: float64(*p.WidthUS) / 1e6, IntervalSeconds: float64(*p.EveryUS) / 1e6,
		})
	}
	return nil
}

const noNodes = "nodes is empty: name those that hear it, or leave the key out for all"

func trimmed(names []string) []string {
	for i, name := range names {
		names[i] = strings.TrimSpace(name)
	}
	return names
}
