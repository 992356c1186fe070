package frame

// MaxBurstSamples limits a burst, and with it the memory of every node.
const MaxBurstSamples = 1 << 19

// echoSamples is room for an echo, and for a relay's error in timing the source.
const echoSamples = 8

// Layout places a frame's bursts. Times in the relays' slot count from its start.
//
// Relays that send together take turns for their beacons, so that the destination finds and reads
// each one whatever the others do, and then send their bodies at once:
//
//	relay 1  | beacon |  |        |  | body |
//	relay 2  |        |  | beacon |  | body |
//
// With a slot each, relay i sends beacon and body at (i-1)·SpreadSamples.
type Layout struct {
	SourceBodySamples, RelayBodySamples int
	Senders                             int // in the relays' slot; 0 when there is none
	SpreadSamples                       int
	OwnSlots                            bool
	// SourceAgain is true when the slot's last sender is no relay, but the source.
	SourceAgain bool
}

// Together reports whether several bodies are on the air at once.
func (l Layout) Together() bool { return l.Senders > 1 && !l.OwnSlots }

// SourceSamples returns the length of the source's burst.
func (l Layout) SourceSamples() int { return BeaconSamples + l.SourceBodySamples }

// BeaconAt returns where the burst of the slot's sender, from 1, starts.
func (l Layout) BeaconAt(sender int) int {
	if l.OwnSlots {
		return (sender - 1) * l.SpreadSamples
	}
	return (sender - 1) * (BeaconSamples + l.SpreadSamples + echoSamples)
}

// BodyAt returns where a sender's body starts within its own burst. Sender 0 is the source.
func (l Layout) BodyAt(sender int) int {
	if sender == 0 || !l.Together() {
		return BeaconSamples
	}
	return l.BeaconAt(l.Senders+1) - l.BeaconAt(sender)
}

// BurstSamples returns the length of a sender's burst. Sender 0 is the source.
func (l Layout) BurstSamples(sender int) int {
	if sender == 0 {
		return l.SourceSamples()
	}
	return l.BodyAt(sender) + l.RelayBodySamples
}

// SlotSamples returns the length of the relays' slot, with room for the latest arrival.
func (l Layout) SlotSamples() int {
	switch {
	case l.Senders == 0:
		return 0
	case l.OwnSlots:
		return l.Senders * l.SpreadSamples
	}
	return l.BurstSamples(1) + l.SpreadSamples
}

// RelayPrefix returns the OFDM prefix of relays that send together. It covers their spread, an
// echo, and the drift of crystals 40 ppm apart over a body of the given number of symbols.
func RelayPrefix(spreadSamples, symbols int) int {
	prefix := max(Prefix, spreadSamples+echoSamples)
	drift := symbols * (FFTSize + prefix) / 25000 // 2 × 40 ppm, in units of 2 samples
	return prefix + 2*drift
}
