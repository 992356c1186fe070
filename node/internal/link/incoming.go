package link

import "slices"

// maxHeldSpans bounds the work for a stream that is full of holes.
const maxHeldSpans = 256

// incoming is the receiving half of selective retransmission.
type incoming struct {
	start  int64  // of the first packet that has not been delivered
	stream []byte // from start on, with holes
	next   int64  // the first byte that has not arrived
	held   spans  // what has arrived beyond it
}

func (in *incoming) restart() {
	*in = incoming{start: firstOffset, next: firstOffset, stream: in.stream[:0], held: in.held[:0]}
}

// add takes a chunk, and delivers the packets that it completes.
func (in *incoming) add(c chunk, deliver func(packet []byte)) {
	from := unwrap(c.offset, in.next)
	fresh := span{max(from, in.next), from + int64(len(c.data))}
	tooFar := fresh.to > in.next+windowBytes+lengthBytes+maxPacketBytes
	if fresh.from >= fresh.to || tooFar || len(in.held) >= maxHeldSpans && fresh.from > in.next {
		return
	}
	if short := int(fresh.to-in.start) - len(in.stream); short > 0 {
		in.stream = append(in.stream, make([]byte, short)...)
	}
	copy(in.stream[fresh.from-in.start:], c.data[fresh.from-from:])
	in.held = in.held.add(fresh)
	if in.held[0].from > in.next {
		return
	}
	in.next = in.held[0].to
	in.held = slices.Delete(in.held, 0, 1)

	whole := in.stream[:in.next-in.start]
	for len(whole) >= lengthBytes {
		size := packetSize(whole)
		if size > len(whole) {
			break
		}
		deliver(whole[lengthBytes:size])
		whole = whole[size:]
	}
	done := in.next - int64(len(whole))
	in.stream, in.start = slices.Delete(in.stream, 0, int(done-in.start)), done
}

// receipt lasts until the next add. What it has no room for is sent again, which does no harm.
func (in *incoming) receipt() receipt {
	return receipt{next: in.next, held: in.held[:min(len(in.held), maxReceiptSpans)]}
}
