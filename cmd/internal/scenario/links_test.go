package scenario

import (
	"reflect"
	"strings"
	"testing"
)

func TestChangingLinks(t *testing.T) {
	s, err := Load("")
	if err != nil {
		t.Fatal(err)
	}
	err = ChangeLinks(&s, map[string]any{
		"snr_db": 10.0, "*>destination.snr_db": "15", "relay2>destination.snr_db": 20.0,
		"source>relay1.fading": "Rician", "source>relay1.k_factor": 4.0,
	})
	if err != nil {
		t.Fatal(err)
	}
	got := LinkSettings(&s)
	for name, want := range map[string]any{
		"source>relay2.snr_db": 10.0, "relay1>destination.snr_db": 15.0, "relay2>destination.snr_db": 20.0,
		"source>relay1.fading": "rician", "source>relay1.k_factor": 4.0, "relay2>destination.delay_samples": 3.4,
	} {
		if got[name] != want {
			t.Errorf("%s is %v, want %v", name, got[name], want)
		}
	}
	for name, c := range map[string]struct {
		value any
		want  string
	}{
		"source>relay9.snr_db":        {1.0, "no such link"},
		"source>relay1.snr":           {1.0, "snr_db, gain_db"},
		"source>relay1.delay_samples": {-1.0, "give a value from 0"},
		"source>relay1.snr_db":        {nil, "not a number"},
		"source>relay2.fading":        {"rician", "k_factor"},
		"freq":                        {1e9, "no live setting"},
	} {
		err := ChangeLinks(&s, map[string]any{name: c.value, "doppler_hz": 3.0})
		if err == nil || !strings.Contains(err.Error(), c.want) || !reflect.DeepEqual(LinkSettings(&s), got) {
			t.Errorf("%s: got %v, want %q and no change", name, err, c.want)
		}
	}
}
