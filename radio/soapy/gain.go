package soapy

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"tandem/radio/internal/gaintext"
)

// gain is the setting of one amplifier, or with no name of them all.
type gain struct {
	name string
	db   float64
}

func (g gain) String() string {
	return strings.TrimPrefix(fmt.Sprintf("%s=%g", g.name, g.db), "=")
}

// stage is an amplifier that runs from 0 dB to maxDB.
type stage struct {
	name          string
	maxDB, stepDB float64
	share         float64 // of the gain still to place; it takes more only if the later stages cannot
}

func (s stage) floor(db float64) float64 { return math.Floor(db/s.stepDB) * s.stepDB }

func parseGains(text string) (gains []gain, err error) {
	parsed, err := gaintext.Parse(text)
	for _, g := range parsed {
		gains = append(gains, gain{g.Name, g.DB})
	}
	return gains, err
}

// resolve returns the settings that give the wanted gains on this device. It refuses one
// that is out of range, since drivers clamp or ignore those without a word.
func (limits gainLimits) resolve(wanted []gain) ([]gain, error) {
	if len(limits.stages) > 0 {
		return stagedGains(limits.stages, wanted)
	}
	var gains []gain
	for _, g := range wanted {
		if g.name != "" {
			var err error
			if g.name, err = choose(g.name, limits.names); err != nil {
				return nil, err
			}
		}
		if r := limits.ranges[g.name]; r.Max > r.Min && !within(g.db, r.Min, r.Max) {
			return nil, outOfRange(g, r.Min, r.Max)
		}
		gains = append(gains, g)
	}
	return gains, nil
}

// stagedGains sets every stage, on its steps and never above what was asked. One not named is 0.
func stagedGains(stages []stage, wanted []gain) ([]gain, error) {
	gains := make([]gain, len(stages))
	names := make([]string, len(stages))
	var roomDB float64
	for i, s := range stages {
		gains[i].name, names[i] = s.name, s.name
		roomDB += s.maxDB
	}
	for _, g := range wanted {
		if g.name == "" {
			if !within(g.db, 0, roomDB) {
				return nil, outOfRange(g, 0, roomDB)
			}
			leftDB := math.Floor(g.db)
			for i, s := range stages {
				roomDB -= s.maxDB
				db := s.floor(leftDB * s.share)
				for leftDB-db > roomDB && db+s.stepDB <= leftDB {
					db += s.stepDB
				}
				gains[i].db = min(db, s.maxDB)
				leftDB -= gains[i].db
			}
			continue
		}
		name, err := choose(g.name, names)
		if err != nil {
			return nil, err
		}
		i := slices.Index(names, name)
		if !within(g.db, 0, stages[i].maxDB) {
			return nil, outOfRange(g, 0, stages[i].maxDB)
		}
		gains[i].db = stages[i].floor(g.db)
	}
	return gains, nil
}

func outOfRange(g gain, lowDB, highDB float64) error {
	return unsuitablef("%v is outside this radio's %g to %g dB", g, lowDB, highDB)
}

// choose returns the driver's spelling of a name.
func choose(name string, offered []string) (string, error) {
	for _, candidate := range offered {
		if strings.EqualFold(candidate, name) {
			return candidate, nil
		}
	}
	if len(offered) == 0 {
		return "", fmt.Errorf("this radio's driver offers no choice, so leave out %q", name)
	}
	return "", unsuitablef("this radio has no %q; it has %s", name, strings.Join(offered, ", "))
}
