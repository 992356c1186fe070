package measure

import (
	"fmt"

	"tandem/cmd/internal/control"
	"tandem/cmd/internal/plan"
	"tandem/scheme"
)

// needs is what a source's settings ask of the other nodes.
type needs struct {
	scheme      scheme.Scheme
	relays      int
	relaysGiven bool // and not just the scheme's default
	frameBytes  int64
}

func needsOf(source control.Settings) needs {
	var n needs
	if s, _, err := scheme.Lookup(control.Text(source["scheme"])); err == nil {
		n.scheme = *s
	}
	frameBytes, _ := source["frame-bytes"].(float64)
	relays, given := source["relays"].(float64)
	n.frameBytes, n.relays, n.relaysGiven = int64(frameBytes), n.scheme.DefaultRelays, given
	if given {
		n.relays = min(int(relays), n.scheme.MaxRelays)
	}
	return n
}

// CheckCarried says why the nodes could not carry what their source is set to send.
func CheckCarried(nodes map[string]control.Status) error {
	return needsOf(nodes[plan.Source].Settings).check(nodes)
}

// check refuses a point that the source could send, but that the other nodes could not carry.
func (n needs) check(nodes statuses) error {
	if n.scheme.Name == "" {
		return fmt.Errorf("the source's scheme is unknown to this program: run one release on every host")
	}
	receivers := []string{plan.Destination}
	together := !n.scheme.OwnSlots && (n.relays > 1 || n.scheme.SourceAgain)
	for id := 1; id <= n.relays; id++ {
		name := plan.RelayName(id)
		relay, present := nodes[name]
		switch {
		case !present && n.relaysGiven:
			return fmt.Errorf("relays = %d needs %s, which the testbed does not have: add it, or lower relays", n.relays, name)
		case !present:
			continue
		case together && !relay.Radio.Timed:
			return fmt.Errorf("%s has no timestamps, so it cannot send together with another node as %s needs: "+
				"use a scheme whose relays take turns", name, n.scheme.Name)
		}
		receivers = append(receivers, name)
	}
	if n.relays > 0 && len(receivers) == 1 {
		return fmt.Errorf("%s needs relay1, which the testbed does not have: add it, or use a scheme with no relay", n.scheme.Name)
	}
	for _, name := range receivers {
		if nodes[name].Radio.Antennas < n.scheme.Antennas {
			return fmt.Errorf("%s needs %d antennas at %s: start it with --channels %[2]d", n.scheme.Name, n.scheme.Antennas, name)
		}
	}
	return nil
}
