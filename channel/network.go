package channel

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// Lookahead is how far, in samples, a delay filter reaches into a transmitter's future.
const Lookahead = delayTaps/2 + 4

type station struct {
	Node
	clock clock
	transmitter
	hears []*link
	reach float64 // the longest delay after which anyone hears this node
}

// Network carries bursts between a scenario's nodes. Each node counts samples on its own clock; all
// read 0 at true time 0. A Network is not safe for concurrent use, and its methods panic on a name
// that is not in the scenario.
type Network struct {
	scenario Scenario
	stations map[string]*station
	links    []*link
	now      float64
}

// NewNetwork checks the scenario and builds its network.
func NewNetwork(s Scenario) (*Network, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	n := &Network{stations: map[string]*station{}}
	for _, node := range s.Nodes {
		n.stations[node.Name] = &station{}
	}
	n.configure(s.clone())
	return n, nil
}

// Scenario returns a copy of the scenario in force.
func (n *Network) Scenario() Scenario { return n.scenario.clone() }

// Update replaces the scenario from the time of the last Advance on. Clocks, carriers and fades
// carry on from where they are. The rate, the carrier and the names of the nodes cannot change.
func (n *Network) Update(s Scenario) error {
	if err := s.Validate(); err != nil {
		return err
	}
	sameNodes := slices.EqualFunc(s.Nodes, n.scenario.Nodes, func(a, b Node) bool { return a.Name == b.Name })
	if !sameNodes || s.RateHz != n.scenario.RateHz || s.FreqHz != n.scenario.FreqHz {
		return errors.New("a running network cannot change its rate, its carrier or its list of nodes")
	}
	n.configure(s.clone())
	return nil
}

func (n *Network) configure(s Scenario) {
	for _, node := range s.Nodes {
		st := n.stations[node.Name]
		st.Node, st.clock, st.hears, st.reach = node, st.clock.retuned(n.now, node.PPM), nil, 0
	}
	old := n.links
	n.scenario, n.links = s, nil
	for _, cfg := range s.Links {
		n.connect(cfg, false, old)
		if cfg.BothWays {
			cfg.From, cfg.To = cfg.To, cfg.From
			n.connect(cfg, true, old)
		}
	}
}

// connect adds one direction. It carries on the fades of the old link in its place, if there is one.
func (n *Network) connect(cfg Link, wayBack bool, old []*link) {
	l := &link{wayBack: wayBack}
	if i := slices.IndexFunc(old, func(l *link) bool { return l.From == cfg.From && l.To == cfg.To }); i >= 0 {
		l.doppler = old[i].doppler
	}
	if wayBack {
		l.doppler = n.links[len(n.links)-1].doppler
	}
	from, to := n.stations[cfg.From], n.stations[cfg.To]
	l.configure(cfg, &n.scenario, from.clock, to.clock, n.now)
	from.reach = max(from.reach, l.longestDelay)
	to.hears = append(to.hears, l)
	n.links = append(n.links, l)
}

func (n *Network) station(name string) *station {
	st := n.stations[name]
	if st == nil {
		panic(fmt.Sprintf("channel: no node %q", name))
	}
	return st
}

// Clock returns what a node's clock reads at true time t, in samples.
func (n *Network) Clock(node string, t int64) int64 {
	return t + int64(math.Floor(n.station(node).clock.ahead(float64(t))))
}

// Transmit sends a copy of the samples, one slice for each of 1 to MaxAntennas antennas, from time
// at on the node's clock. A node's calls must come in order of time and must not overlap. Samples
// that are not finite are sent as zero.
func (n *Network) Transmit(node string, at int64, samples [][]complex64) {
	n.station(node).add(at, samples)
}

// Cancel withdraws what a node was to send from time at on.
func (n *Network) Cancel(node string, at int64) {
	st := n.station(node)
	st.segments = slices.DeleteFunc(st.segments, func(s segment) bool { return s.at >= at })
	if last := len(st.segments) - 1; last >= 0 && st.segments[last].end > at {
		s := &st.segments[last]
		s.end = at
		for antenna, x := range s.samples {
			s.samples[antenna] = x[:at-s.at]
		}
	}
	st.soundEnd = min(st.soundEnd, at)
}

// Receive fills dst, one slice for each of at most MaxAntennas antennas, with what a node hears from
// time at on its clock. Transmit must have been told of everything up to Lookahead samples later.
func (n *Network) Receive(node string, at int64, dst [][]complex64) {
	st := n.station(node)
	for antenna, x := range dst {
		clear(x)
		for _, l := range st.hears {
			if from := n.stations[l.From]; !from.Muted {
				l.add(x, antenna, at, from.segments)
			}
		}
		n.interfere(x, st, antenna, at)
		st.Apply(x, at, uint64(key(n.scenario.Seed).named(node).at(int64(antenna))))
	}
}

// Advance moves the present to true time t, and frees what can no longer be heard. Receive must
// not be asked for anything more than 1000 samples earlier.
func (n *Network) Advance(t int64) {
	n.now = float64(t)
	for name, st := range n.stations {
		gone, before := 0, n.Clock(name, t)-int64(st.reach)-1024-longestPiece
		for gone < len(st.segments) && st.segments[gone].end < before {
			gone++
		}
		clear(st.segments[:gone])
		st.segments = st.segments[gone:]
	}
}

// Quiet reports whether all that has been sent had reached every node by the last Advance.
func (n *Network) Quiet() bool {
	for _, st := range n.stations {
		if len(st.segments) > 0 {
			return false
		}
	}
	return true
}
