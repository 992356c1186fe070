package measure

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/control"
	"tandem/cmd/internal/plan"
)

const maxRecordBytes = 256 << 20

// Record is how a result came about, and all that is needed to go on with it.
type Record struct {
	// Identity is the same for plans that differ only in comments, layout or addresses, and have one scenario.
	Identity string    `json:"identity"`
	Plan     string    `json:"plan"`
	Scenario string    `json:"scenario,omitempty"`
	Seed     uint64    `json:"seed"`
	Rounds   int64     `json:"rounds"`
	Points   []string  `json:"points"`
	Sittings []Sitting `json:"sittings"`
	// Finished holds each whole round, with a count for each point.
	Finished [][]Count `json:"finished"`
}

// Sitting is one start of the program: the first, or one that resumed.
type Sitting struct {
	Began      time.Time `json:"began"`
	Version    string    `json:"version"`
	FirstRound int       `json:"first_round"`
	// Nodes are as they were found. On the virtual air they are those of the first point.
	Nodes statuses `json:"nodes"`
}

// NewRecord returns a record with no rounds.
func NewRecord(p *plan.Plan) *Record {
	identity, _ := json.Marshal([]any{p.Frames, p.Rounds, p.Seed, p.Nodes(), p.Settings, p.ScenarioText}) // plain values
	r := &Record{
		Identity: fmt.Sprintf("%x", sha256.Sum256(identity)), Plan: p.Text, Scenario: p.ScenarioText, Seed: p.Seed, Rounds: p.Rounds,
	}
	for _, point := range p.Points() {
		r.Points = append(r.Points, p.Label(point))
	}
	return r
}

// Complete reports whether every round has been made.
func (r *Record) Complete() bool { return int64(len(r.Finished)) >= r.Rounds }

// ReadRecord reads what Write wrote.
func ReadRecord(path string) (*Record, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	var r Record
	err = json.NewDecoder(io.LimitReader(f, maxRecordBytes)).Decode(&r)
	if err == nil && !r.sound() {
		err = errors.New("its counts do not add up")
	}
	if err != nil {
		return nil, fmt.Errorf("%s is not the record of a measurement: %w", path, err)
	}
	return &r, nil
}

func (r *Record) sound() bool {
	impossible := func(c Count) bool { return c.FrameErrors < 0 || c.FrameErrors > c.Frames }
	broken := func(round []Count) bool { return len(round) != len(r.Points) || slices.ContainsFunc(round, impossible) }
	return len(r.Sittings) > 0 && int64(len(r.Finished)) <= r.Rounds && !slices.ContainsFunc(r.Finished, broken)
}

// SamePlan reports whether two records' rounds could be pooled.
func (r *Record) SamePlan(other *Record) bool {
	return r.Identity == other.Identity && r.Rounds == other.Rounds && slices.Equal(r.Points, other.Points)
}

func (r *Record) Write(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", " ")
	return encoder.Encode(r)
}

// Begin notes a sitting. It refuses to go on with nodes that are not set as they were.
func (m *Measurement) Begin(r *Record) error {
	if len(r.Sittings) > 0 && m.plan.Addresses != nil {
		for _, name := range m.plan.Nodes() {
			if err := m.checkUnchanged(name, r.Sittings[0].Nodes[name]); err != nil {
				return err
			}
		}
	}
	r.Sittings = append(r.Sittings, Sitting{
		Began: time.Now().UTC().Truncate(time.Second), Version: cli.Version(), FirstRound: len(r.Finished), Nodes: m.nodes,
	})
	return nil
}

func (m *Measurement) checkUnchanged(name string, was control.Status) error {
	is, planned := m.nodes[name], m.plan.For(name, m.points[0])
	if is.Radio.RateHz != was.Radio.RateHz || is.Radio.FreqHz != was.Radio.FreqHz {
		return fmt.Errorf("%s has another rate or carrier than in the finished rounds", name)
	}
	if name == plan.Air && len(planned) > 0 {
		return nil // a name with * changes links that it does not spell out
	}
	changed := differences(was.Settings, is.Settings)
	maps.DeleteFunc(changed, func(key string, _ any) bool {
		_, set := planned[key]
		return set || is.Flags["preset"] != "" && (key == "batch" || key == "turnaround") // those follow the frame's size
	})
	if len(changed) > 0 {
		return fmt.Errorf("%s has another %s than in the finished rounds", name, strings.Join(slices.Sorted(maps.Keys(changed)), " and "))
	}
	return nil
}
