package metrics

import (
	"strconv"

	"github.com/prometheus/client_golang/prometheus"

	"tandem/node"
)

type emitter func(kind prometheus.ValueType, name, help string, value float64, labels prometheus.Labels)

// emitLink gives the series of one end of the two-way link.
func emitLink(emit emitter, l *node.LinkStatus) {
	const gauge, counter = prometheus.GaugeValue, prometheus.CounterValue
	up := 0.0
	if l.Up {
		up = 1
		emit(gauge, "link_round_trip_seconds", "Mean time from the start of a turn to the end of its answer.", l.RoundTripSeconds, nil)
	}
	emit(gauge, "link_up", "1 while the two ends hear each other.", up, nil)
	emit(gauge, "link_queue_packets", "Packets that wait, or are not yet acknowledged.", float64(l.QueuePackets), nil)
	emit(gauge, "link_queue_bytes", "Bytes that wait, or are not yet acknowledged.", float64(l.QueueBytes), nil)
	emit(counter, "link_retries_total", "Frames that carried something again.", float64(l.Retries), nil)
	for reason, count := range map[string]int64{"full": l.DroppedFull, "down": l.DroppedDown, "restart": l.DroppedRestart} {
		emit(counter, "link_dropped_packets_total", "Packets dropped, by reason.", float64(count), prometheus.Labels{"reason": reason})
	}
	for _, way := range []struct {
		name           string
		packets, bytes int64
		mode           node.LinkMode
	}{{"sent", l.PacketsSent, l.BytesSent, l.Sending}, {"received", l.PacketsReceived, l.BytesReceived, l.Receiving}} {
		direction, m := prometheus.Labels{"direction": way.name}, way.mode
		emit(counter, "link_packets_total", "Packets carried. Those sent count once they are acknowledged.", float64(way.packets), direction)
		emit(counter, "link_bytes_total", "Bytes of packets carried.", float64(way.bytes), direction)
		if !l.Up {
			continue
		}
		emit(gauge, "link_rate_bits_per_second", "What the present mode carries with no loss.", m.BitsPerSecond, direction)
		emit(gauge, "link_mode_info", "The present mode, in its labels.", 1,
			prometheus.Labels{"direction": way.name, "scheme": m.Scheme, "mod": m.Mod, "fec": m.FEC, "relays": strconv.Itoa(m.Relays)})
	}
}
