// Package watch joins the daemons of a testbed in one live page, and steers them from it.
package watch

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"go.uber.org/zap"

	"tandem/cmd/internal/control"
	"tandem/cmd/internal/control/client"
	"tandem/cmd/internal/dashboard"
	"tandem/cmd/internal/plan"
)

const (
	lookPeriod = 125 * time.Millisecond
	// A node that takes longer than this to answer counts as dead until it does.
	answerTime = 2 * time.Second
	// lease is how long the source goes on if this program dies.
	lease = "5s"
)

// Watch is safe from any goroutine.
type Watch struct {
	members             []*member // in the signal's order
	source, destination *member
	token               string
	log                 *zap.Logger

	setting sync.Mutex // held for a whole request from the page

	mu      sync.Mutex
	page    dashboard.Remote // the destination's own
	ledger  ledger
	ordered order // the run that was ordered from here, if any
}

// member is one daemon, or the air.
type member struct {
	name, address string
	client        *client.Client
	// talk keeps exchanges in order, so that an old status never replaces a newer one.
	talk sync.Mutex

	// Under the Watch's mu.
	status control.Status   // the last that it gave
	err    error            // why it gave none at the last look
	found  control.Settings // what each setting was before it was changed from here
}

// order tells one run of a source from every other.
type order struct {
	instance string
	number   int64
}

func orderOf(source control.Status) order { return order{source.Instance, source.Progress.Orders} }

// New looks at each of a plan's [nodes] once, and changes nothing. A node may be dead, but one that
// refuses, as for a wrong token, is an error.
func New(ctx context.Context, p *plan.Plan, token string, log *zap.Logger) (*Watch, error) {
	w := &Watch{token: token, log: log}
	for _, name := range p.Nodes() {
		w.members = append(w.members, &member{name: name, address: p.Addresses[name], client: client.New(p.Addresses[name], token)})
	}
	w.source, w.destination = w.member(plan.Source), w.member(plan.Destination)
	w.forEach(func(m *member) { w.look(ctx, m) })
	for _, m := range w.members {
		if client.IsRefusal(m.err) {
			return nil, fmt.Errorf("%s at %s: %s", m.name, m.address, w.withoutToken(m.err))
		}
	}
	return w, nil
}

// member returns nil for a node that the plan does not have.
func (w *Watch) member(name string) *member {
	for _, m := range w.members {
		if m.name == name {
			return m
		}
	}
	return nil
}

// forEach works on all the nodes side by side, so that a dead one holds up no other.
func (w *Watch) forEach(work func(*member)) {
	var working sync.WaitGroup
	for _, m := range w.members {
		working.Go(func() { work(m) })
	}
	working.Wait()
}

// Run follows the nodes until the context ends. Call Close once the page is no longer served.
func (w *Watch) Run(ctx context.Context) {
	w.forEach(func(m *member) {
		for looks := time.Tick(lookPeriod); ; {
			select {
			case <-ctx.Done():
				return
			case <-looks:
				w.look(ctx, m)
			}
		}
	})
}

// look asks a node how it is, and renews the lease of a run that was ordered from here.
func (w *Watch) look(ctx context.Context, m *member) {
	m.talk.Lock()
	defer m.talk.Unlock()
	asking, cancel := context.WithTimeout(ctx, answerTime)
	defer cancel()
	status, err := m.client.Status(asking)
	var page dashboard.Remote
	switch {
	case err != nil:
	case status.Name != m.name:
		err = client.Refusal{Reason: fmt.Sprintf("the program there is %q: correct [nodes], or its --id", status.Name)}
	case status.Totals.Link != nil:
		err = client.Refusal{Reason: "it is an end of a two-way link: open its own page, or start it without --tun"}
	case m == w.destination:
		page, err = m.client.Page(asking)
	case m == w.source && sending(status) && w.owns(status):
		_, err = m.client.Change(asking, control.Settings{"lease": lease}, false)
	}
	if ctx.Err() == nil {
		w.note(m, status, page, err)
	}
}

func sending(source control.Status) bool { return source.Progress.Frames != 0 && !source.Progress.Over }

func (w *Watch) owns(source control.Status) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.ordered == orderOf(source)
}

// note takes in what a look found.
func (w *Watch) note(m *member, status control.Status, page dashboard.Remote, err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	switch {
	case err != nil && m.err == nil && !client.IsRefusal(err):
		w.log.Warn("this node is dead", zap.String("node", m.name), zap.String("reason", w.withoutToken(err)))
	case err == nil && m.err != nil:
		w.log.Info("this node is back", zap.String("node", m.name))
	}
	if m == w.destination {
		w.page = page
	}
	changed := (err == nil) != (m.err == nil)
	m.err = err
	if err == nil {
		if status.Instance != m.status.Instance {
			m.found = control.Settings{} // it has its own flags again
		}
		changed = changed || !sameSettings(m.status.Settings, status.Settings)
		m.status = status
	}
	if changed {
		w.ledger.noteChange(w.source.status)
	}
	if err == nil && m == w.destination {
		w.ledger.update(w.source.status, status)
	}
}

// sameSettings leaves out the source's run, whose end changes nothing for its frames.
func sameSettings(a, b control.Settings) bool {
	for key, value := range b {
		if key != "frames" && key != "lease" && control.Text(value) != control.Text(a[key]) {
			return false
		}
	}
	return true
}

// Close stops a run that was ordered from here, and then puts back the settings that were changed.
func (w *Watch) Close() {
	w.setting.Lock() // never released, so that a request that is under way starts nothing after this
	ctx := context.Background()
	w.look(ctx, w.source)
	if source, _ := w.latest(w.source); w.mayOwn(source) {
		if err := w.halt(ctx); err != nil {
			w.log.Warn("could not stop the source, which stops by itself within "+lease, zap.String("reason", w.withoutToken(err)))
		}
	}
	w.forEach(func(m *member) {
		if err := w.restore(ctx, m); err != nil {
			w.log.Warn("could not put this node's settings back", zap.String("node", m.name), zap.String("reason", w.withoutToken(err)))
		}
	})
}

// mayOwn is also true if the source has not answered since the order.
func (w *Watch) mayOwn(source control.Status) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.ordered.number > 0 && w.ordered.instance == source.Instance && w.ordered.number >= source.Progress.Orders
}

func (w *Watch) latest(m *member) (control.Status, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return m.status, m.err
}

// withoutToken words an error for the page or the log. It may quote a server that echoes its requests.
func (w *Watch) withoutToken(err error) string {
	if errors.Is(err, context.DeadlineExceeded) {
		return "no answer"
	}
	if w.token == "" {
		return err.Error()
	}
	return strings.ReplaceAll(err.Error(), w.token, "TOKEN")
}
