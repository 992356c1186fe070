package node

import "tandem/node/internal/link"

// LinkStatus is the state of one end of the two-way link. Bytes are those of packets.
type LinkStatus struct {
	Up bool `json:"up"`
	// Sending and Receiving are how long turns go now.
	Sending   LinkMode `json:"sending"`
	Receiving LinkMode `json:"receiving"`

	PacketsSent     int64 `json:"packets_sent"` // and acknowledged
	PacketsReceived int64 `json:"packets_received"`
	BytesSent       int64 `json:"bytes_sent"`
	BytesReceived   int64 `json:"bytes_received"`
	Retries         int64 `json:"retries"` // frames that carried something again

	// The queue holds the packets that wait, and those that are sent and not yet acknowledged.
	QueuePackets int `json:"queue_packets"`
	QueueBytes   int `json:"queue_bytes"`
	// Packets are dropped when the queue is full, the link stays down, or the other end restarts.
	DroppedFull    int64 `json:"dropped_full"`
	DroppedDown    int64 `json:"dropped_down"`
	DroppedRestart int64 `json:"dropped_restart"`

	// RoundTripSeconds is the mean time from the start of this end's turn to the end of the answer.
	RoundTripSeconds float64 `json:"round_trip_s"`
}

// LinkMode is how one direction's frames are sent. It is zero until the source has been heard.
type LinkMode struct {
	Scheme string `json:"scheme"`
	Mod    string `json:"mod"`
	FEC    string `json:"fec"`
	Relays int    `json:"relays"` // 0 while they are left out
	// BitsPerSecond is what this mode carries if nothing is lost and the other direction is idle.
	BitsPerSecond float64 `json:"bits_per_s"`
}

func describeLink(s *link.Status, rateHz float64) *LinkStatus {
	mode := func(m link.NamedMode) LinkMode {
		if m.SchemeName == "" {
			return LinkMode{}
		}
		described := LinkMode{Scheme: m.SchemeName, Mod: m.Mod.String(), FEC: m.FEC.String(), BitsPerSecond: float64(int(8 * m.BytesPerSample * rateHz))}
		if m.Relayed {
			described.Relays = m.Relays
		}
		return described
	}
	return &LinkStatus{
		Up: s.Up, Sending: mode(s.Sending), Receiving: mode(s.Receiving),
		PacketsSent: s.PacketsSent, PacketsReceived: s.PacketsReceived, BytesSent: s.BytesSent, BytesReceived: s.BytesReceived,
		Retries: s.Retries, QueuePackets: s.QueuePackets, QueueBytes: s.QueueBytes,
		DroppedFull: s.DroppedFull, DroppedDown: s.DroppedDown, DroppedRestart: s.DroppedRestart,
		RoundTripSeconds: s.RoundTripSamples / rateHz,
	}
}
