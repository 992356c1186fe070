// Package plan reads the TOML files that name a testbed and the settings to sweep on it.
package plan

import (
	"fmt"
	"slices"
	"strings"

	"tandem/channel"
	"tandem/cmd/internal/control"
	"tandem/frame"
)

// The names of nodes. A relay's comes from RelayName.
const (
	Source      = "source"
	Destination = "destination"
	Air         = "air"
)

// The tables that stand for several nodes.
const (
	everyRelay = "relay"
	everyNode  = "all"
)

// RelayName returns "relay1" for 1.
func RelayName(id int) string { return fmt.Sprint(everyRelay, id) }

// Plan is a plan that has been read. Only its nodes can say whether they take its settings.
type Plan struct {
	Text string
	// Files lists the plan and the files that it names.
	Files []string

	// Addresses has the HOST:PORT of each node, by name. It is nil unless the plan has [nodes].
	Addresses map[string]string
	TokenFile string
	// Scenario serves a plan with no [nodes]. In one with them, it may name a file that is not used.
	Scenario                   channel.Scenario
	ScenarioFile, ScenarioText string

	Frames, Rounds int64 // Frames is for each point, over all the rounds
	Seed           uint64
	Settings       []Setting // in the file's order
}

// Setting is one line of a node's table.
type Setting struct {
	Table, Key string
	Values     []any
	Swept      bool // it was written as a list
}

// Column returns a name such as source.tx-gain.
func (s Setting) Column() string { return s.Table + "." + s.Key }

// rank is 0 if the setting is not for this node. Of two that are, the higher wins.
func (s Setting) rank(node string) int {
	isRelay := strings.HasPrefix(node, everyRelay)
	switch {
	case s.Table == node:
		return 3
	case s.Table == everyRelay && isRelay:
		return 2
	case s.Table == everyNode && (isRelay || node == Source && s.Key == "tx-gain" || node == Destination && s.Key == "rx-gain"):
		return 1
	}
	return 0
}

// Nodes lists the testbed's nodes in the signal's order, and then the air if it can be steered.
func (p *Plan) Nodes() []string {
	return slices.DeleteFunc(nodeNames(), func(name string) bool {
		if p.Addresses != nil {
			return p.Addresses[name] == ""
		}
		return name != Air && p.Scenario.Node(name) == nil
	})
}

func nodeNames() []string {
	names := []string{Source}
	for id := 1; id <= frame.MaxRelays; id++ {
		names = append(names, RelayName(id))
	}
	return append(names, Destination, Air)
}

// Point holds a value for each of a plan's Settings.
type Point []any

// Points returns every combination of the values. The last setting changes fastest.
func (p *Plan) Points() []Point {
	points := []Point{nil}
	for _, s := range p.Settings {
		var longer []Point
		for _, point := range points {
			for _, value := range s.Values {
				longer = append(longer, append(slices.Clip(point), value))
			}
		}
		points = longer
	}
	return points
}

// Label names a point by its swept settings.
func (p *Plan) Label(point Point) string {
	var parts []string
	for i, s := range p.Settings {
		if s.Swept {
			parts = append(parts, s.Column()+"="+control.Text(point[i]))
		}
	}
	return strings.Join(parts, " ")
}

// For returns what a point asks of one node.
func (p *Plan) For(node string, point Point) control.Settings {
	settings := control.Settings{}
	for i, s := range p.Settings {
		if p.decides(s, node) {
			settings[s.Key] = point[i]
		}
	}
	return settings
}

func (p *Plan) decides(s Setting, node string) bool {
	beats := func(other Setting) bool { return other.Key == s.Key && other.rank(node) > s.rank(node) }
	return s.rank(node) > 0 && !slices.ContainsFunc(p.Settings, beats)
}

// FramesIn returns a point's share of frames in a round, counted from 0.
func (p *Plan) FramesIn(round int64) int64 {
	return p.Frames*(round+1)/p.Rounds - p.Frames*round/p.Rounds
}
