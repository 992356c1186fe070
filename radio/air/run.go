package air

import (
	"context"
	"io"
	"slices"
	"time"

	"go.uber.org/zap"

	"tandem/channel"
)

const (
	// catchUp is the most by which a paced air that was held up outruns the wall clock. Sudden
	// leaps would make relays late for a fault that is not theirs.
	catchUp = 1.5
	// forgivenAfter is the lag at which a paced air gives up catching up.
	forgivenAfter = time.Second
)

// Run moves time until ctx ends or, with Config.Once, the run does. Call it once. It returns nil
// in both cases.
func (a *Air) Run(ctx context.Context) error {
	if a.cfg.Lockstep {
		a.runLockstep(ctx)
	} else {
		a.runPaced(ctx)
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	a.end(errStopped)
	return nil
}

func (a *Air) runPaced(ctx context.Context) {
	block := a.terms.duration(int64(a.terms.Block))
	timer := time.NewTimer(block)
	defer timer.Stop()
	start := time.Now()
	var gate, slipped time.Duration // gate is the soonest for the next block, while catching up
	for next := int64(a.terms.Block); ; next += int64(a.terms.Block) {
		due := a.terms.duration(next) + slipped
		if lag := time.Since(start) - due; lag > forgivenAfter+block {
			a.cfg.Log.Warn("the air cannot keep real time: lower the rate, or run in lockstep", zap.Duration("slipped", lag))
			slipped, due = slipped+lag, due+lag
		}
		gate = max(gate+time.Duration(float64(block)/catchUp), time.Since(start)-block)
		gate = max(gate, due-block)
		timer.Reset(max(due, gate) - time.Since(start))
		select {
		case <-ctx.Done():
			return
		case <-a.over:
			return
		case <-timer.C:
		}
		a.mu.Lock()
		a.stats.SamplesSlipped = a.terms.samples(slipped)
		a.step()
		a.mu.Unlock()
	}
}

func (a *Air) runLockstep(ctx context.Context) {
	patience := time.NewTimer(a.cfg.Patience)
	defer patience.Stop()
	for ctx.Err() == nil {
		a.mu.Lock()
		running := a.running()
		stepped := running && !slices.ContainsFunc(a.ports, (*port).holdsUp)
		if stepped {
			a.step()
		}
		a.mu.Unlock()
		if stepped {
			patience.Reset(a.cfg.Patience)
			continue
		}
		select {
		case <-ctx.Done():
		case <-a.over:
			return
		case <-a.wake:
			if !running { // nobody was holding the air up
				patience.Reset(a.cfg.Patience)
			}
		case <-patience.C:
			a.losePatience()
			patience.Reset(a.cfg.Patience)
		}
	}
}

// running reports whether a lockstep air has reason to move.
func (a *Air) running() bool {
	a.started = a.started || len(a.missing()) == 0
	if !a.started || a.outcome != nil {
		return false
	}
	if a.ending() {
		return true
	}
	_, sourceLeft := a.left[sourceNode]
	if source := a.port(sourceNode); (sourceLeft || source != nil && source.stuck) && a.lingered() {
		return false
	}
	return slices.ContainsFunc(a.ports, func(p *port) bool { return !p.stuck })
}

func (a *Air) missing() []string {
	return slices.DeleteFunc(slices.Clone(a.cfg.WaitFor), func(name string) bool {
		return a.port(name) != nil || a.left[name].finished
	})
}

func (a *Air) ending() bool { return a.cfg.Once && a.left[sourceNode].finished }

func (a *Air) lingered() bool {
	return a.net.Quiet() && a.now >= a.activeUntil+a.terms.samples(a.cfg.Linger)
}

func (a *Air) losePatience() {
	a.mu.Lock()
	defer a.mu.Unlock()
	if !a.started {
		a.cfg.Log.Info("waiting for nodes to join: start them, or name fewer with --wait-for", zap.Strings("missing", a.missing()))
	}
	if !a.running() {
		return
	}
	for _, p := range a.ports {
		if p.holdsUp() {
			p.stuck = true
			a.cfg.Log.Warn("going on without a node that is stuck", zap.String("node", p.name))
		}
	}
}

// step advances by one block.
func (a *Air) step() {
	a.now += int64(a.terms.Block)
	for _, p := range a.ports {
		p.advance()
	}
	a.net.Advance(a.now)
	if !a.net.Quiet() {
		a.activeUntil = max(a.activeUntil, a.now)
	}
	if a.ending() && a.lingered() {
		a.end(io.EOF)
	}
}

func (a *Air) end(outcome error) {
	if a.outcome == nil {
		a.outcome = outcome
		close(a.over)
	}
}

// holdsUp reports whether the next block of a lockstep air must wait for this node.
func (p *port) holdsUp() bool {
	a := p.air
	limit := p.promised
	if p.receives {
		limit = p.progress + int64(a.terms.Lead)
	}
	return !p.stuck && a.net.Clock(p.name, a.now+int64(a.terms.Block))+channel.Lookahead > limit
}
