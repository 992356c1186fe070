package plan

import (
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"maps"
	"math"
	"net"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/BurntSushi/toml"

	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/control"
	"tandem/cmd/internal/scenario"
	"tandem/internal/textfile"
)

const (
	maxPlanBytes     = 64 << 10
	maxScenarioBytes = 1 << 20

	defaultFrames        = 1000
	maxFrames            = 1e9
	maxRounds, maxPoints = 1000, 1000
	maxVisits            = 100_000 // the record has an entry for each
)

//go:embed room.toml
var roomText string

// Load reads a plan, and the scenario that it names. Its errors name the file.
func Load(path string) (*Plan, error) {
	text, err := textfile.ReadFile(path, maxPlanBytes)
	if err != nil {
		return nil, err
	}
	p, err := Parse(text, filepath.Dir(path))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	p.Files = append(p.Files, path)
	return p, nil
}

// Parse reads a plan's text. Relative paths in it start from folder.
func Parse(text, folder string) (*Plan, error) {
	var top map[string]any
	meta, err := toml.Decode(text, &top)
	if syntax, ok := errors.AsType[toml.ParseError](err); ok {
		return nil, fmt.Errorf(`line %d: %s (text needs straight quotes: scheme = ["direct", "tr-ofdm"])`, syntax.Position.Line, syntax.Message)
	} else if err != nil {
		return nil, err
	}
	if len(top) == 0 {
		return nil, errors.New("the plan is empty: give it a [source] table with a list to sweep, such as tx-gain = [25, 30]")
	}
	r := reader{Plan: &Plan{Text: text, Frames: defaultFrames, Seed: 1}, folder: folder, seen: map[string]string{}}
	for _, key := range meta.Keys() {
		if err := r.read(key, top); err != nil {
			return nil, err
		}
	}
	if err := r.readScenario(); err != nil {
		return nil, err
	}
	return r.Plan, cmp.Or(r.checkNodes(), r.checkSize())
}

type reader struct {
	*Plan
	folder string
	seen   map[string]string // how each key was spelt
}

// read takes a key at the top or in a table. A deeper key, as in tx-gain.VGA, is part of that one's value.
func (r *reader) read(key toml.Key, top map[string]any) error {
	name := cli.FlagName(key[0])
	table, isTable := top[key[0]].(map[string]any)
	if !isTable {
		if first, err := r.once(name, key[0]); !first {
			return err
		}
		return r.readTop(name, top[key[0]])
	}
	name, err := tableName(name)
	if name == "nodes" && r.Addresses == nil {
		r.Addresses = map[string]string{}
	}
	if err != nil || len(key) == 1 {
		return err
	}
	inner, value := cli.FlagName(key[1]), table[key[1]]
	if name == Air {
		inner = strings.TrimSpace(key[1]) // it holds the names of nodes
	}
	if first, err := r.once(name+"."+inner, key[:2].String()); !first {
		return err
	}
	if name == "nodes" {
		return r.readAddress(inner, value)
	}
	return r.readSetting(Setting{Table: name, Key: inner}, value)
}

func (r *reader) once(name, spelling string) (first bool, err error) {
	before, seen := r.seen[name]
	r.seen[name] = spelling
	if seen && before != spelling {
		return false, fmt.Errorf("%s is set twice, in different spellings: keep one", name)
	}
	return !seen, nil
}

func tableName(name string) (string, error) {
	switch id, err := cli.RelayNumber(name); {
	case err != nil || id > 0:
		return RelayName(id), err
	case slices.Contains([]string{"nodes", Source, everyRelay, Destination, everyNode, Air}, name):
		return name, nil
	}
	return "", fmt.Errorf("unknown table [%s]: a plan takes [nodes], [source], [relay], [relay1] and so on, [destination], [all] and [air]", name)
}

func (r *reader) readTop(name string, value any) (err error) {
	switch name {
	case "scenario":
		r.ScenarioFile, err = r.path(name, value)
	case "control-token-file":
		r.TokenFile, err = r.path(name, value)
	case "frames":
		r.Frames, err = whole(name, value, 1, maxFrames)
	case "rounds":
		r.Rounds, err = whole(name, value, 1, maxRounds)
	case "seed":
		var seed int64
		seed, err = whole(name, value, 0, math.MaxInt64)
		r.Seed = uint64(seed)
	default:
		err = fmt.Errorf("unknown key %q: the top of a plan takes scenario, frames, rounds, seed and control-token-file, "+
			"and settings go in a table such as [source]", name)
	}
	return err
}

func (r *reader) path(key string, value any) (string, error) {
	path, _ := value.(string)
	path = strings.TrimSpace(path)
	if path == "" {
		return "", fmt.Errorf("%s must be a file's name, in quotes", key)
	}
	if !filepath.IsAbs(path) {
		path = filepath.Join(r.folder, path)
	}
	r.Files = append(r.Files, path)
	return path, nil
}

func whole(key string, value any, least, most int64) (int64, error) {
	n, ok := cli.ParseWhole(control.Text(value))
	if !ok || n < least || n > most {
		return 0, fmt.Errorf("%s is %v: give one whole number from %d to %d", key, value, least, most)
	}
	return n, nil
}

var hostName = regexp.MustCompile(`^[A-Za-z0-9_.:-]*$`)

func (r *reader) readAddress(name string, value any) error {
	if id, _ := cli.RelayNumber(name); id > 0 {
		name = RelayName(id)
	}
	if !slices.Contains(nodeNames(), name) {
		return fmt.Errorf("unknown node %q in [nodes]: use %s", name, strings.Join(nodeNames(), ", "))
	}
	bare := strings.TrimSuffix(strings.TrimPrefix(control.Text(value), "http://"), "/")
	if !strings.Contains(bare, ":") {
		bare = ":" + bare
	}
	host, port, err := net.SplitHostPort(bare)
	if number, _ := strconv.ParseUint(port, 10, 64); err != nil || number < 1 || number > math.MaxUint16 || !hostName.MatchString(host) {
		return fmt.Errorf(`nodes.%s is %q: give that daemon's --http, as "HOST:PORT"`, name, control.Text(value))
	}
	address := net.JoinHostPort(cmp.Or(host, "127.0.0.1"), port)
	for _, other := range slices.Sorted(maps.Keys(r.Addresses)) {
		if other == name || r.Addresses[other] == address {
			return fmt.Errorf("[nodes] has %s at %s and %s at %s: give each node one address of its own", other, r.Addresses[other], name, address)
		}
	}
	r.Addresses[name] = address
	return nil
}

func (r *reader) readSetting(s Setting, value any) error {
	switch _, isTable := value.(map[string]any); {
	case s.Key == "frames" || s.Key == "lease":
		return fmt.Errorf("%s is set by the measurement itself: put frames at the top of the plan, before any table", s.Column())
	case s.Table == everyNode && s.Key != "tx-gain" && s.Key != "rx-gain":
		return fmt.Errorf("unknown key %q: [all] takes tx-gain and rx-gain", s.Column())
	case s.Table == Air && isTable:
		return fmt.Errorf(`%s: put the whole name in quotes, as in "relay1>destination.snr_db"`, s.Column())
	}
	items := []any{value}
	switch list := value.(type) {
	case []any:
		items, s.Swept = list, true
	case []map[string]any:
		return fmt.Errorf("%s must be a value or a list of values", s.Column())
	}
	if len(items) == 0 || len(items) > maxPoints {
		return fmt.Errorf("%s lists %d values: give 1 to %d", s.Column(), len(items), maxPoints)
	}
	for _, item := range items {
		value, err := settingValue(item)
		if err != nil {
			return fmt.Errorf("%s: %w", s.Column(), err)
		}
		if slices.Contains(s.Values, value) {
			return fmt.Errorf("%s lists %s twice: keep one", s.Column(), control.Text(value))
		}
		s.Values = append(s.Values, value)
	}
	r.Settings = append(r.Settings, s)
	return nil
}

// settingValue returns a bool, a float64 or a string. A number in quotes is still a number.
func settingValue(item any) (any, error) {
	switch item.(type) {
	case bool:
		return item, nil
	case []any:
		return nil, errors.New("a list cannot hold lists")
	}
	text, err := cli.FlagText(item)
	text = strings.ReplaceAll(strings.TrimSpace(text), "−", "-")
	if number, err := strconv.ParseFloat(text, 64); err == nil && math.Abs(number) <= math.MaxFloat64 {
		return number, nil
	}
	return text, err
}

func (r *reader) readScenario() (err error) {
	if r.Addresses != nil {
		return nil
	}
	r.ScenarioText = roomText
	if r.ScenarioFile != "" {
		if r.ScenarioText, err = textfile.ReadFile(r.ScenarioFile, maxScenarioBytes); err != nil {
			return fmt.Errorf("scenario: %w", err)
		}
	}
	if r.Scenario, err = scenario.Parse(r.ScenarioText); err != nil {
		return fmt.Errorf("%s: %w", r.ScenarioFile, err)
	}
	return nil
}

func (r *reader) checkNodes() error {
	nodes, where := r.Nodes(), "the scenario"
	if r.Addresses != nil {
		where = "[nodes]"
	}
	for _, needed := range []string{Source, Destination} {
		if !slices.Contains(nodes, needed) {
			return fmt.Errorf("%s has no %s: add it", where, needed)
		}
	}
	for _, s := range r.Settings {
		switch {
		case !slices.ContainsFunc(nodes, func(node string) bool { return s.rank(node) > 0 }):
			return fmt.Errorf("%s is for a node that %s does not have: add the node, or remove the setting", s.Column(), where)
		case s.Swept && !slices.ContainsFunc(nodes, func(node string) bool { return r.decides(s, node) }):
			return fmt.Errorf("%s is swept, but every node's own table overrides it: remove one or the other", s.Column())
		}
	}
	return nil
}

func (r *reader) checkSize() error {
	points := int64(1)
	for _, s := range r.Settings {
		points = min(points*int64(len(s.Values)), maxPoints+1)
	}
	if r.Rounds == 0 {
		// More rounds make sounder intervals, but on radios each visit costs most of a second.
		most := int64(50)
		if r.Addresses != nil {
			most = 20
		}
		r.Rounds = min(max(r.Frames/10, 5), most, r.Frames)
	}
	switch {
	case points > maxPoints:
		return fmt.Errorf("the lists make over %d points: shorten them, or split the plan", maxPoints)
	case r.Rounds > r.Frames:
		return fmt.Errorf("%d frames cannot fill %d rounds: raise frames, or lower rounds", r.Frames, r.Rounds)
	case points*r.Rounds > maxVisits:
		return fmt.Errorf("%d points in %d rounds are over %d visits: lower rounds, or split the plan", points, r.Rounds, maxVisits)
	}
	return nil
}
