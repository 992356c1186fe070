package watch

import (
	"fmt"

	"tandem/cmd/internal/control"
	"tandem/cmd/internal/dashboard"
	"tandem/cmd/internal/demo"
	"tandem/cmd/internal/measure"
	"tandem/cmd/internal/plan"
)

// Dashboard describes the page: what the destination sees, every node's health, and the controls.
func (w *Watch) Dashboard() dashboard.Config {
	return dashboard.Config{
		Title: "testbed", Role: dashboard.Destination, Testbed: w, Panel: w,
		Notice: func() string { return w.notice("Switch on Transmit to send test frames.") },
		Lanes: []dashboard.Lane{{
			Label:       "Frames that arrived",
			Caption:     "Drawn here, not sent: each tile stands for one frame, and is black if that frame was lost.",
			Count:       func() dashboard.Count { return w.accounts().count() },
			SinceChange: func() dashboard.Count { return w.accounts().sinceChange() },
			Picture:     w.picture,
		}},
	}
}

// ReadOnlyDashboard is the same page with no route that changes anything.
func (w *Watch) ReadOnlyDashboard() dashboard.Config {
	page := w.Dashboard()
	page.Title, page.Panel = "testbed, read-only", nil
	page.Notice = func() string { return w.notice("For controls, run tandem watch on loopback.") }
	return page
}

// picture is blank while the destination is dead, since an old one would pass for news.
func (w *Watch) picture() []byte {
	l := w.accounts()
	if _, err := w.latest(w.destination); err != nil {
		l.first = l.settled
	}
	return demo.Mosaic(l.first, l.settled, l.has)
}

// accounts returns a copy of the ledger.
func (w *Watch) accounts() *ledger {
	w.mu.Lock()
	defer w.mu.Unlock()
	return new(w.ledger)
}

// Destination implements dashboard.Testbed.
func (w *Watch) Destination() dashboard.Remote {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.page
}

// Nodes implements dashboard.Testbed.
func (w *Watch) Nodes() (nodes []dashboard.Node) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, m := range w.members {
		n := dashboard.Node{Name: m.name, Label: m.label(), Address: m.address}
		switch {
		case m.err != nil:
			n.Says, n.Reason = "dead", w.withoutToken(m.err)
		case !m.status.Radio.Up:
			n.Says = "radio absent"
		default:
			n.Up, n.Says = true, m.work()
		}
		nodes = append(nodes, n)
	}
	return nodes
}

// work sums up what a node has done since it started.
func (m *member) work() string {
	t := m.status.Totals
	var says string
	switch m.name {
	case plan.Air:
		return "simulated"
	case plan.Source:
		says = fmt.Sprintf("%d sent", t.FramesSent)
	case plan.Destination:
		says = fmt.Sprintf("%d delivered", t.FramesOK)
	default:
		says = fmt.Sprintf("%d forwarded", t.FramesOK)
	}
	// These cost frames that the channel would have carried.
	if faults := t.LateBursts + t.FramesDropped + t.Overflows + t.Underflows; faults > 0 {
		says += fmt.Sprintf(", host faults: %d", faults)
	}
	return says
}

// notice gives the first reason why frames would not get through.
func (w *Watch) notice(howToSend string) string {
	w.mu.Lock()
	defer w.mu.Unlock()
	if err := w.destination.err; err != nil {
		return fmt.Sprintf("Destination is dead (%s), so no frames are counted.", w.withoutToken(err))
	}
	source, statuses := w.source.status, map[string]control.Status{}
	for _, m := range w.members {
		if m.err != nil {
			return fmt.Sprintf("%s is dead (%s).", m.label(), w.withoutToken(m.err))
		}
		statuses[m.name] = m.status
	}
	for _, m := range w.members {
		if m.status.Radio.RateHz != source.Radio.RateHz || m.name != plan.Air && m.status.Network != source.Network {
			return fmt.Sprintf("%s cannot hear the source: give them one --rate and one --network.", m.label())
		}
	}
	if err := measure.CheckCarried(statuses); err != nil {
		return err.Error() + "."
	}
	if _, takesOrders := source.Settings["frames"]; takesOrders && !sending(source) {
		return "Nothing is being sent. " + howToSend
	}
	return ""
}
