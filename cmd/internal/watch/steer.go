package watch

import (
	"context"
	"errors"
	"fmt"
	"maps"

	"tandem/cmd/internal/control"
	"tandem/cmd/internal/control/client"
)

// Set implements dashboard.Panel. Every node is asked before any is changed. The one exception is
// an order to stop, which nothing else in the request can hold up.
func (w *Watch) Set(changes map[string]any) error {
	w.setting.Lock()
	defer w.setting.Unlock()
	if err := w.set(context.Background(), changes); err != nil {
		return errors.New(w.withoutToken(err))
	}
	return nil
}

func (w *Watch) set(ctx context.Context, changes map[string]any) error {
	if changes[transmit] == false {
		if err := w.halt(ctx); err != nil {
			return err
		}
	}
	wanted := map[*member]control.Settings{}
	for _, k := range w.knobs() {
		value, given := changes[k.Name]
		if !given || k.Name == transmit {
			continue
		}
		if wanted[k.of] == nil {
			wanted[k.of] = control.Settings{}
		}
		wanted[k.of][k.key] = k.setting(value)
	}
	for m, settings := range wanted {
		if err := w.ask(ctx, m, settings, true); err != nil {
			return err
		}
	}
	before := map[*member]control.Settings{}
	var err error
	for m, settings := range wanted {
		if err == nil {
			before[m] = w.remember(m, settings)
			err = w.ask(ctx, m, settings, false)
		}
	}
	if err == nil && changes[transmit] == true {
		err = w.start(ctx)
	}
	for m, settings := range before {
		if err != nil {
			_ = w.ask(ctx, m, settings, false) // the page shows what is in force, should this fail too
		}
	}
	return err
}

// ask sends a node changes. Unless it is a dry run, it then looks at the node again.
func (w *Watch) ask(ctx context.Context, m *member, changes control.Settings, dryRun bool) error {
	_, err := m.client.Change(ctx, changes, dryRun)
	switch {
	case client.IsRefusal(err):
		return fmt.Errorf("%s: %w", m.name, err)
	case err != nil:
		return fmt.Errorf("%s is dead: %s", m.name, w.withoutToken(err))
	case !dryRun:
		w.look(ctx, m)
	}
	return nil
}

// remember returns the present values of the settings that are about to change, and keeps the
// first of each for restore.
func (w *Watch) remember(m *member, changes control.Settings) control.Settings {
	w.mu.Lock()
	defer w.mu.Unlock()
	now := control.Settings{}
	for key := range changes {
		now[key] = m.status.Settings[key]
		if _, kept := m.found[key]; !kept {
			m.found[key] = now[key]
		}
	}
	return now
}

func (w *Watch) restore(ctx context.Context, m *member) error {
	w.mu.Lock()
	found := maps.Clone(m.found)
	w.mu.Unlock()
	if len(found) == 0 {
		return nil
	}
	return w.ask(ctx, m, found, false)
}

// start orders test frames without end, unless the source is sending already.
func (w *Watch) start(ctx context.Context) error {
	w.look(ctx, w.source)
	source, err := w.latest(w.source)
	switch {
	case err != nil:
		return fmt.Errorf("source is dead: %s", w.withoutToken(err))
	case sending(source):
		return nil
	}
	// The order may arrive even if its answer does not, so it counts as given from now.
	w.own(order{source.Instance, source.Progress.Orders + 1})
	err = w.ask(ctx, w.source, control.Settings{"frames": "forever", "lease": lease}, false)
	if client.IsRefusal(err) {
		w.own(order{})
	}
	return err
}

func (w *Watch) halt(ctx context.Context) error {
	w.own(order{}) // should the order fail, the lease runs out
	return w.ask(ctx, w.source, control.Settings{"frames": 0}, false)
}

func (w *Watch) own(run order) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.ordered = run
}
