package link

import (
	"math"
	"math/rand/v2"

	"tandem/frame"
)

// Never is later than any time.
const Never = math.MaxInt64

const (
	// The queue holds a turn and a half at the present rate, and never less than a few full packets.
	leastQueueBytes = 16 << 10
	// maxMissedFrames of a gap are enough to tell the chooser that things are bad.
	maxMissedFrames = 6
)

// EndConfig sets up an End.
type EndConfig struct {
	// Sends is frame.Forward at the source, and frame.Return at the destination.
	Sends   frame.Direction
	Terms   Terms // the source's; the destination learns them
	Network uint8
	RateHz  float64
	Seed    uint64 // must differ from one start of a node to the next
	// Deliver gets each packet once and in order. The packet lasts until it returns.
	Deliver func(packet []byte)
}

// Heard is a frame from the other end, of which all has been heard that will be.
type Heard struct {
	Header  *frame.Header
	SentAt  int64  // when its sender's burst began, or would have been heard to
	Payload []byte // nil if it failed its CRC
	Reading Reading
}

// Counts is what an End has done. Bytes are those of packets.
type Counts struct {
	PacketsSent, PacketsReceived int64 // those sent count once they are acknowledged
	BytesSent, BytesReceived     int64
	// Packets are dropped when the queue is full, the link stays down, or the other end restarts.
	DroppedFull, DroppedDown, DroppedRestart int64
	Retries                                  int64 // frames that carried something again
}

// End is one end of the two-way link. The ends take turns. The source's turn grants the time for
// the destination's, and each turn acknowledges the one before it.
//
// Each end goes by a random run number, and a run is paired with only one run of the other end.
// So after a restart at either end, both begin new streams and can mistake no old byte for a new one.
type End struct {
	cfg    EndConfig
	random *rand.Rand
	counts Counts

	run, peer uint32
	up        bool
	heardAt   int64 // when the other end last showed that it knows this run
	// While the link is down, the first agingPackets have waited since agingAt at least.
	agingPackets int
	agingAt      int64

	out outgoing
	in  incoming

	planner planner
	chooser chooser
	advised advice // by the other end
	lastSeq int    // of its last frame, or -1

	schedule
	stream, seq uint16 // for headers
	message     message
	bursts      []Burst
}

// NewEnd returns an end whose link is down.
func NewEnd(cfg EndConfig) (*End, error) {
	e := &End{cfg: cfg, random: rand.New(rand.NewPCG(cfg.Seed, uint64(cfg.Sends)))} //nolint:gosec // it guards nothing
	e.stream = uint16(e.random.IntN(frame.Streams))
	e.dueAt = Never
	if e.isSource() {
		if err := e.agree(cfg.Terms); err != nil {
			return nil, err
		}
		e.dueAt, e.unanswered = 0, fallbackTurns
	}
	e.renew()
	return e, nil
}

func (e *End) isSource() bool { return e.cfg.Sends == frame.Forward }

func (e *End) agree(t Terms) error {
	options, err := t.options()
	if err != nil {
		return err
	}
	e.planner = planner{Terms: t, rateHz: e.cfg.RateHz, options: options}
	e.chooser = newChooser(&e.planner)
	e.advised = e.chooser.advice
	e.queueBytes = 0
	return nil
}

// renew takes a new run number, with no peer and empty streams.
func (e *End) renew() {
	e.run, e.peer, e.up, e.lastSeq = max(e.random.Uint32(), 1), 0, false, -1
	e.counts.DroppedRestart += int64(e.out.restart())
	e.in.restart()
}

// HasRoom reports whether the queue would take another packet.
func (e *End) HasRoom() bool { return len(e.out.waiting) < max(e.queueBytes, leastQueueBytes) }

// Offer queues a copy of a packet of up to 65535 bytes, or drops it and returns false.
func (e *End) Offer(packet []byte) bool {
	if !e.HasRoom() || len(packet) > maxPacketBytes {
		e.counts.DroppedFull++
		return false
	}
	e.out.push(packet)
	return true
}

// Advance notes the time. It takes the link down after a long silence, and then drops what waits
// for as long again: by then it is of no use to anyone.
func (e *End) Advance(now int64) {
	patience := e.patienceSamples()
	if now-e.heardAt > patience {
		e.up = false
	}
	switch {
	case e.up:
		e.agingPackets = 0
	case e.agingPackets == 0:
		e.agingPackets, e.agingAt = e.out.waitingPackets, now
	case now-e.agingAt > patience:
		e.out.dropOldest(e.agingPackets)
		e.counts.DroppedDown += int64(e.agingPackets)
		e.agingPackets, e.agingAt = e.out.waitingPackets, now
	}
}

// Hear takes a frame of the other direction.
func (e *End) Hear(h Heard) {
	m := &e.message
	if h.Payload == nil {
		e.measure(h)
		return
	}
	if !m.parse(h.Payload) || !e.pair(m) {
		return
	}
	e.measure(h)
	e.advised = m.advice
	e.noteTurn(h, m)
	if m.peer != e.run {
		return
	}
	e.up, e.heardAt = true, h.SentAt
	packets, bytes := e.out.acknowledge(&m.receipt)
	e.counts.PacketsSent += int64(packets)
	e.counts.BytesSent += int64(bytes - packets*lengthBytes)
	for _, c := range m.chunks {
		e.in.add(c, e.deliver)
	}
}

func (e *End) deliver(packet []byte) {
	e.counts.PacketsReceived++
	e.counts.BytesReceived += int64(len(packet))
	e.cfg.Deliver(packet)
}

// pair reports whether a message is from this run's peer, which it may become.
func (e *End) pair(m *message) bool {
	switch {
	case e.isSource() && m.peer != e.run:
		return false
	case m.run == e.peer:
		return true
	case e.isSource() && e.peer != 0: // the destination has restarted
		e.renew()
		return false
	case !e.isSource():
		if !m.hasTerms || e.agree(m.terms) != nil {
			return false
		}
		e.renew()
	}
	e.peer = m.run
	return true
}

// measure shows the chooser a frame, and those that were missed before it.
func (e *End) measure(h Heard) {
	if e.peer == 0 {
		return
	}
	mode := modeOf(h.Header)
	if e.lastSeq >= 0 {
		missed := int(h.Header.Seq - uint16(e.lastSeq) - 1)
		likely := e.chooser.advice.short
		if missed > fallbackTurns || mode == e.chooser.advice.long {
			likely = e.chooser.advice.long
		}
		for range min(missed, maxMissedFrames) {
			e.chooser.note(likely, 0, Reading{}, false)
		}
	}
	e.lastSeq = int(h.Header.Seq)
	e.chooser.note(mode, h.Header.PayloadBytes, h.Reading, h.Payload != nil)
}

// Status is an End's state.
type Status struct {
	Counts
	Up                       bool
	Terms                    Terms // zero at a destination that has heard no source
	QueuePackets, QueueBytes int   // waiting, or sent and not acknowledged
	// RoundTripSamples is the mean time from the start of a turn to the end of its answer.
	RoundTripSamples float64
	// Sending and Receiving are the modes for long turns.
	Sending, Receiving NamedMode
}

// NamedMode is zero until a mode is known.
type NamedMode struct {
	Mode
	SchemeName string
	Relayed    bool
	// BytesPerSample is what the mode carries if nothing is lost and the other direction is idle.
	BytesPerSample float64
}

// Status returns the state now.
func (e *End) Status() Status {
	named := func(m Mode) NamedMode {
		if b := e.chooser.find(m); b != nil {
			return NamedMode{m, b.scheme.Name, b.relayed(), b.longRate}
		}
		return NamedMode{}
	}
	return Status{
		Counts: e.counts, Up: e.up, Terms: e.planner.Terms, RoundTripSamples: e.roundTrip,
		QueuePackets: e.out.waitingPackets + len(e.out.ends), QueueBytes: len(e.out.waiting) + len(e.out.stream),
		Sending: named(e.advised.long), Receiving: named(e.chooser.advice.long),
	}
}
