package link

import (
	"math"

	"tandem/frame"
)

const (
	// After fallbackTurns in a row with no answer, the source sends little, and in the sturdiest mode.
	fallbackTurns = 2
	// An idle source leaves idleRatio times a round's airtime from one round to the next.
	idleRatio = 12
	// A link is busy until lingerSeconds after its last data, since more is likely to follow.
	lingerSeconds = 1
	// hostSeconds lets a host answer a packet in time for the next turn.
	hostSeconds = 0.002
)

// Burst is a frame to send. It lasts until the next call of Turn.
type Burst struct {
	At      int64
	Header  frame.Header
	Payload []byte
}

// schedule is what an End knows of time.
//
//	source       | frames |                                       | frames |
//	relays                | slots |                      | slots |
//	destination                   | wait | frames |
//	                                     |<------- grant ------->|
type schedule struct {
	dueAt      int64 // from when this end may take its turn
	startedAt  int64 // its last turn, until that is answered; then Never
	roundTrip  float64
	queueBytes int

	// The destination's.
	grantAt      int64
	grantSamples int

	// The source's.
	unanswered  int   // turns in a row, the last included
	pollAt      int64 // when an idle source takes its turn
	busyUntil   int64
	wantSamples int // by the destination, lately
	answerAir   int // samples of the last answer's frame
}

// settleSamples runs from a turn's end until its last frame is known and the host has answered.
func (e *End) settleSamples() int {
	return OnGrid(2*frame.BeaconSamples + int(hostSeconds*e.cfg.RateHz))
}

// waitSamples runs from the end of the source's turn to the start of the destination's.
func (e *End) waitSamples() int { return e.settleSamples() + OnGrid(e.planner.TurnaroundSamples) }

// patienceSamples is the silence after which the link is down: 2 s, or more where rounds are slow.
func (e *End) patienceSamples() int64 {
	return int64(max(int(2*e.cfg.RateHz), 10*e.planner.longestTurn()))
}

// Due returns when to call Turn, or Never. Offer and Hear may change it.
func (e *End) Due() int64 {
	busy := e.up && len(e.out.waiting)+len(e.out.stream) > 0 || e.dueAt < e.busyUntil
	if e.isSource() && !busy {
		return max(e.dueAt, e.pollAt)
	}
	return e.dueAt
}

// noteTurn takes what a frame says of the other end's turn.
func (e *End) noteTurn(h Heard, m *message) {
	longest := e.planner.longestTurn()
	endsAt := h.SentAt + int64(min(m.endsIn, max(longest, e.leastGrant())))
	e.dueAt = endsAt + int64(e.settleSamples())
	if e.startedAt < endsAt && e.up {
		const weight = 0.2
		sample := float64(endsAt - e.startedAt)
		if e.roundTrip == 0 {
			e.roundTrip = sample
		}
		e.roundTrip += weight * (sample - e.roundTrip)
	}
	e.startedAt = Never
	if !e.isSource() {
		e.grantAt, e.grantSamples = endsAt+int64(e.waitSamples()), min(m.share, max(longest, e.leastGrant()))
		return
	}
	if e.planner.halfDuplex() {
		e.dueAt += int64(e.planner.TurnaroundSamples) // for the others to get back to listening
	}
	e.unanswered, e.wantSamples = 0, max(e.wantSamples, m.share)
	if o := e.planner.find(modeOf(h.Header)); o != nil {
		answer, _ := e.planner.lay(o, 1, m.controlBytes())
		e.answerAir = answer.airSamples
	}
	if len(m.chunks) > 0 || m.share > 0 || !e.up {
		e.busyUntil = endsAt + int64(lingerSeconds*e.cfg.RateHz)
	}
}

// Turn returns this end's bursts, in order. earliest is the first time that its radio can keep.
func (e *End) Turn(now, earliest int64) []Burst {
	e.Advance(now)
	e.chooser.closeTurn()
	m := message{run: e.run, peer: e.peer, advice: e.chooser.advice, receipt: e.in.receipt()}
	if e.isSource() {
		// A quarter of the turnaround is for building the first burst, on a host that may stall.
		return e.sourceTurn(&m, max(now, earliest)+int64(e.planner.TurnaroundSamples/4))
	}
	demand := e.demand()
	t := e.plan(m.controlBytes(), demand, e.grantSamples)
	if demand > 0 {
		m.share = e.plan(m.controlBytes(), demand, e.planner.longestTurn()).samples
	}
	e.dueAt = Never
	return e.fill(&m, t, e.grantAt)
}

func (e *End) sourceTurn(m *message, at int64) []Burst {
	p := &e.planner
	if e.unanswered > 0 {
		m.terms, m.hasTerms = p.Terms, true
		e.out.doubt(shortBytes)
	}
	demand := e.demand()
	if e.unanswered >= fallbackTurns {
		sturdiest := p.sturdiest().Mode
		e.advised = advice{sturdiest, sturdiest}
		m.advice, e.wantSamples, demand = e.advised, 0, min(demand, shortBytes)
	}
	t := e.plan(m.controlBytes(), demand, max(p.longestTurn(), e.leastGrant()))

	// The source goes on as soon as the answer ends, so a generous grant costs time only when all
	// of the answer is lost. A long turn draws acknowledgements, and a demand tends to grow.
	m.share = OnGrid(max(e.leastGrant(), min(max(2*e.wantSamples, e.leastGrant()+t.samples/8), p.longestTurn())))
	e.wantSamples /= 2

	e.unanswered++
	e.dueAt = at + int64(t.samples+e.waitSamples()+m.share+e.settleSamples())
	if p.halfDuplex() { // this end, a relay and the other end may each be late
		e.dueAt += int64(3*p.GuardSamples + p.TurnaroundSamples)
	}
	frameAir := t.airSamples / t.frames
	roundAir := frameAir + max(e.answerAir, frameAir)
	e.pollAt = at + int64(idleRatio*roundAir)
	// With no answer, a random delay keeps two benches on one carrier from colliding again and again.
	jitter := e.random.Int64N(int64(2 * roundAir))
	e.dueAt, e.pollAt = e.dueAt+jitter, e.pollAt+jitter
	if demand > 0 {
		e.busyUntil = e.dueAt + int64(lingerSeconds*e.cfg.RateHz)
	}
	return e.fill(m, t, at)
}

// leastGrant has room for a short turn in any mode.
func (e *End) leastGrant() int {
	return e.planner.fit(e.planner.sturdiest(), headBytes, shortBytes, math.MaxInt32).samples
}

func (e *End) demand() int {
	if !e.up {
		return 0
	}
	return e.out.demand()
}

// plan takes the mode advised for short turns, unless that would take much longer or carry less.
func (e *End) plan(controlBytes, demand, withinSamples int) turn {
	p := &e.planner
	fit := func(m Mode, demand, withinSamples int) turn {
		o := p.find(m)
		if o == nil {
			o = p.sturdiest()
		}
		return p.fit(o, controlBytes, demand, withinSamples)
	}
	e.queueBytes = fit(e.advised.long, math.MaxInt32, p.longestTurn()).dataBytes * 3 / 2
	long, short := fit(e.advised.long, demand, withinSamples), fit(e.advised.short, demand, withinSamples)
	if short.dataBytes >= long.dataBytes && (demand <= shortBytes || short.samples <= long.samples+p.TurnaroundSamples*3/4) {
		return short
	}
	return long
}

// fill builds a turn's frames.
func (e *End) fill(m *message, t turn, at int64) []Burst {
	e.startedAt = at
	for len(e.bursts) < t.frames {
		e.bursts = append(e.bursts, Burst{})
	}
	for i := range t.frames {
		b := &e.bursts[i]
		m.endsIn = t.samples - i*t.sourceStep
		b.Payload = e.appendChunks(m.appendControl(b.Payload[:0]), t.frameBytes)
		b.At, b.Header = at+int64(i*t.sourceStep), t.header(len(b.Payload), t.spreadSamples)
		h := &b.Header
		h.Direction, h.Network, h.Stream, h.Seq = e.cfg.Sends, e.cfg.Network, e.stream, e.seq
		if t.relaysAt > 0 {
			h.OffsetSamples = t.relaysAt + i*(t.relayStep-t.sourceStep)
		}
		e.seq++
	}
	return e.bursts[:t.frames]
}

func (e *End) appendChunks(payload []byte, frameBytes int) []byte {
	retry := false
	for len(payload)+chunkHeadBytes < frameBytes {
		c, again := e.out.next(frameBytes - len(payload) - chunkHeadBytes)
		if len(c.data) == 0 {
			break
		}
		payload, retry = c.appendTo(payload), retry || again
	}
	e.counts.Retries += int64(valueIf(retry, 1))
	return payload
}
