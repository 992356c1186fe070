package channel

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
)

// MaxAntennas is the most that a node may transmit or receive on.
const MaxAntennas = 4

// burstRMS is the amplitude of the daemons' bursts, at which a link's SNR is stated.
const burstRMS = 0.2

const (
	maxNodes        = 32
	maxPaths        = 32
	maxDelaySamples = 1 << 22
	maxPPM          = 200
	// maxDoppler, a share of the sample rate, keeps a gain nearly linear over the shortest piece.
	maxDoppler = 1e-3
)

// Scenario is a set of nodes and the links between them. Nodes with no link do not hear each other.
type Scenario struct {
	RateHz float64
	FreqHz float64 // the carrier; with 0, crystal errors move only the sample clocks
	Seed   uint64
	Nodes  []Node
	Links  []Link
	Tones  []Tone
	Pulses []Pulses
}

// Node is one radio.
type Node struct {
	Name  string
	PPM   float64 // crystal error: it moves both the carrier and the sample clock
	Muted bool    // nobody hears this node
	// ReferenceTxGainDB, if set, is the transmit gain at which this node's links have their stated
	// strength. The virtual air moves them by the difference. A Network knows no gains.
	ReferenceTxGainDB *float64
	FrontEnd
}

// Fading says how the gain of each path varies. Paths and antenna pairs vary independently.
type Fading string

// The first two keep a constant magnitude, and take Link.DopplerHz as a plain frequency shift.
const (
	// Fixed leaves each path the phase that it states, between the two first antennas. Other
	// pairs get a random phase, without which two antennas would be no better than one.
	Fixed Fading = ""
	// RandomPhase gives every path a random phase.
	RandomPhase Fading = "phase"
	// Rayleigh gives every path a complex Gaussian gain with autocorrelation J0(2π·DopplerHz·τ).
	Rayleigh Fading = "rayleigh"
	// Rician is Rayleigh with a steady part, Link.KFactor times as strong, in the first path.
	Rician Fading = "rician"
)

// Link is one direction between two nodes. A link from a node to itself lets it hear its own bursts.
type Link struct {
	From, To     string
	GainDB       float64 // mean power gain over all paths, for each pair of antennas
	DelaySamples float64
	Paths        []Path // none means a single path
	Fading       Fading
	DopplerHz    float64
	KFactor      float64 // linear
	// Redraw asks for block fading: gains hold for a burst and are drawn afresh for the next.
	// A burst ends at 64 samples of silence.
	Redraw bool
	// BothWays adds the way back, with the same gain and paths and, at any moment, the same fading.
	BothWays bool
}

// Path is one echo.
type Path struct {
	DelaySamples float64 // beyond the link's own
	GainDB       float64 // relative to the other paths
	PhaseDeg     float64
}

// GainForSNR returns the Link.GainDB at which a burst of RMS 0.2 arrives snrDB above
// noise of the given amplitude.
func GainForSNR(snrDB, noiseRMS float64) float64 {
	return snrDB + 20*math.Log10(noiseRMS/burstRMS)
}

// Node returns the node of that name, to read or change, or nil.
func (s *Scenario) Node(name string) *Node {
	if i := slices.IndexFunc(s.Nodes, func(n Node) bool { return n.Name == name }); i >= 0 {
		return &s.Nodes[i]
	}
	return nil
}

// Link returns the link between two nodes, to read or change, or nil.
func (s *Scenario) Link(from, to string) *Link {
	if i := slices.IndexFunc(s.Links, func(l Link) bool { return l.From == from && l.To == to }); i >= 0 {
		return &s.Links[i]
	}
	return nil
}

// CheckNode returns nil if the scenario has the node, and otherwise an error that lists those it has.
func (s *Scenario) CheckNode(name string) error {
	if s.Node(name) != nil {
		return nil
	}
	names := make([]string, len(s.Nodes))
	for i, n := range s.Nodes {
		names[i] = n.Name
	}
	return fmt.Errorf("the scenario has no node %q: add it, or use one of %s", name, strings.Join(names, ", "))
}

func (s *Scenario) clone() Scenario {
	c := *s
	c.Nodes, c.Links = slices.Clone(s.Nodes), slices.Clone(s.Links)
	c.Tones, c.Pulses = s.cloneInterference()
	for i, n := range c.Nodes {
		if n.ReferenceTxGainDB != nil {
			c.Nodes[i].ReferenceTxGainDB = new(*n.ReferenceTxGainDB)
		}
	}
	for i := range c.Links {
		c.Links[i].Paths = slices.Clone(c.Links[i].Paths)
	}
	return c
}

var nodeName = regexp.MustCompile(`^[\pL\pN_.-]+$`)

// Validate reports the first impossible value, naming it by its key in a scenario file.
func (s *Scenario) Validate() error {
	if err := checkTuning(s.RateHz, s.FreqHz); err != nil {
		return err
	}
	if len(s.Nodes) == 0 || len(s.Nodes) > maxNodes {
		return fmt.Errorf("the scenario has %d nodes: give it 1 to %d, each in a [[node]] table", len(s.Nodes), maxNodes)
	}
	for i := range s.Nodes {
		n := &s.Nodes[i]
		if len(n.Name) > 64 || !nodeName.MatchString(n.Name) {
			return fmt.Errorf("node %d has the name %q: use 1 to 64 bytes of letters, digits, '_', '.' and '-'", i+1, n.Name)
		}
		if s.Node(n.Name) != n {
			return fmt.Errorf("two nodes are named %q: rename one", n.Name)
		}
		if err := cmp.Or(within("ppm", n.PPM, -maxPPM, maxPPM), n.checkReference(), n.validate()); err != nil {
			return fmt.Errorf("node %s: %w", n.Name, err)
		}
	}
	for i := range s.Links {
		l := &s.Links[i]
		err := cmp.Or(s.CheckNode(l.From), s.CheckNode(l.To), l.validate(s.RateHz))
		if err == nil && s.Link(l.From, l.To) != l {
			err = errors.New("it is given twice: keep one, and list its echoes under paths")
		}
		if err == nil && l.BothWays && s.Link(l.To, l.From) != nil {
			err = errors.New("both_ways repeats the link that runs the other way: remove one of them")
		}
		if err != nil {
			return fmt.Errorf("link from %q to %q: %w", l.From, l.To, err)
		}
	}
	return s.validateInterference()
}

func (n *Node) checkReference() error {
	if n.ReferenceTxGainDB == nil {
		return nil
	}
	return within("reference_tx_gain_db", *n.ReferenceTxGainDB, -200, 200)
}

func checkTuning(rateHz, freqHz float64) error {
	return cmp.Or(within("rate", rateHz, 1e3, 1e9), within("freq", freqHz, 0, 1e12))
}

func (l *Link) validate(rateHz float64) error {
	if !slices.Contains([]Fading{Fixed, RandomPhase, Rayleigh, Rician}, l.Fading) {
		return fmt.Errorf("fading is %q: use none, phase, rayleigh or rician", l.Fading)
	}
	if len(l.Paths) > maxPaths {
		return fmt.Errorf("it has %d paths: keep the strongest %d", len(l.Paths), maxPaths)
	}
	for i, p := range l.Paths {
		if err := cmp.Or(
			within("delay_samples", p.DelaySamples, 0, maxDelaySamples),
			within("gain_db", p.GainDB, -200, 200),
			within("phase_deg", p.PhaseDeg, -360, 360),
		); err != nil {
			return fmt.Errorf("path %d: %w", i+1, err)
		}
	}
	return cmp.Or(
		within("gain_db", l.GainDB, -300, 100),
		within("delay_samples", l.DelaySamples, 0, maxDelaySamples),
		within("doppler_hz", l.DopplerHz, -maxDoppler*rateHz, maxDoppler*rateHz),
		within("k_factor", l.KFactor, 0, 1e6),
	)
}

func within(key string, value, least, most float64) error {
	if value >= least && value <= most {
		return nil
	}
	return fmt.Errorf("%s is %.10g: give a value from %.10g to %.10g", key, value, least, most)
}

func amplitude(dB float64) float64 { return math.Pow(10, dB/20) }
