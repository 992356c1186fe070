package hwtest

import (
	"tandem/radio/soapy"
	"tandem/scheme"
)

// Roles lists the schemes in which a radio can play each part.
type Roles struct {
	Source, Relay, Destination []string
	// LoneRelay lists those in which it can relay only if it is the one relay.
	LoneRelay []string
}

// RolesOf works out what a device can do.
func RolesOf(d soapy.Device) Roles {
	var r Roles
	for _, name := range scheme.Names() {
		s, _, err := scheme.Lookup(name)
		if err != nil {
			panic(err)
		}
		sends, receives := d.TxChannels >= s.Antennas, d.RxChannels >= s.Antennas
		if sends && (d.Timed || !s.SourceAgain) { // such a source sends together with its relay
			r.Source = append(r.Source, name)
		}
		if receives {
			r.Destination = append(r.Destination, name)
		}
		switch {
		case !sends || !receives || s.MaxRelays == 0 || d.Remote && !d.Timed:
		case d.Timed || s.OwnSlots:
			r.Relay = append(r.Relay, name)
		case !s.SourceAgain:
			r.LoneRelay = append(r.LoneRelay, name)
		}
	}
	return r
}
