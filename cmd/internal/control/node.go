package control

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"

	"go.uber.org/zap"

	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/formatflags"
	"tandem/node"
	"tandem/radio"
)

// NodeConfig describes the node that a panel steers.
type NodeConfig struct {
	Name  string // source, relay1, … or destination
	Radio radio.Radio
	// Flags are those that the node was started with, by name.
	Flags map[string]string
	// MaxTxGainDB, if nil, is the transmit gain that the radio has now.
	MaxTxGainDB *float64
	Log         *zap.Logger
}

// Running is a node of any role.
type Running interface{ Totals() node.Totals }

// Node is the Panel of a source, a relay or a destination.
type Node struct {
	cfg      NodeConfig
	instance string
	tallies  tallies

	mu      sync.Mutex // held for a whole request
	running Running
	gains   *gains
	parts   []part
}

// part is a group of settings that change together.
type part interface {
	// settings returns them as they are. Its keys are all that the part takes.
	settings() Settings
	// prepare checks changes to those keys, and returns the settings as they would be, with a
	// function that makes them so. Only the first part's function may fail.
	prepare(changes Settings) (after Settings, apply func(context.Context) error, err error)
}

// NewNode returns a panel that answers once Steer has been called.
func NewNode(cfg NodeConfig) *Node { return &Node{cfg: cfg, instance: rand.Text()} }

// Observer must be given to the node.
func (n *Node) Observer() node.Observer { return node.Observer{Frame: n.tallies.add} }

// Steer connects the panel to its node. A node of any other type than these has only its gains.
func (n *Node) Steer(running Running) (err error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.gains, err = newGains(n.cfg.Radio, n.cfg.MaxTxGainDB); err != nil {
		return err
	}
	n.running, n.parts = running, []part{n.gains}
	switch running := running.(type) {
	case *node.Source:
		format, err := newFormat(running, n.cfg.Radio.Info(), n.cfg.Flags)
		if err != nil {
			return err
		}
		n.parts = append(n.parts, format)
		if running.SendsPattern() {
			n.parts = append(n.parts, &orders{source: running, mu: &n.mu, log: n.cfg.Log})
		}
	case *node.Relay:
		n.parts = append(n.parts, &silence{relay: running, silent: n.cfg.Flags["silent"] == "true"})
	}
	return nil
}

var errStarting = unavailable(errors.New("this node is still starting: try again in a moment"))

// Change implements Panel.
func (n *Node) Change(ctx context.Context, changes Settings, dryRun bool) (Settings, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.running == nil {
		return nil, errStarting
	}
	changes, err := byFlagName(changes)
	if err != nil {
		return nil, err
	}
	all := n.settings()
	for _, key := range slices.Sorted(maps.Keys(changes)) {
		if _, known := all[key]; !known {
			return nil, n.noSuchControl(key, all)
		}
	}
	var steps []func(context.Context) error
	for _, p := range n.parts {
		own := only(changes, p.settings())
		if len(own) == 0 {
			continue
		}
		after, apply, err := p.prepare(own)
		if err != nil {
			return nil, err
		}
		maps.Copy(all, after)
		steps = append(steps, apply)
	}
	if dryRun {
		return all, nil
	}
	before := n.settings()
	for _, apply := range steps {
		if err := apply(ctx); err != nil {
			return nil, unavailable(err)
		}
	}
	all = n.settings()
	n.logChanges(before, all)
	return all, nil
}

func (n *Node) settings() Settings {
	all := Settings{}
	for _, p := range n.parts {
		maps.Copy(all, p.settings())
	}
	return all
}

// ignored says, for each setting that has no effect just now, why not.
func (n *Node) ignored() map[string]string {
	reasons := n.gains.ignored()
	if source, ok := n.running.(*node.Source); ok {
		now, _ := source.Format()
		unused, why := formatflags.Unused(now)
		for _, key := range unused {
			reasons[key] = why
		}
	}
	return reasons
}

func (n *Node) logChanges(before, after Settings) {
	var fields []zap.Field
	ignored := n.ignored()
	for _, key := range slices.Sorted(maps.Keys(after)) {
		if before[key] == after[key] {
			continue
		}
		fields = append(fields, zap.Any(key, after[key]))
		if why := ignored[key]; why != "" && after[key] != nil {
			n.cfg.Log.Warn(key + " is ignored: " + why)
		}
	}
	if fields != nil {
		n.cfg.Log.Info("settings changed", fields...)
	}
}

func (n *Node) noSuchControl(key string, known Settings) error {
	_, isSource := n.running.(*node.Source)
	_, twoWay := n.running.(*node.End)
	has := strings.Join(slices.Sorted(maps.Keys(known)), ", ")
	switch {
	case slices.Contains([]string{"freq", "rate", "lo-offset", "ppm", "max-tx-gain"}, key):
		return fmt.Errorf("%s is fixed while a daemon runs: start it again with another --%[1]s", key)
	case isSource && (key == "frames" || key == "lease"):
		return errors.New("this source has an input, so it sends no test frames: start it with --control and no payload flag")
	case twoWay:
		return fmt.Errorf("%s has no control %q: with --tun the link chooses its own format, and only the gains are live", n.cfg.Name, key)
	case has == "":
		return fmt.Errorf("%s has no control %q, nor any other on %s", n.cfg.Name, key, n.cfg.Radio.Info().Name)
	}
	return fmt.Errorf("%s has no control %q: use %s", n.cfg.Name, key, has)
}

// Status implements Panel.
func (n *Node) Status() (Status, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.running == nil {
		return Status{}, errStarting
	}
	info := n.cfg.Radio.Info()
	s := Status{
		Name: n.cfg.Name, Version: cli.Version(), Instance: n.instance, Flags: n.cfg.Flags,
		Settings: n.settings(), Ignored: n.ignored(), MaxTxGainDB: n.gains.maxTxDB,
		Radio: Radio{
			Name: info.Name, RateHz: info.RateHz, FreqHz: info.FreqHz, Antennas: max(info.RxChannels, info.TxChannels),
			Timed: info.Timed, Up: !n.cfg.Radio.Stats().Down,
		},
		Totals: n.running.Totals(), Runs: n.tallies.list(), Delivered: n.tallies.deliveries(),
	}
	s.Network, _ = cli.ParseWhole(n.cfg.Flags["network"]) // 0 if not given
	if source, ok := n.running.(*node.Source); ok {
		s.Progress = source.Progress()
	}
	return s, nil
}

// byFlagName respells the keys as a config file's are, and refuses lists and objects.
func byFlagName(changes Settings) (Settings, error) {
	named := Settings{}
	for key, value := range changes {
		name := cli.FlagName(key)
		if _, twice := named[name]; twice {
			return nil, fmt.Errorf("%s is set twice, in different spellings: keep one", name)
		}
		switch value.(type) {
		case nil, string, float64, bool:
			named[name] = value
		default:
			return nil, fmt.Errorf("%s takes one value, and not a list or an object", name)
		}
	}
	return named, nil
}

// only returns the changes whose keys are also in keys.
func only(changes, keys Settings) Settings {
	own := maps.Clone(changes)
	maps.DeleteFunc(own, func(key string, _ any) bool {
		_, ours := keys[key]
		return !ours
	})
	return own
}

// Text writes a setting's value as it would be typed.
func Text(value any) string {
	switch value := value.(type) {
	case nil:
		return "null"
	case float64:
		return strconv.FormatFloat(value, 'f', -1, 64)
	}
	return strings.TrimSpace(fmt.Sprint(value))
}

// silence is a relay's part.
type silence struct {
	relay  *node.Relay
	silent bool
}

func (s *silence) settings() Settings { return Settings{"silent": s.silent} }

func (s *silence) prepare(changes Settings) (Settings, func(context.Context) error, error) {
	silent, err := strconv.ParseBool(Text(changes["silent"]))
	if err != nil {
		return nil, nil, errors.New("silent must be true or false")
	}
	return Settings{"silent": silent}, func(context.Context) error {
		s.silent = silent
		s.relay.SetSilent(silent)
		return nil
	}, nil
}
