package link

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"tandem/dsp"
	"tandem/frame"
	"tandem/scheme"
)

const testRateHz = 1e6

var (
	timedTerms      = Terms{TurnaroundSamples: 20000, GuardSamples: 8, Batch: 1}
	halfDuplexTerms = Terms{TurnaroundSamples: 150000, GuardSamples: 60000, Batch: 20}
)

type fataler interface {
	Fatalf(format string, args ...any)
}

// side is an End, and the model of what it owes the other: the packets that it took, in order.
type side struct {
	*End
	clock     int64 // what its clock reads at true time 0
	owed      [][]byte
	offered   int
	skipped   int   // packets that never came, though a later one did
	givenUp   int64 // dropped after they were taken, by earlier Ends too
	delivered int
}

// fate says what becomes of a frame: whether its header is heard, and its payload.
type fate func(h *frame.Header) (r Reading, heard, whole bool)

func clean(h *frame.Header) (Reading, bool, bool) {
	r := Reading{}
	for i := range h.Relays * min(h.OffsetSamples, 1) {
		r.FirstHop[i], r.SecondHop[i] = 300, 300
	}
	return r, true, h.OffsetSamples > 0
}

// pair joins two Ends with no samples between them, and checks every turn against the model.
type pair struct {
	t      fataler
	terms  Terms
	sides  [2]side // source, destination
	now    int64
	freeAt int64 // when the last turn's last relay is done
	used   int64 // airtime
	starts uint64
	fate   fate
	last   [2]frame.Header
}

func newPair(t fataler, terms Terms) *pair {
	p := &pair{t: t, terms: terms, fate: clean}
	p.sides[1].clock = 1 << 33
	p.restart(0)
	p.restart(1)
	return p
}

func (p *pair) restart(i int) {
	s := &p.sides[i]
	if s.End != nil {
		s.givenUp += s.dropped() + int64(s.Status().QueuePackets)
	}
	p.starts++
	cfg := EndConfig{Sends: frame.Forward + frame.Direction(i), RateHz: testRateHz, Seed: p.starts, Terms: p.terms}
	cfg.Deliver = func(packet []byte) { p.arrive(&p.sides[1-i], packet) }
	var err error
	if s.End, err = NewEnd(cfg); err != nil {
		p.t.Fatalf("%v", err)
	}
	if i == 0 { // a new source knows nothing of the last one's grant
		p.now = max(p.now, p.freeAt)
		p.sides[1].dropGrant()
	}
}

func (s *side) dropGrant() {
	if s.End != nil {
		s.dueAt = Never
	}
}

func (s *side) dropped() int64 { return s.counts.DroppedDown + s.counts.DroppedRestart }

func (p *pair) offer(i, size int) bool {
	s := &p.sides[i]
	packet := binary.BigEndian.AppendUint32(nil, uint32(s.offered))
	for rng := rand.NewPCG(uint64(s.offered), 0); len(packet) < size; {
		packet = binary.BigEndian.AppendUint64(packet, rng.Uint64())
	}
	packet = packet[:max(size, 4)]
	s.offered++
	taken := s.Offer(packet)
	if taken {
		s.owed = append(s.owed, packet)
	}
	return taken
}

func (p *pair) arrive(from *side, packet []byte) {
	i := slices.IndexFunc(from.owed, func(owed []byte) bool { return bytes.Equal(owed, packet) })
	if i < 0 {
		p.t.Fatalf("a packet of %d bytes is wrong, repeated or reordered", len(packet))
	}
	from.owed, from.skipped = from.owed[i+1:], from.skipped+i
	from.delivered += len(packet)
	if counted := from.givenUp + from.dropped(); int64(from.skipped) > counted {
		p.t.Fatalf("%d packets are gone, and only %d were counted as dropped", from.skipped, counted)
	}
}

// step lets whichever end is due take its turn.
func (p *pair) step() {
	i := 0
	if due := p.sides[1].Due(); due != Never && due-p.sides[1].clock < p.sides[0].Due() {
		i = 1
	}
	from, to := &p.sides[i], &p.sides[1-i]
	p.now = max(p.now, from.Due()-from.clock)
	to.Advance(p.now + to.clock)
	bursts := from.Turn(p.now+from.clock, p.now+from.clock)
	p.checkAir(bursts, from.clock)
	for _, b := range bursts {
		p.last[i] = b.Header
		if reading, heard, whole := p.fate(&b.Header); heard {
			h := Heard{Header: &b.Header, SentAt: b.At - from.clock + to.clock, Reading: reading}
			if whole {
				h.Payload = b.Payload
			}
			to.Hear(h)
		}
	}
}

// checkAir works out from the headers alone who sends when, as a relay would.
func (p *pair) checkAir(bursts []Burst, clock int64) {
	var air spans
	occupy := func(at int64, samples int) {
		before := air.bytes()
		air = air.add(span{at, at + int64(samples)})
		if air.bytes() != before+samples || at < p.freeAt || at < p.now {
			p.t.Fatalf("a burst at %d overlaps %v, or the last turn, which ended at %d", at, air, p.freeAt)
		}
		p.used += int64(samples)
	}
	for _, b := range bursts {
		h, at := &b.Header, b.At-clock
		_, layout, err := scheme.Plan(h)
		mostOffset, mostSpread := h.Limits()
		if err != nil || h.PayloadBytes != len(b.Payload) || h.OffsetSamples > mostOffset || h.SpreadSamples > mostSpread ||
			h.OffsetSamples%frame.OffsetStep != 0 {
			p.t.Fatalf("no relay could follow %+v: %v", *h, err)
		}
		occupy(at, layout.SourceSamples())
		if layout.Senders > 0 && h.OffsetSamples < layout.SourceSamples()+p.terms.TurnaroundSamples {
			p.t.Fatalf("%+v leaves a relay less than its turnaround", *h)
		}
		for sender := 1; sender <= layout.Senders && (sender == 1 || layout.OwnSlots); sender++ {
			occupy(at+int64(h.OffsetSamples+layout.BeaconAt(sender)), layout.BurstSamples(sender))
		}
	}
	p.freeAt = air[len(air)-1].to
	if p.terms.halfDuplex() {
		p.freeAt += int64(p.terms.TurnaroundSamples)
	}
}

func (p *pair) runFor(seconds float64, before func()) {
	for until := p.now + int64(seconds*testRateHz); p.now < until; p.step() {
		if before != nil {
			before()
		}
	}
}

func (p *pair) fill(i int) {
	for p.sides[i].up && p.sides[i].HasRoom() {
		p.offer(i, 1500)
	}
}

// drain has a clean channel carry all that is left, and checks that everything is accounted for.
func (p *pair) drain() {
	p.fate = func(*frame.Header) (Reading, bool, bool) { return Reading{Direct: 300}, true, true }
	busy := func(s side) bool { return !s.up || s.Status().QueuePackets > 0 }
	for turn := 0; turn < 8 || slices.ContainsFunc(p.sides[:], busy); turn++ {
		if turn > 2000 {
			p.t.Fatalf("the link is stuck: %+v, %+v", p.sides[0].Status(), p.sides[1].Status())
		}
		p.step()
	}
	for _, s := range p.sides {
		if lost, counted := int64(s.skipped+len(s.owed)), s.givenUp+s.dropped(); lost > counted {
			p.t.Fatalf("%d packets never came, and %d were counted as dropped", lost, counted)
		}
	}
}

func drawTerms(t *rapid.T) Terms {
	terms := rapid.SampledFrom([]Terms{timedTerms, halfDuplexTerms}).Draw(t, "terms")
	terms.TurnaroundSamples = rapid.SampledFrom([]int{terms.TurnaroundSamples, 3001, maxTurnaroundSamples}).Draw(t, "turnaround")
	terms.Mode = Mode{Scheme: uint8(rapid.IntRange(0, 15).Draw(t, "scheme")), Mod: dsp.QPSK, Relays: rapid.IntRange(0, 4).Draw(t, "relays")}
	terms.FixScheme, terms.FixMod = rapid.Bool().Draw(t, "fix scheme"), rapid.Bool().Draw(t, "fix mod")
	if terms.Check() != nil {
		terms.FixScheme = false
	}
	return terms
}

func TestEndsAgainstTheModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := newPair(t, drawTerms(t))
		rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		side := rapid.IntRange(0, 1)
		t.Repeat(map[string]func(*rapid.T){
			"offer": func(t *rapid.T) {
				i, size := side.Draw(t, "side"), rapid.SampledFrom([]int{4, 60, 1500, 9000, maxPacketBytes}).Draw(t, "size")
				for range rapid.IntRange(1, 20).Draw(t, "count") {
					p.offer(i, size)
				}
			},
			"turns": func(t *rapid.T) {
				loss := rapid.SampledFrom([]float64{0, 0.1, 0.4, 1}).Draw(t, "loss")
				p.fate = func(h *frame.Header) (Reading, bool, bool) {
					r, _, _ := clean(h)
					r.Direct = rng.ExpFloat64() * 10
					return r, rng.Float64() >= loss/2, rng.Float64() >= loss
				}
				for range rapid.IntRange(1, 12).Draw(t, "turns") {
					p.step()
				}
			},
			"restart": func(t *rapid.T) {
				if rng.IntN(4) == 0 {
					p.restart(side.Draw(t, "side"))
				}
			},
		})
		p.drain()
	})
}

func TestNothingIsLostAcrossBothWrapsInHeavyLoss(t *testing.T) {
	p, rng := newPair(t, timedTerms), rand.New(rand.NewPCG(1, 1))
	p.fate = func(*frame.Header) (Reading, bool, bool) {
		return Reading{Direct: 300}, rng.Float64() > 0.1, rng.Float64() > 0.1
	}
	p.sides[0].seq, p.sides[1].seq = 65000, 65500
	for p.sides[0].delivered < offsetWrap+1<<17 {
		p.fill(0)
		p.offer(1, 60)
		p.step()
	}
	p.drain()
	for _, s := range p.sides {
		if s.skipped+len(s.owed) > 0 || s.seq > 60000 || s.counts.Retries == 0 || cap(s.out.stream)+cap(s.in.stream) > windowBytes {
			t.Errorf("%d packets were lost, the frames reached %d, and %+v", s.skipped+len(s.owed), s.seq, s.Status())
		}
	}
}

func TestOnlyWhatWasLostIsSentAgain(t *testing.T) {
	p := newPair(t, timedTerms)
	p.runFor(2, nil)
	lost := 0
	p.fate = func(h *frame.Header) (Reading, bool, bool) {
		r, _, _ := clean(h)
		spoil := h.Direction == frame.Forward && h.PayloadBytes > 2000 && h.Seq%10 == 0
		lost += valueIf(spoil, 1)
		return r, true, !spoil
	}
	p.runFor(10, func() { p.fill(0) })
	// A lost frame's bytes may be cut across two later ones.
	if retries := int(p.sides[0].counts.Retries); lost < 15 || retries < lost-1 || retries > 2*lost {
		t.Errorf("%d frames were lost, and %d carried something again", lost, retries)
	}
}

func TestSmallPacketsShareAFrame(t *testing.T) {
	p := newPair(t, timedTerms)
	p.runFor(2, nil)
	for range 30 {
		p.offer(0, 52)
	}
	before := p.sides[0].seq
	p.step()
	p.step()
	if frames := p.sides[0].seq - before; frames != 1 || len(p.sides[0].owed) > 0 {
		t.Errorf("%d frames left %d packets", frames, len(p.sides[0].owed))
	}
}

func TestTimeIsSharedByDemand(t *testing.T) {
	carried := func(sides ...int) (bytes [2]float64) {
		p := newPair(t, timedTerms)
		p.runFor(20, func() {
			for _, i := range sides {
				p.fill(i)
			}
		})
		return [2]float64{float64(p.sides[0].delivered), float64(p.sides[1].delivered)}
	}
	forward, back, both := carried(0)[0], carried(1)[1], carried(0, 1)
	if math.Abs(back/forward-1) > 0.05 || math.Abs(both[1]/both[0]-1) > 0.05 || both[0] < forward/2 {
		t.Errorf("alone, %v bytes forward and %v back; together, %v", forward, back, both)
	}
}

func TestALinkThatIsDownIsQuietAndKeepsNothingStale(t *testing.T) {
	for _, terms := range []Terms{timedTerms, halfDuplexTerms} {
		p := newPair(t, terms)
		p.runFor(5, nil)
		p.fate = func(*frame.Header) (Reading, bool, bool) { return Reading{}, false, false }
		p.runFor(10, func() { p.offer(0, 1500) })
		used, began := p.used, p.now
		p.runFor(30, func() { p.offer(0, 9000) })
		s := p.sides[0].Status()
		if share := float64(p.used-used) / float64(p.now-began); share > 0.1 || s.Up || p.sides[1].up ||
			s.DroppedDown == 0 || s.DroppedFull == 0 {
			t.Errorf("it used %.3f of the air: %+v", share, s)
		}
		p.drain()
	}
}

func TestALinkThatIsDownDropsOnlyWhatHasWaited(t *testing.T) {
	p := newPair(t, timedTerms)
	source := &p.sides[0]
	patience := source.patienceSamples()
	p.offer(0, 48)
	source.Advance(0)
	p.offer(0, 84)
	source.Advance(patience)
	p.now = patience + 1
	source.Advance(p.now)
	p.drain()
	if source.counts.DroppedDown != 1 || source.delivered != 84 {
		t.Errorf("%d bytes came: %+v", source.delivered, source.Status())
	}
}

func TestTheLinkIsBackWithinASecondOfARestart(t *testing.T) {
	for i := range 2 {
		p := newPair(t, timedTerms)
		p.runFor(5, nil)
		p.restart(i)
		p.runFor(0.6, nil)
		p.offer(0, 84)
		p.offer(1, 84)
		p.runFor(0.4, nil)
		if len(p.sides[0].owed)+len(p.sides[1].owed) > 0 {
			t.Errorf("after a restart of end %d: %+v, %+v", i, p.sides[0].Status(), p.sides[1].Status())
		}
	}
}

// Echoes and phase noise spoil a mode that the SNR would allow.
func TestAModeThatFailsDespiteItsSNRIsGivenUp(t *testing.T) {
	carried := func(terms Terms) float64 {
		p := newPair(t, terms)
		p.fate = func(h *frame.Header) (Reading, bool, bool) {
			r, _, relayed := clean(h)
			works := relayed && (h.FEC != frame.FECNone && h.Mod != dsp.QAM16)
			return r, works, works
		}
		p.runFor(60, func() { p.fill(0) })
		return float64(p.sides[0].delivered)
	}
	best := timedTerms
	best.Mode, best.FixMod, best.FixFEC = Mode{Mod: dsp.QPSK, FEC: frame.FEC34}, true, true
	if share := carried(timedTerms) / carried(best); share < 0.85 {
		t.Errorf("the link's own choice carried %.2f of the best", share)
	}
}

func FuzzNoPayloadWedgesAnEnd(f *testing.F) {
	m := message{run: 1, peer: 2, hasTerms: true, terms: timedTerms, receipt: receipt{held: spans{{5, 9}}}, endsIn: 1 << 27, share: 1 << 27}
	f.Add(chunk{firstOffset + 3, []byte("data")}.appendTo(m.appendControl(nil)), true)
	f.Add(m.appendControl(nil), false)
	f.Add([]byte{1, 2, 3}, true)
	f.Fuzz(func(t *testing.T, payload []byte, paired bool) {
		for i := range 2 {
			p := newPair(t, timedTerms)
			p.runFor(0.5, nil)
			s, payload := &p.sides[i], slices.Clone(payload)
			s.cfg.Deliver = func([]byte) {} // nothing on the air is authenticated
			if paired && len(payload) >= 8 {
				copy(payload, put(put(nil, s.peer, 4), s.run, 4))
			}
			s.Hear(Heard{Header: &p.last[1-i], SentAt: p.now + s.clock, Payload: payload})
			if due := s.Due(); due != Never {
				if due > p.now+s.clock+3*MaxHeldSamples {
					t.Fatalf("the end waits until %d", due)
				}
				s.Turn(due, due)
			}
		}
	})
}
