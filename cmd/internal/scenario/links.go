package scenario

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"tandem/channel"
	"tandem/cmd/internal/cli"
)

// liveKeys are the keys of a [[link]] that may change while an air runs.
var liveKeys = []string{"snr_db", "gain_db", "loss_db", "delay_samples", "fading", "doppler_hz", "k_factor", "redraw"}

// LinkSettings returns what ChangeLinks can set, for every link.
func LinkSettings(s *channel.Scenario) map[string]any {
	settings := map[string]any{}
	for _, l := range s.Links {
		prefix := l.From + ">" + l.To + "."
		strength, db := "gain_db", l.GainDB
		if noiseRMS := s.Node(l.To).NoiseRMS; noiseRMS > 0 {
			strength, db = "snr_db", l.GainDB-channel.GainForSNR(0, noiseRMS)
		}
		settings[prefix+strength] = math.Round(db*1e6) / 1e6
		settings[prefix+"delay_samples"] = l.DelaySamples
		settings[prefix+"fading"] = cmp.Or(string(l.Fading), "none")
		settings[prefix+"doppler_hz"] = l.DopplerHz
		settings[prefix+"redraw"] = l.Redraw
		if l.Fading == channel.Rician {
			settings[prefix+"k_factor"] = l.KFactor
		}
	}
	return settings
}

// ChangeLinks makes all the changes, or returns an error and makes none. A name is FROM>TO.KEY,
// where * stands for any node, or a bare KEY for every link. The more exact name wins.
func ChangeLinks(s *channel.Scenario, changes map[string]any) error {
	tables := make([]linkTable, len(s.Links))
	for i, l := range s.Links {
		tables[i] = tableOf(l)
	}
	names := slices.Sorted(maps.Keys(changes))
	slices.SortStableFunc(names, func(a, b string) int { return wildcards(b) - wildcards(a) })
	touched := make([]bool, len(tables))
	for _, name := range names {
		from, to, key := splitName(name)
		found := false
		for i := range tables {
			t := &tables[i]
			if from != "*" && from != t.From || to != "*" && to != t.To {
				continue
			}
			if err := t.set(key, changes[name]); err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
			found, touched[i] = true, true
		}
		if !found {
			return fmt.Errorf("%s: the scenario has no such link: it has %s", name, linkNames(s))
		}
	}

	changed := *s
	changed.Links = slices.Clone(s.Links)
	for i, t := range tables {
		if !touched[i] {
			continue
		}
		l, err := t.link(s)
		if err != nil {
			return fmt.Errorf("link from %q to %q: %w", t.From, t.To, err)
		}
		kept := &changed.Links[i]
		kept.GainDB, kept.DelaySamples, kept.Fading = l.GainDB, l.DelaySamples, l.Fading
		kept.DopplerHz, kept.KFactor, kept.Redraw = l.DopplerHz, l.KFactor, l.Redraw
	}
	if err := changed.Validate(); err != nil {
		return err
	}
	*s = changed
	return nil
}

func splitName(name string) (from, to, key string) {
	dot := strings.LastIndex(name, ".")
	key = strings.ReplaceAll(strings.ToLower(strings.TrimSpace(name[dot+1:])), "-", "_")
	if dot < 0 {
		return "*", "*", key
	}
	from, to, _ = strings.Cut(name[:dot], ">")
	return strings.TrimSpace(from), strings.TrimSpace(to), key
}

// wildcards ranks a name by how inexact it is. A k_factor goes after the fading that would clear it.
func wildcards(name string) int {
	from, to, key := splitName(name)
	rank := 2 * strings.Count(from+to, "*")
	if key == "fading" {
		rank++
	}
	return rank
}

func linkNames(s *channel.Scenario) string {
	names := make([]string, len(s.Links))
	for i, l := range s.Links {
		names[i] = l.From + ">" + l.To
	}
	return strings.Join(names, ", ")
}

func tableOf(l channel.Link) linkTable {
	t := linkTable{
		From: l.From, To: l.To, GainDB: new(number(l.GainDB)), DelaySamples: number(l.DelaySamples),
		Fading: string(l.Fading), Doppler: cli.Hertz(l.DopplerHz), Redraw: l.Redraw,
	}
	if l.Fading == channel.Rician {
		t.KFactor = new(number(l.KFactor))
	}
	return t
}

func (t *linkTable) set(key string, value any) (err error) {
	text := strings.TrimSpace(fmt.Sprint(value))
	switch key {
	case "snr_db", "gain_db", "loss_db":
		t.SNRdB, t.GainDB, t.LossDB = nil, nil, nil
		strength := map[string]**number{"snr_db": &t.SNRdB, "gain_db": &t.GainDB, "loss_db": &t.LossDB}[key]
		*strength = new(number)
		return (*strength).UnmarshalTOML(value)
	case "delay_samples":
		return t.DelaySamples.UnmarshalTOML(value)
	case "doppler_hz":
		return t.Doppler.UnmarshalText([]byte(text))
	case "k_factor":
		t.KFactor = new(number)
		return t.KFactor.UnmarshalTOML(value)
	case "fading":
		t.Fading = text
		if !strings.EqualFold(text, string(channel.Rician)) {
			t.KFactor = nil
		}
		return nil
	case "redraw":
		if t.Redraw, err = strconv.ParseBool(text); err != nil {
			return fmt.Errorf("%q is neither true nor false", text)
		}
		return nil
	}
	return fmt.Errorf("a link has no live setting %q: write FROM>TO.KEY, with one of %s", key, strings.Join(liveKeys, ", "))
}
