package cli

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"

	"github.com/alecthomas/kong"

	"tandem/frame"
)

var relayTable = regexp.MustCompile(`^(?i)\s*relay[-_ ]?(\d+)\s*$`)

// RelayNumber returns the N of a table named relayN, or 0 for another name.
func RelayNumber(name string) (int, error) {
	match := relayTable.FindStringSubmatch(name)
	if match == nil {
		return 0, nil
	}
	id, err := strconv.Atoi(match[1])
	if err != nil || id < 1 || id > frame.MaxRelays {
		return 0, fmt.Errorf("there is no %s: relays are numbered 1 to %d", name, frame.MaxRelays)
	}
	return id, nil
}

// takeRelayTables removes [relay1], [relay2], … from a config, and returns them by number.
func takeRelayTables(table map[string]any) (map[int]map[string]any, error) {
	relays := map[int]map[string]any{}
	for _, key := range slices.Sorted(maps.Keys(table)) {
		inner, isTable := table[key].(map[string]any)
		id, err := RelayNumber(key)
		switch {
		case err != nil:
			return nil, err
		case id == 0 || !isTable:
			continue
		case relays[id] != nil:
			return nil, fmt.Errorf("[relay%d] is given twice, in different spellings: keep one", id)
		}
		relays[id] = inner
		delete(table, key)
	}
	return relays, nil
}

// readOwnRelay takes this relay's table, which beats [relay]. It checks the others' too, so that a
// slip shows on whichever host the file is tried.
func (c config) readOwnRelay(relays map[int]map[string]any, parsed *kong.Context) error {
	idFlag := findFlag(c.command, "id")
	ownID, _ := ParseWhole(c.values[idFlag])
	for _, step := range parsed.Path {
		if step.Flag != nil && step.Flag == idFlag {
			ownID, _ = ParseWhole(fmt.Sprint(parsed.FlagValue(idFlag)))
		}
	}
	for _, id := range slices.Sorted(maps.Keys(relays)) {
		own := config{command: c.command, values: map[*kong.Flag]string{}}
		if err := own.read(relays[id], c.command); err != nil {
			return fmt.Errorf("[relay%d]: %w", id, err)
		}
		if text, given := own.values[idFlag]; given && text != strconv.Itoa(id) {
			return fmt.Errorf("[relay%d] sets id to %s: leave that out, since --id chooses the table", id, text)
		}
		if int64(id) == ownID {
			c.setAside(own)
			maps.Copy(c.values, own.values)
		}
	}
	return nil
}

// setAside lets one relay name its radio in the other way than the rest do.
func (c config) setAside(own config) {
	for given, others := range map[string][]string{"radio": {"rx", "tx"}, "rx": {"radio"}, "tx": {"radio"}} {
		if _, ok := own.values[findFlag(c.command, given)]; ok {
			for _, other := range others {
				delete(c.values, findFlag(c.command, other))
			}
		}
	}
}
