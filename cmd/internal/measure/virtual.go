package measure

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"sync"
	"time"

	"go.uber.org/zap"

	"tandem/channel"
	"tandem/cmd/internal/control"
	"tandem/cmd/internal/formatflags"
	"tandem/cmd/internal/plan"
	"tandem/cmd/internal/scenario"
	"tandem/frame"
	"tandem/node"
	"tandem/radio"
	"tandem/radio/air"
	"tandem/scheme"
)

// virtual is a testbed of real nodes on a lockstep air. Each visit has an air of its own, with
// its own seed, so that visits meet independent fades and can run side by side.
type virtual struct{ plan *plan.Plan }

func (v virtual) check(ctx context.Context, points []plan.Point) (statuses, error) {
	var first statuses
	for _, point := range points {
		nodes, err := v.checkPoint(ctx, point)
		if err != nil {
			return nil, refusal(v.plan, point, err)
		}
		if first == nil {
			first = nodes
		}
	}
	return first, nil
}

func (v virtual) checkPoint(ctx context.Context, point plan.Point) (statuses, error) {
	n, err := v.newNetwork(ctx, point, 0, 0)
	if err != nil {
		return nil, err
	}
	if err := n.addRelays(ctx, frame.MaxRelays); err != nil {
		return nil, err
	}
	nodes := n.statuses()
	return nodes, needsOf(nodes[plan.Source].Settings).check(nodes)
}

func (v virtual) visit(ctx context.Context, point plan.Point, frames int64, seed uint64) (Count, error) {
	n, err := v.newNetwork(ctx, point, frames, seed)
	if err != nil {
		return Count{}, err
	}
	if err := n.addRelays(ctx, needsOf(n.statuses()[plan.Source].Settings).relays); err != nil {
		return Count{}, err
	}
	if err := n.run(ctx); err != nil {
		return Count{}, err
	}
	return countRun(nil, n.statuses()), nil
}

func (virtual) close() {}

// network is the nodes of one visit.
type network struct {
	plan     *plan.Plan
	point    plan.Point
	air      *air.Air
	antennas int
	panels   map[string]*control.Node
	tasks    []func(context.Context) error
}

type runner interface {
	control.Running
	Run(context.Context) error
}

// newNetwork makes the air, the source and the destination.
func (v virtual) newNetwork(ctx context.Context, point plan.Point, frames int64, seed uint64) (*network, error) {
	n := &network{plan: v.plan, point: point, panels: map[string]*control.Node{}}
	s := v.plan.Scenario
	s.Seed ^= seed
	if err := scenario.ChangeLinks(&s, v.plan.For(plan.Air, point)); err != nil {
		return nil, fmt.Errorf("air: %w", err)
	}
	var err error
	if n.air, err = air.New(s, lockstep(s)); err != nil {
		return nil, err
	}
	n.tasks = append(n.tasks, n.air.Run)

	// The scheme decides how many antennas to open, before there is a source to ask.
	settings, given := v.plan.For(plan.Source, point), map[string]string{}
	if name, ok := settings["scheme"]; ok {
		given["scheme"] = control.Text(name)
	}
	flags, _, err := formatflags.Parse(given)
	if err != nil {
		return nil, fmt.Errorf("source: %w", err)
	}
	chosen, _, err := scheme.Lookup(flags.Scheme)
	if err != nil {
		return nil, err
	}
	n.antennas = chosen.Antennas
	start := control.Settings{"scheme": flags.Scheme}
	maps.Copy(start, settings)

	err = n.add(ctx, plan.Source, start, func(r radio.Radio, _ node.Observer) (runner, error) {
		const frameBytes = 1000 // as the daemon's
		plainest := scheme.NamesWhere(func(s *scheme.Scheme) bool { return s.MaxRelays == 0 })[0]
		return node.NewSource(r, node.SourceConfig{Format: node.Format{Scheme: plainest}, FrameBytes: frameBytes, PatternFrames: frames})
	})
	if err != nil {
		return nil, err
	}
	return n, n.add(ctx, plan.Destination, v.plan.For(plan.Destination, point), func(r radio.Radio, o node.Observer) (runner, error) {
		return node.NewDestination(r, node.DestinationConfig{Observer: o})
	})
}

func lockstep(s channel.Scenario) air.Config {
	// The source leaves up to 16 ms and 2048 samples before its last relay's slot ends.
	const lingerSeconds, lingerSamples = 0.02, 4096
	return air.Config{
		Lockstep: true, Once: true, WaitFor: []string{plan.Source},
		Linger:   time.Duration((lingerSeconds + lingerSamples/s.RateHz) * float64(time.Second)),
		Patience: 24 * time.Hour, // these nodes are never stuck, only slow
	}
}

// addRelays adds those of the first so many that the scenario has.
func (n *network) addRelays(ctx context.Context, relays int) error {
	for id := 1; id <= relays; id++ {
		name := plan.RelayName(id)
		if n.plan.Scenario.Node(name) == nil {
			continue
		}
		err := n.add(ctx, name, n.plan.For(name, n.point), func(r radio.Radio, o node.Observer) (runner, error) {
			return node.NewRelay(r, node.RelayConfig{ID: id, Observer: o})
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// add makes a node, and gives it its settings through the same panel as a daemon has.
func (n *network) add(ctx context.Context, name string, settings control.Settings, build func(radio.Radio, node.Observer) (runner, error)) error {
	const anyGainDB = 200.0
	r, err := n.air.Open(name, radio.Config{Channels: n.antennas, Receive: name != plan.Source, Transmit: name != plan.Destination})
	if err != nil {
		return err
	}
	panel := control.NewNode(control.NodeConfig{Name: name, Radio: r, MaxTxGainDB: new(anyGainDB), Log: zap.NewNop()})
	built, err := build(r, panel.Observer())
	if err != nil {
		return err
	}
	if err := panel.Steer(built); err != nil {
		return err
	}
	if _, err := panel.Change(ctx, settings, false); err != nil {
		return about(name, err)
	}
	n.panels[name] = panel
	n.tasks = append(n.tasks, func(ctx context.Context) error { return errors.Join(built.Run(ctx), r.Close()) })
	return nil
}

func (n *network) run(ctx context.Context) error {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var running sync.WaitGroup
	for _, task := range n.tasks {
		running.Go(func() {
			if err := task(ctx); err != nil {
				fail(err)
			}
		})
	}
	running.Wait()
	return context.Cause(ctx)
}

func (n *network) statuses() statuses {
	all := statuses{}
	for name, panel := range n.panels {
		all[name], _ = panel.Status() // only a panel with no node fails
	}
	return all
}
