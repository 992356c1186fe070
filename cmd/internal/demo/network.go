package demo

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"tandem/channel"
	"tandem/node"
	"tandem/radio"
	"tandem/radio/air"
)

// turnaround is long enough for the relays to ride out a laptop's pauses. It costs only latency.
const turnaround = 200 * time.Millisecond

// network is a source, its relays and a destination, on an air of their own.
type network struct {
	air         *air.Air
	ledger      *ledger
	source      *node.Source
	relays      []*node.Relay
	destination *node.Destination
	probes      []*probe

	radios map[string]radio.Radio
	redraw bool
}

func newNetwork(cfg Config, s settings, relays int, watch node.Observer) (*network, error) {
	n := &network{ledger: newLedger(cfg.Frames), radios: map[string]radio.Radio{}, redraw: cfg.Frames > 0}
	scenario := s.scenario(relays, n.redraw)
	format, err := s.format(relays)
	if err != nil {
		return nil, err
	}
	// Our own nodes are never stuck, only slow, and leaving one behind would change the result.
	n.air, err = air.New(scenario, air.Config{Lockstep: cfg.Lockstep, Once: true, Turnaround: turnaround, Patience: 24 * time.Hour})
	if err != nil {
		return nil, err
	}
	for _, station := range scenario.Nodes {
		name := station.Name
		if n.radios[name], err = n.air.Open(name, radio.Config{Receive: name != "source", Transmit: name != "destination"}); err != nil {
			return nil, err
		}
	}
	for id := 1; id <= relays; id++ {
		relayConfig := node.RelayConfig{ID: id}
		if relays > 1 && cfg.Frames == 0 { // the page shows this network's relays
			p := newProbe(id, format)
			n.probes, relayConfig.Observer = append(n.probes, p), p.observer()
		}
		relay, err := node.NewRelay(n.radios[relayName(id)], relayConfig)
		if err != nil {
			return nil, err
		}
		n.relays = append(n.relays, relay)
	}
	if n.destination, err = node.NewDestination(n.radios["destination"], node.DestinationConfig{Out: n.ledger, Observer: watch}); err != nil {
		return nil, err
	}
	n.source, err = node.NewSource(n.radios["source"], node.SourceConfig{
		Format: format, FrameBytes: frameBytes, Payloads: n.ledger, Observer: node.Observer{Frame: n.ledger.sent},
	})
	return n, err
}

// run returns when the context or the frames end, or a node fails.
func (n *network) run(ctx context.Context) error {
	onRadio := func(name string, run task) task {
		return func(ctx context.Context) error { return errors.Join(run(ctx), n.radios[name].Close()) }
	}
	tasks := []task{n.air.Run, onRadio("source", n.source.Run), onRadio("destination", n.destination.Run)}
	for i, relay := range n.relays {
		tasks = append(tasks, onRadio(relayName(i+1), relay.Run))
	}
	err := together(ctx, tasks...)
	if err == nil && ctx.Err() == nil {
		n.ledger.drained()
	}
	return err
}

// apply changes nothing if the source refuses the format.
func (n *network) apply(s settings) error {
	format, err := s.format(len(n.relays))
	if err != nil {
		return err
	}
	if err := n.source.SetFormat(format); err != nil {
		return err
	}
	for _, p := range n.probes {
		p.format.Store(&format)
	}
	return n.air.Update(func(sc *channel.Scenario) { *sc = s.scenario(len(n.relays), n.redraw) })
}

// strain is what a host that cannot keep up has cost. A channel never causes any of it.
type strain struct{ lateBursts, overflows, samplesSlipped int64 }

func (s *strain) add(n *network) {
	for _, relay := range n.relays {
		s.lateBursts += relay.Totals().LateBursts
	}
	stats := n.air.Stats()
	s.lateBursts += n.source.Totals().LateBursts
	s.overflows += stats.Overflows
	s.samplesSlipped = max(s.samplesSlipped, stats.SamplesSlipped)
}

func (s strain) String() string {
	return fmt.Sprintf("%d late bursts, %d overflows, %.0f s behind real time", s.lateBursts, s.overflows, float64(s.samplesSlipped)/rateHz)
}

type task func(context.Context) error

// together runs the tasks side by side. The first error stops the rest, and is the one returned.
func together(ctx context.Context, tasks ...task) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var running sync.WaitGroup
	var first error
	var once sync.Once
	for _, run := range tasks {
		running.Go(func() {
			// Once the context has ended, the air may stop under a node that is still reading.
			if err := run(ctx); err != nil && ctx.Err() == nil {
				once.Do(func() { first = err })
				cancel()
			}
		})
	}
	running.Wait()
	return first
}
