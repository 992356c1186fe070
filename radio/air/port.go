package air

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"go.uber.org/zap"

	"tandem/channel"
	"tandem/radio"
)

// hello is what a node asks for when it joins.
type hello struct {
	name                string
	receives, transmits bool
	antennas            int
	hasGain             bool // it knows the message GAIN
}

// status rides on every answer.
type status struct {
	Now, Earliest int64
	Late, Dropped int64
}

// refusal is the air's reason for turning a node away.
type refusal struct {
	reason string
	retry  bool
}

func (r refusal) Error() string { return r.reason }

var errLeft = errors.New("the node has left the air")

// port is the air's side of one node. Times are on the node's clock, and air.mu guards it all.
type port struct {
	hello
	air           *Air
	readable, due chan struct{}
	gone          chan struct{}

	progress int64 // how far the node has read or waited
	promised int64 // no burst may start before this
	awaited  int64 // the time at which to signal due
	stuck    bool

	inbox      inbox
	backlog    backlog
	sentUntil  int64
	discarding bool // the burst that a continuation belongs to was refused
	counts     status

	referenceDB *float64 // nil if the node's gain is ignored
	amplitude   float32
	scaled      [channel.MaxAntennas][]complex64
}

func (a *Air) join(h hello) (*port, status, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	s := a.net.Scenario()
	switch err, old := s.CheckNode(h.name), a.port(h.name); {
	case err != nil:
		return nil, status{}, refusal{reason: err.Error()}
	case h.antennas < 1 || h.antennas > channel.MaxAntennas:
		return nil, status{}, refusal{reason: fmt.Sprintf("a node has 1 to %d antennas, not %d", channel.MaxAntennas, h.antennas)}
	case !h.receives && !h.transmits:
		return nil, status{}, refusal{reason: "a node must receive, transmit or both"}
	case a.outcome != nil:
		return nil, status{}, refusal{reason: "the air's run is over: start it again", retry: true}
	case old != nil && old.stuck:
		old.remove(false)
	case old != nil:
		return nil, status{}, refusal{retry: true, reason: fmt.Sprintf(
			"node %s is already on the air: stop the other one, or give this one another name", h.name)}
	}

	now, sent := a.net.Clock(h.name, a.now), a.left[h.name].sentUntil
	delete(a.left, h.name)
	p := &port{
		hello: h, air: a, sentUntil: sent, promised: sent, awaited: math.MaxInt64,
		readable: make(chan struct{}, 1), due: make(chan struct{}, 1), gone: make(chan struct{}),
		inbox: inbox{antennas: h.antennas, next: now, end: now}, amplitude: 1,
	}
	if h.hasGain {
		p.referenceDB = s.Node(h.name).ReferenceTxGainDB
	}
	a.ports = append(a.ports, p)
	p.reach(now)
	waiting := zap.Skip()
	if missing := a.missing(); a.cfg.Lockstep && !a.started && len(missing) > 0 {
		waiting = zap.Strings("waiting_for", missing)
	}
	a.cfg.Log.Info("node joined", zap.String("node", h.name), zap.Int("antennas", h.antennas), waiting)
	return p, p.status(), nil
}

func (p *port) now() int64 { return p.air.net.Clock(p.name, p.air.now) }

func (p *port) status() status {
	s := p.counts
	s.Now = p.now()
	s.Earliest = max(p.promised, s.Now+channel.Lookahead)
	return s
}

// reach notes that the node has done all it means to up to time t.
func (p *port) reach(t int64) {
	p.progress = max(p.progress, t)
	if p.air.cfg.Lockstep {
		p.allow(t + int64(p.air.terms.Lead))
	}
}

func (p *port) allow(until int64) {
	p.promised = max(p.promised, until)
	signal(p.air.wake)
}

// enter locks the air for a call from the node, and takes a stuck node back.
func (p *port) enter() error {
	p.air.mu.Lock()
	if p.stuck {
		p.stuck = false
		p.lose(p.inbox.end)
		p.reach(p.now())
		p.air.cfg.Log.Info("node is back", zap.String("node", p.name))
	}
	return p.absent()
}

func (p *port) absent() error {
	select {
	case <-p.gone:
		return errLeft
	default:
		return nil
	}
}

// sleep unlocks the air until there may be news on c.
func (p *port) sleep(ctx context.Context, c chan struct{}) error {
	p.air.mu.Unlock()
	defer p.air.mu.Lock()
	select {
	case <-c:
	case <-p.air.over:
	case <-p.gone:
	case <-ctx.Done():
		return ctx.Err()
	}
	return p.absent()
}

// lose discards unread samples before a time, as an overflow.
func (p *port) lose(before int64) {
	if !p.receives || before <= p.inbox.next {
		return
	}
	if !p.inbox.lost {
		p.air.stats.Overflows++
	}
	p.inbox.lost = true
	p.inbox.skip(before)
}

// advance gives the node the block that has just passed.
func (p *port) advance() {
	a, now := p.air, p.now()
	if now >= p.awaited {
		signal(p.due)
	}
	if !p.receives {
		return
	}
	if p.inbox.end-p.inbox.next > a.buffer+2*int64(a.terms.Lead) {
		p.lose(p.inbox.end)
	}
	if at, block := p.inbox.extend(now / grid * grid); block != nil {
		a.net.Receive(p.name, at, block)
		signal(p.readable)
	}
}

func (p *port) read(ctx context.Context, dst [][]complex64, from int64) (radio.Block, status, error) {
	err := p.enter()
	a := p.air
	defer a.mu.Unlock()
	p.inbox.skip(from)
	least, most := 1, len(dst[0])
	if a.cfg.Lockstep { // so that the node sees the same blocks in every run
		most = min(most, int(a.terms.Block))
		least = most
	}
	for ; err == nil; err = p.sleep(ctx, p.readable) {
		p.reach(p.inbox.next)
		held := p.inbox.end - p.inbox.next
		if held >= int64(least) || held > 0 && a.outcome != nil {
			return p.inbox.take(dst, int(min(held, int64(most)))), p.status(), nil
		}
		if a.outcome != nil {
			return radio.Block{}, status{}, a.outcome
		}
	}
	return radio.Block{}, status{}, err
}

func (p *port) wait(ctx context.Context, until int64) (status, error) {
	err := p.enter()
	a := p.air
	defer a.mu.Unlock()
	if a.cfg.Lockstep { // here, and not whenever the air happens to get there
		p.lose(until - a.buffer)
	}
	p.reach(until)
	p.awaited = until
	defer func() { p.awaited = math.MaxInt64 }()
	for ; err == nil; err = p.sleep(ctx, p.due) {
		if p.now() >= until {
			return p.status(), nil
		}
		if a.outcome != nil {
			return status{}, a.outcome
		}
	}
	return status{}, err
}

func (p *port) promise(_ context.Context, until int64) error {
	err := p.enter()
	defer p.air.mu.Unlock()
	p.allow(until)
	return err
}

func (p *port) burst(_ context.Context, b radio.Burst, continues bool) error {
	err := p.enter()
	a := p.air
	defer a.mu.Unlock()
	if err != nil || a.outcome != nil || continues && p.discarding {
		return err
	}
	if !continues {
		a.stats.Bursts++
	}
	p.discarding = true
	switch s := p.status(); {
	case b.At < s.Earliest:
		p.counts.Late++
		a.stats.LateBursts++
	case !p.backlog.admit(b, s.Now):
		p.counts.Dropped++
		a.stats.DroppedBursts++
	default:
		p.discarding, p.sentUntil = false, end(b)
		a.net.Transmit(p.name, b.At, p.amplified(b.Samples))
		p.allow(p.sentUntil)
	}
	return nil
}

func (p *port) leave(finished bool) {
	p.air.mu.Lock()
	defer p.air.mu.Unlock()
	if p.absent() == nil {
		p.remove(finished)
	}
}

func (p *port) remove(finished bool) {
	a := p.air
	if !finished {
		p.sentUntil = min(p.sentUntil, p.now()+channel.Lookahead)
		a.net.Cancel(p.name, p.sentUntil)
	}
	if p.name == sourceNode {
		a.activeUntil = max(a.activeUntil, min(p.progress, p.now()))
	}
	a.left[p.name] = departure{finished, p.sentUntil}
	a.ports = slices.DeleteFunc(a.ports, func(q *port) bool { return q == p })
	close(p.gone)
	signal(a.wake)
	a.cfg.Log.Info("node left", zap.String("node", p.name), zap.Bool("finished", finished))
}
