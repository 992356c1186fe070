package air

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"

	"tandem/channel"
)

// sourceNode names the node whose finishing ends a run.
const sourceNode = "source"

const (
	// grid keeps blocks on the pieces in which package channel works, so that none is computed twice.
	grid         = 256
	longestBlock = 1 << 14
	// leadBlocks is how far a lockstep air may run beyond a node's reading. It needs a little over
	// two to fill the next Read; the rest lets nodes work side by side.
	leadBlocks = 4
	// detectionSamples allows for a relay's finding a frame somewhat after its end.
	detectionSamples = 2048

	bufferTime        = 250 * time.Millisecond
	mostBufferSamples = 1 << 23
)

// Config says how an air runs. The zero value is paced and never ends.
type Config struct {
	Lockstep bool
	// Once ends the run when the node named "source" has finished and the air has then been silent
	// for Linger. Every Read then returns io.EOF.
	Once bool
	// WaitFor lists the nodes without which a lockstep air does not start; empty means all.
	WaitFor []string
	// Turnaround is what the radios report as Info.Turnaround: 20 ms by default, and more if the
	// rate is too low for that. The air advances in tenths of it.
	Turnaround time.Duration
	// Linger is air time, 500 ms by default. A lockstep air whose source has left but not ended
	// the run pauses after that much silence, instead of racing on.
	Linger time.Duration
	// Patience is the wall time for which a node may hold up a lockstep air, 10 s by default.
	Patience time.Duration
	Log      *zap.Logger // may be nil
}

// Stats counts what an air has carried.
type Stats struct {
	Samples int64 `json:"samples"` // the air's true time
	// SamplesSlipped is how far a paced air fell behind the wall clock for good.
	SamplesSlipped int64 `json:"samples_slipped"`
	Bursts         int64 `json:"bursts"` // that reached the air, the next two included
	LateBursts     int64 `json:"late_bursts"`
	DroppedBursts  int64 `json:"dropped_bursts"`
	Overflows      int64 `json:"overflows"`
}

// Air is the medium. Its methods are safe from any goroutine.
type Air struct {
	cfg    Config
	terms  terms
	buffer int64         // samples kept for a node that does not read
	wake   chan struct{} // a node has joined, left or allowed more
	over   chan struct{} // closed when time has stopped for good

	mu      sync.Mutex
	net     *channel.Network
	ports   []*port
	left    map[string]departure
	now     int64
	stats   Stats
	started bool
	outcome error // nil while running; then io.EOF or errStopped

	activeUntil int64 // when the source or any burst was last on the air
}

// departure describes a node that has been on the air and is not now.
type departure struct {
	finished  bool
	sentUntil int64 // its bursts may still be queued
}

// terms is what a node learns of the air when it joins.
type terms struct {
	RateHz, FreqHz float64
	Turnaround     time.Duration
	Block, Lead    uint32
	Flags          uint32
}

func (t terms) lockstep() bool { return t.Flags&flagLockstep != 0 }

func (t terms) samples(d time.Duration) int64 { return int64(d.Seconds() * t.RateHz) }

func (t terms) duration(samples int64) time.Duration {
	return time.Duration(float64(samples) / t.RateHz * float64(time.Second))
}

var errStopped = errors.New("the air has stopped")

// New returns an air whose time stands still until [Air.Run]. Nodes may join before that.
func New(s channel.Scenario, cfg Config) (*Air, error) {
	net, err := channel.NewNetwork(s)
	if err != nil {
		return nil, err
	}
	if min(cfg.Turnaround, cfg.Linger, cfg.Patience) < 0 {
		return nil, errors.New("turnaround, linger and patience cannot be negative")
	}
	cfg.Turnaround = cmp.Or(cfg.Turnaround, 20*time.Millisecond)
	cfg.Linger = cmp.Or(cfg.Linger, 500*time.Millisecond)
	cfg.Patience = cmp.Or(cfg.Patience, 10*time.Second)
	cfg.Log = cmp.Or(cfg.Log, zap.NewNop())
	cfg.WaitFor = slices.Clone(cfg.WaitFor)
	if len(cfg.WaitFor) == 0 {
		for _, n := range s.Nodes {
			cfg.WaitFor = append(cfg.WaitFor, n.Name)
		}
	}
	for _, name := range cfg.WaitFor {
		if err := s.CheckNode(name); err != nil {
			return nil, fmt.Errorf("nodes to wait for: %w", err)
		}
	}

	t := terms{RateHz: s.RateHz, FreqHz: s.FreqHz, Flags: flagIf(cfg.Lockstep, flagLockstep)}
	t.Block = uint32(min(t.samples(cfg.Turnaround/10)/grid*grid+grid, longestBlock))
	t.Lead = leadBlocks * t.Block
	t.Turnaround = max(cfg.Turnaround, t.duration(int64(t.Lead)+detectionSamples))
	return &Air{
		cfg: cfg, terms: t, net: net,
		buffer: min(max(t.samples(bufferTime), 2*int64(t.Lead)), mostBufferSamples),
		wake:   make(chan struct{}, 1),
		over:   make(chan struct{}),
		left:   map[string]departure{},
	}, nil
}

// Scenario returns a copy of the scenario in force.
func (a *Air) Scenario() channel.Scenario {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.net.Scenario()
}

// Update changes the scenario from the next block on, or changes nothing and returns an error.
// The function gets a copy to edit and must not call the air. Rate, carrier and node names are fixed.
func (a *Air) Update(change func(*channel.Scenario)) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	s := a.net.Scenario()
	change(&s)
	return a.net.Update(s)
}

// Stats returns the counts so far.
func (a *Air) Stats() Stats {
	a.mu.Lock()
	defer a.mu.Unlock()
	s := a.stats
	s.Samples = a.now
	return s
}

func (a *Air) port(name string) *port {
	if i := slices.IndexFunc(a.ports, func(p *port) bool { return p.name == name }); i >= 0 {
		return a.ports[i]
	}
	return nil
}

// signal wakes whoever waits on a channel of capacity 1, now or next.
func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
