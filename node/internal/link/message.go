package link

import (
	"tandem/dsp"
	"tandem/frame"
)

// message is the payload of a two-way frame. docs/air-format-version-2.md gives its bytes. Every
// frame of a turn repeats all but the chunks, so that any one of them keeps the link going.
type message struct {
	run, peer uint32 // the sender's run, and the run that it is paired with or 0
	// endsIn runs from the start of this burst to the end of its turn, relays included.
	endsIn int
	// share is the time for the return turn: what the source grants, or what the destination wants.
	share   int
	advice  advice // for the other direction
	receipt receipt
	terms   Terms // if hasTerms
	// hasTerms is set by a source whose last turn had no answer.
	hasTerms bool
	chunks   []chunk
}

// receipt says which bytes of the other direction's stream have arrived.
type receipt struct {
	next int64 // all before this one
	held []span
}

type chunk struct {
	offset int64
	data   []byte
}

const (
	headBytes       = 21
	termsBytes      = 10
	spanBytes       = 6
	chunkHeadBytes  = 5
	maxReceiptSpans = 8

	termsFlag, spanCountMask = 0x80, 0x0F
	modeBits                 = 12
)

// controlBytes returns the length of all but the chunks.
func (m *message) controlBytes() int {
	n := headBytes + spanBytes*len(m.receipt.held)
	if m.hasTerms {
		n += termsBytes
	}
	return n
}

func put[T int | int64 | uint32](dst []byte, value T, bytes int) []byte {
	for bytes--; bytes >= 0; bytes-- {
		dst = append(dst, byte(value>>(8*bytes)))
	}
	return dst
}

func valueIf(set bool, value int) int {
	if set {
		return value
	}
	return 0
}

func (m *message) appendControl(dst []byte) []byte {
	dst = put(dst, m.run, 4)
	dst = put(dst, m.peer, 4)
	dst = put(dst, m.endsIn/frame.OffsetStep, 3)
	dst = put(dst, m.share/frame.OffsetStep, 3)
	dst = put(dst, m.advice.long.pack()<<modeBits|m.advice.short.pack(), 3)
	dst = put(dst, m.receipt.next, 3)
	dst = put(dst, valueIf(m.hasTerms, termsFlag)|len(m.receipt.held), 1)
	if t := &m.terms; m.hasTerms {
		dst = put(dst, t.TurnaroundSamples, 3)
		dst = put(dst, t.GuardSamples, 3)
		dst = put(dst, t.Batch, 2)
		dst = put(dst, valueIf(t.FixScheme, 1<<14)|valueIf(t.FixMod, 1<<13)|valueIf(t.FixFEC, 1<<12)|t.Mode.pack(), 2)
	}
	for _, s := range m.receipt.held {
		dst = put(put(dst, s.from, 3), s.to, 3)
	}
	return dst
}

func (c chunk) appendTo(dst []byte) []byte {
	return append(put(put(dst, c.offset, 3), len(c.data), 2), c.data...)
}

// reader gives zeros once its bytes have run out.
type reader struct {
	rest  []byte
	short bool
}

func (r *reader) bytes(n int) []byte {
	if n > len(r.rest) {
		r.rest, r.short = nil, true
		return nil
	}
	taken := r.rest[:n]
	r.rest = r.rest[n:]
	return taken
}

func (r *reader) number(bytes int) (value int64) {
	for _, b := range r.bytes(bytes) {
		value = value<<8 | int64(b)
	}
	return value
}

// parse reports whether the payload is a whole message. The chunks point into it.
func (m *message) parse(payload []byte) bool {
	r := reader{rest: payload}
	m.run, m.peer = uint32(r.number(4)), uint32(r.number(4))
	m.endsIn = int(r.number(3)) * frame.OffsetStep
	m.share = int(r.number(3)) * frame.OffsetStep
	modes := int(r.number(3))
	m.advice = advice{long: unpackMode(modes >> modeBits), short: unpackMode(modes)}
	m.receipt.next = r.number(3)
	flags := r.number(1)
	m.hasTerms = flags&termsFlag != 0
	if m.hasTerms {
		m.terms = Terms{TurnaroundSamples: int(r.number(3)), GuardSamples: int(r.number(3)), Batch: int(r.number(2))}
		fixed := int(r.number(2))
		m.terms.Mode = unpackMode(fixed)
		m.terms.FixScheme, m.terms.FixMod, m.terms.FixFEC = fixed>>14&1 == 1, fixed>>13&1 == 1, fixed>>12&1 == 1
	}
	m.receipt.held, m.chunks = m.receipt.held[:0], m.chunks[:0]
	for range flags & spanCountMask {
		m.receipt.held = append(m.receipt.held, span{r.number(3), r.number(3)})
	}
	for len(r.rest) > 0 {
		offset, length := r.number(3), r.number(2)
		m.chunks = append(m.chunks, chunk{offset, r.bytes(int(length))})
	}
	return !r.short && m.run != 0
}

func (m Mode) pack() int { return int(m.Scheme)<<8 | int(m.Mod)<<6 | int(m.FEC)<<3 | m.Relays }

func unpackMode(bits int) Mode {
	return Mode{Scheme: uint8(bits >> 8 & 15), Mod: dsp.Modulation(bits >> 6 & 3), FEC: frame.FEC(bits >> 3 & 7), Relays: bits & 7}
}
