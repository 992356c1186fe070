package link

import (
	"encoding/binary"
	"slices"
)

// Each direction is one stream of bytes, in which every packet follows its length. So small
// packets share a frame, large ones are split, and what is lost can be cut anew for another rate.
const (
	// maxPacketBytes is the longest packet.
	maxPacketBytes = 1<<16 - 1
	lengthBytes    = 2
	// firstOffset makes every stream wrap early, so that no fault can hide there for hours.
	firstOffset = offsetWrap - 1<<16
	// No packet enters a stream that has windowBytes unacknowledged.
	windowBytes = 1 << 19
)

// packetSize returns the room that a stream's first packet takes, with its length.
func packetSize(stream []byte) int { return lengthBytes + int(binary.BigEndian.Uint16(stream)) }

// outgoing is the sending half of selective retransmission.
type outgoing struct {
	waiting        []byte // packets that have not entered the stream
	waitingPackets int

	acked  int64   // every byte before this one has arrived
	stream []byte  // from acked on
	sent   int64   // no byte from this one on has been sent
	ends   []int64 // of the packets in stream
	held   spans   // beyond acked, what the other end has
	lost   spans   // what to send again
}

// restart begins a new stream, and returns how many packets it gives up. They may have arrived,
// so sending them again could repeat them.
func (o *outgoing) restart() (givenUp int) {
	givenUp = len(o.ends)
	o.acked, o.sent = firstOffset, firstOffset
	o.stream, o.ends, o.held, o.lost = o.stream[:0], o.ends[:0], o.held[:0], o.lost[:0]
	return givenUp
}

func (o *outgoing) push(packet []byte) {
	o.waiting = append(binary.BigEndian.AppendUint16(o.waiting, uint16(len(packet))), packet...)
	o.waitingPackets++
}

// dropOldest drops so many of the packets that wait.
func (o *outgoing) dropOldest(packets int) {
	bytes := 0
	for range packets {
		bytes += packetSize(o.waiting[bytes:])
	}
	o.waiting, o.waitingPackets = slices.Delete(o.waiting, 0, bytes), o.waitingPackets-packets
}

func (o *outgoing) end() int64 { return o.acked + int64(len(o.stream)) }

// demand returns the room that all there is to send would take in frames.
func (o *outgoing) demand() (bytes int) {
	bytes = o.lost.bytes() + int(o.end()-o.sent) + len(o.lost)*chunkHeadBytes
	if len(o.stream) < windowBytes {
		bytes += len(o.waiting)
	}
	return bytes
}

// next returns up to so many bytes to send: first what was lost, and then what is new.
func (o *outgoing) next(most int) (c chunk, again bool) {
	var s span
	again = len(o.lost) > 0
	if again {
		s = span{o.lost[0].from, min(o.lost[0].to, o.lost[0].from+int64(most))}
		o.lost[0].from = s.to
		if s.to == o.lost[0].to {
			o.lost = slices.Delete(o.lost, 0, 1)
		}
	} else {
		o.admit(o.sent + int64(most))
		s = span{o.sent, min(o.end(), o.sent+int64(most))}
		o.sent = s.to
	}
	return chunk{offset: s.from, data: o.stream[s.from-o.acked : s.to-o.acked]}, again
}

// admit moves waiting packets into the stream, until that reaches an offset.
func (o *outgoing) admit(until int64) {
	taken := 0
	for taken < len(o.waiting) && o.end() < until && len(o.stream) < windowBytes {
		size := packetSize(o.waiting[taken:])
		o.stream = append(o.stream, o.waiting[taken:][:size]...)
		o.ends = append(o.ends, o.end())
		o.waitingPackets--
		taken += size
	}
	o.waiting = slices.Delete(o.waiting, 0, taken)
}

// acknowledge takes the other end's receipt, and returns how many packets it completes. The ends
// take turns, so whatever was sent and is not in the receipt has been lost.
func (o *outgoing) acknowledge(r *receipt) (packets, bytes int) {
	next := unwrap(r.next, o.acked)
	if next < o.acked || next > o.sent {
		return 0, 0
	}
	bytes = int(next - o.acked)
	o.stream, o.acked = slices.Delete(o.stream, 0, bytes), next
	packets, _ = slices.BinarySearch(o.ends, next+1)
	o.ends = slices.Delete(o.ends, 0, packets)

	o.held = o.held[:0]
	for _, s := range r.held {
		o.held = o.held.add(span{max(unwrap(s.from, next), next+1), unwrap(s.to, next)})
	}
	o.lost = o.held.appendGaps(o.lost[:0], span{o.acked, o.sent})
	return packets, bytes
}

// doubt is for a turn that brought no receipt. It sends the oldest bytes again, on the chance that
// they were lost: that saves a small packet a whole round, and costs a long turn little.
func (o *outgoing) doubt(bytes int) {
	o.lost = o.held.appendGaps(o.lost, span{o.acked, min(o.sent, o.acked+int64(bytes))})
}
