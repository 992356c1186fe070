// Package measure runs a plan: it visits every point in each of several rounds, on the virtual air
// or on daemons, and counts what was lost of what was sent.
package measure

import (
	"cmp"
	"context"
	"fmt"
	"hash/fnv"
	"math/rand/v2"
	"runtime"
	"strings"
	"sync"
	"time"

	"go.uber.org/zap"

	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/plan"
)

// Options say how to run a plan.
type Options struct {
	Workers  int // visits at a time on the virtual air; 0 means one for each core
	Token    string
	Patience time.Duration // with a daemon that has gone
	Log      *zap.Logger
}

// testbed is the nodes, of either kind.
type testbed interface {
	// check sends nothing. It refuses the first point that the nodes could not carry.
	check(ctx context.Context, points []plan.Point) (statuses, error)
	visit(ctx context.Context, point plan.Point, frames int64, seed uint64) (Count, error)
	// close leaves the source silent.
	close()
}

// Measurement is a plan whose nodes have accepted every point.
type Measurement struct {
	plan    *plan.Plan
	points  []plan.Point
	testbed testbed
	workers int
	nodes   statuses
}

// New checks every point with the nodes, and sends nothing.
func New(ctx context.Context, p *plan.Plan, o Options) (*Measurement, error) {
	m := &Measurement{plan: p, points: p.Points(), testbed: virtual{p}, workers: cmp.Or(o.Workers, runtime.GOMAXPROCS(0))}
	if p.Addresses != nil {
		m.testbed, m.workers = newDaemons(p, o), 1
	}
	var err error
	if m.nodes, err = m.testbed.check(ctx, m.points); err != nil {
		return nil, err
	}
	for _, name := range p.Nodes() {
		for _, key := range []string{"tx-gain", "rx-gain"} {
			_, set := p.For(name, m.points[0])[key]
			if why := m.nodes[name].Ignored[key]; set && why != "" {
				o.Log.Warn(fmt.Sprintf("%s.%s is ignored: %s", name, key, why))
			}
		}
	}
	return m, nil
}

// refusal is the error for a point that cannot be measured.
func refusal(p *plan.Plan, point plan.Point, err error) error {
	if label := p.Label(point); label != "" {
		return cli.Usagef("at %s: %w", label, err)
	}
	return cli.Usagef("%w", err)
}

// about names the node that an error came from, unless the error does.
func about(node string, err error) error {
	if strings.HasPrefix(err.Error(), node+" ") {
		return err
	}
	return fmt.Errorf("%s: %w", node, err)
}

// job is one visit, and then its outcome.
type job struct {
	round int64
	point int
	count Count
	err   error
}

// Run adds the rounds that the record lacks. It calls visited after each visit, with the number
// made so far, and gives up if that fails. However it ends, the record holds only whole rounds.
func (m *Measurement) Run(ctx context.Context, r *Record, visited func(visits int) error) error {
	defer m.testbed.close()
	ctx, stop := context.WithCancel(ctx)
	jobs, done := make(chan job), make(chan job)
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	firstRound := int64(len(r.Finished))
	running.Go(func() { m.deal(ctx, firstRound, jobs) })
	for range m.workers {
		running.Go(func() { m.work(ctx, jobs, done) })
	}

	open := map[int64]map[int]Count{} // by round and then by point
	for visits := len(r.Finished) * len(m.points); !r.Complete(); {
		var j job
		select {
		case j = <-done:
		case <-ctx.Done():
			return ctx.Err()
		}
		if j.err != nil {
			return j.err
		}
		if open[j.round] == nil {
			open[j.round] = map[int]Count{}
		}
		open[j.round][j.point] = j.count
		m.keepWholeRounds(r, open)
		visits++
		if err := visited(visits); err != nil {
			return err
		}
	}
	return nil
}

// keepWholeRounds takes rounds in order, so that the number of workers cannot change a result.
func (m *Measurement) keepWholeRounds(r *Record, open map[int64]map[int]Count) {
	for next := int64(len(r.Finished)); len(open[next]) == len(m.points); next++ {
		round := make([]Count, len(m.points))
		for point, count := range open[next] {
			round[point] = count
		}
		r.Finished = append(r.Finished, round)
		delete(open, next)
	}
}

// deal gives each round an order of its own, so that a room's drift favours no point.
func (m *Measurement) deal(ctx context.Context, firstRound int64, jobs chan<- job) {
	defer close(jobs)
	for round := firstRound; round < m.plan.Rounds; round++ {
		for _, point := range rand.New(rand.NewPCG(m.seed(round, ""), 0)).Perm(len(m.points)) {
			select {
			case jobs <- job{round: round, point: point}:
			case <-ctx.Done():
				return
			}
		}
	}
}

func (m *Measurement) work(ctx context.Context, jobs <-chan job, done chan<- job) {
	for j := range jobs {
		point := m.points[j.point]
		j.count, j.err = m.testbed.visit(ctx, point, m.plan.FramesIn(j.round), m.seed(j.round, m.plan.Label(point)))
		select {
		case done <- j:
		case <-ctx.Done():
			return
		}
		if j.err != nil {
			return
		}
	}
}

// seed goes by a point's label and not its place, so that a longer list leaves the old points as they were.
func (m *Measurement) seed(round int64, label string) uint64 {
	hash := fnv.New64a()
	fmt.Fprintf(hash, "%d %d %s", m.plan.Seed, round, label)
	return rand.NewPCG(hash.Sum64(), 1).Uint64()
}
