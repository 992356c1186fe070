package scenario

import (
	"reflect"
	"strings"
	"testing"

	"tandem/channel"
)

const oneNode = "[[node]]\nname = 'a'\n"

func TestTonesAndPulsesAreRead(t *testing.T) {
	s, err := Parse(oneNode + `[[tone]]
		nodes = [" a"]
		offset_hz = "-320k"
		level_db = "−15"
		deviation_hz = 2500
		modulation_hz = "1kHz"
		[[pulses]]
		level_db = -10
		width_us = 0.5
		every_us = 2500`)
	tones := []channel.Tone{{Nodes: []string{"a"}, OffsetHz: -320e3, LevelDB: -15, DeviationHz: 2500, ModulationHz: 1000}}
	pulses := []channel.Pulses{{LevelDB: -10, WidthSeconds: 0.5e-6, IntervalSeconds: 2500e-6}}
	if err != nil || !reflect.DeepEqual(s.Tones, tones) || !reflect.DeepEqual(s.Pulses, pulses) {
		t.Errorf("got %+v, %v", s, err)
	}
}

func TestImpossibleInterferenceIsNamed(t *testing.T) {
	const tone, pulses = "[[tone]]\nlevel_db = -20\n", "[[pulses]]\nlevel_db = -20\n"
	for text, want := range map[string]string{
		tone:                                       "give both offset_hz and level_db",
		tone + "offset_hz = '915M'":                "tone 1: offset_hz is 915000000",
		tone + "offset_hz = 0\nnodes = ['b']":      `no node "b"`,
		tone + "offset_hz = 0\nnodes = []":         "nodes is empty",
		tone + "offset_hz = 0\ndeviation_hz = 100": "go together",
		tone + "freq = 1":                          "a [[tone]] takes nodes, offset_hz",
		pulses + "width_us = 20":                   "give level_db, width_us and every_us",
		pulses + "width_us = 30\nevery_us = 20":    "pulses 1: width_us is 30: give a value from 0.5 to 20",
		pulses + "width_us = 1\nevery_us = nan":    "every_us is NaN",
		strings.Repeat(tone+"offset_hz = 0\n", 17): "at most 16",
	} {
		if _, err := Parse(oneNode + text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}
