package measure

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"go.uber.org/zap"

	"tandem/cmd/internal/control"
	"tandem/cmd/internal/control/client"
	"tandem/cmd/internal/plan"
)

const (
	pollPeriod  = 20 * time.Millisecond
	retryPeriod = 250 * time.Millisecond
	// lease is how long the source goes on if this program dies.
	lease = "2s"
	// tailSeconds of the destination's own samples cover a transmitter's queue and a receiver's
	// backlog. A last frame that has not come by then is lost.
	tailSeconds = 0.8
	// leastTries lets a visit that outlasts the patience by itself be tried again.
	leastTries   = 3
	closeTimeout = 3 * time.Second
)

// daemons is a testbed of programs that run with --control.
type daemons struct {
	plan     *plan.Plan
	names    []string
	clients  map[string]*client.Client
	patience time.Duration
	log      *zap.Logger

	found statuses // as they were at first
	// wanted holds all of each node's settings at each point, by the point's label. A node that
	// has restarted is brought back to them.
	wanted  map[string]map[string]control.Settings
	touched bool // a setting may have been changed
}

func newDaemons(p *plan.Plan, o Options) *daemons {
	d := &daemons{
		plan: p, names: p.Nodes(), patience: o.Patience, log: o.Log,
		clients: map[string]*client.Client{}, wanted: map[string]map[string]control.Settings{},
	}
	for name, address := range p.Addresses {
		d.clients[name] = client.New(address, o.Token)
	}
	return d
}

func (d *daemons) check(ctx context.Context, points []plan.Point) (statuses, error) {
	// This gives daemons that were started along with this program the time to come up.
	const startPatience = 5 * time.Second
	err := d.retry(ctx, min(d.patience, startPatience), func() (err error) {
		d.found, err = d.statuses(ctx)
		return err
	})
	if err == nil {
		err = d.checkNodes()
	}
	if err != nil {
		return nil, err
	}
	for _, point := range points {
		err := d.retry(ctx, d.patience, func() error { return d.checkPoint(ctx, point) })
		if client.IsRefusal(err) {
			return nil, refusal(d.plan, point, err)
		} else if err != nil {
			return nil, err
		}
	}
	return d.found, nil
}

func (d *daemons) checkNodes() error {
	source := d.found[plan.Source]
	if _, takesOrders := source.Settings["frames"]; !takesOrders {
		return errors.New("the source has a payload, so it sends no test frames: start it with --control and no --in, --send or --tun")
	}
	for _, name := range d.names {
		other := d.found[name]
		if other.Radio.RateHz != source.Radio.RateHz {
			return fmt.Errorf("%s runs at %.0f S/s and the source at %.0f: give them one --rate", name, other.Radio.RateHz, source.Radio.RateHz)
		}
		if name != plan.Air && other.Network != source.Network {
			return fmt.Errorf("%s is of network %d and the source of %d: give them one --network", name, other.Network, source.Network)
		}
		if other.Radio.FreqHz != source.Radio.FreqHz {
			d.log.Warn("this node's carrier is not the source's", zap.String("node", name), zap.Float64("freq_hz", other.Radio.FreqHz))
		}
	}
	return nil
}

func (d *daemons) checkPoint(ctx context.Context, point plan.Point) error {
	wanted := map[string]control.Settings{}
	for _, name := range d.names {
		settings, err := d.clients[name].Change(ctx, d.plan.For(name, point), true)
		if err != nil {
			return about(name, err)
		}
		wanted[name] = settings
	}
	d.wanted[d.plan.Label(point)] = wanted
	if err := needsOf(wanted[plan.Source]).check(d.found); err != nil {
		return client.Refusal{Reason: err.Error()}
	}
	return nil
}

// statuses fails unless every node is there and at work.
func (d *daemons) statuses(ctx context.Context) (statuses, error) {
	all := statuses{}
	for _, name := range d.names {
		s, err := d.clients[name].Status(ctx)
		switch receives := name != plan.Source && name != plan.Air; {
		case err != nil:
		case s.Name != name:
			err = client.Refusal{Reason: fmt.Sprintf("the program there is %q: correct [nodes], or its --id", s.Name)}
		case !s.Radio.Up:
			err = errors.New("its radio is absent")
		case receives && s.Totals.SamplesRead == 0:
			err = errors.New("its radio has given no samples yet")
		case d.found != nil && (s.Radio.RateHz != d.found[name].Radio.RateHz || s.Radio.FreqHz != d.found[name].Radio.FreqHz):
			err = client.Refusal{Reason: "it came back with another rate or carrier"}
		}
		if err != nil {
			return nil, fmt.Errorf("%s at %s: %w", name, d.plan.Addresses[name], err)
		}
		all[name] = s
	}
	return all, nil
}

// retry gives up on a refusal at once, and on any other error when its patience has run out.
func (d *daemons) retry(ctx context.Context, patience time.Duration, try func() error) error {
	var failingSince time.Time
	for tries := 1; ; tries++ {
		err := try()
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case err == nil || client.IsRefusal(err):
			return err
		case tries == 1:
			failingSince = time.Now()
			if d.touched {
				d.log.Warn("this visit does not count, and will be made again", zap.Error(err))
			}
		case tries >= leastTries && time.Since(failingSince) > patience:
			return fmt.Errorf("gave up after %v: %w", patience, err)
		}
		pause(ctx, retryPeriod)
	}
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}

func (d *daemons) visit(ctx context.Context, point plan.Point, frames int64, _ uint64) (c Count, err error) {
	if !d.touched { // it may be sending a pattern of its own
		d.touched = true
		_ = d.halt(ctx) // what made this fail will fail the visit
	}
	err = d.retry(ctx, d.patience, func() (err error) {
		if c, err = d.tryVisit(ctx, point, frames); err != nil {
			_ = d.halt(ctx) // the lease does that for a source that cannot be reached
		}
		return err
	})
	return c, err
}

func (d *daemons) halt(ctx context.Context) error {
	_, err := d.clients[plan.Source].Change(ctx, control.Settings{"frames": 0}, false)
	return err
}

func (d *daemons) tryVisit(ctx context.Context, point plan.Point, frames int64) (Count, error) {
	// A node that restarts after this look has a new instance, whatever settings it was given.
	before, err := d.statuses(ctx)
	if err != nil {
		return Count{}, err
	}
	applied := map[string]control.Settings{}
	for _, name := range d.names {
		if applied[name], err = d.apply(ctx, name, point); err != nil {
			return Count{}, about(name, err)
		}
	}
	run, err := d.send(ctx, frames)
	if err != nil {
		return Count{}, about(plan.Source, err)
	}
	if err := d.awaitTail(ctx, run, frames); err != nil {
		return Count{}, about(plan.Destination, err)
	}
	after, err := d.statuses(ctx)
	if err != nil {
		return Count{}, err
	}
	for _, name := range d.names {
		if err := checkSteady(before[name], after[name], applied[name], run); err != nil {
			return Count{}, about(name, err)
		}
	}
	was, is := before[plan.Source].Progress, after[plan.Source].Progress
	if is.Orders != was.Orders+1 || is.Frames != frames {
		return Count{}, errors.New("the source's run was cut short: its lease ran out, or something else gives it orders")
	}
	c := countRun(before, after)
	if c.FrameErrors < 0 {
		return Count{}, errors.New("more frames arrived than were sent: give another source on this carrier its own --network")
	}
	return c, nil
}

// apply gives a node a point's settings, and then any other that it has lost.
func (d *daemons) apply(ctx context.Context, name string, point plan.Point) (control.Settings, error) {
	now, err := d.clients[name].Change(ctx, d.plan.For(name, point), false)
	if err != nil {
		return nil, err
	}
	if lost := differences(d.wanted[d.plan.Label(point)][name], now); len(lost) > 0 {
		return d.clients[name].Change(ctx, lost, false)
	}
	return now, nil
}

// differences returns the wanted settings that are not in force, but for the source's run. A gain
// that was never set cannot be wanted back.
func differences(wanted, inForce control.Settings) control.Settings {
	diff := maps.Clone(wanted)
	maps.DeleteFunc(diff, func(key string, value any) bool {
		unset := value == nil && (key == "tx-gain" || key == "rx-gain")
		return unset || key == "frames" || key == "lease" || control.Text(value) == control.Text(inForce[key])
	})
	return diff
}

// checkSteady says why a node's account of a run cannot be trusted.
func checkSteady(before, after control.Status, applied control.Settings, run int) error {
	_, heardBefore := before.Tally(run)
	switch changed := differences(applied, after.Settings); {
	case after.Instance != before.Instance:
		return errors.New("it has restarted")
	case after.Totals.Reopens != before.Totals.Reopens:
		return errors.New("its radio was opened again")
	case heardBefore:
		return errors.New("it has heard an earlier run with the same number")
	case len(changed) > 0:
		return fmt.Errorf("something else changed its %v", slices.Sorted(maps.Keys(changed)))
	}
	return nil
}

// send orders a run, and renews its lease until it is over.
func (d *daemons) send(ctx context.Context, frames int64) (run int, err error) {
	source, order := d.clients[plan.Source], control.Settings{"frames": frames, "lease": lease}
	err = d.watch(ctx, func() (mark int64, done bool, err error) {
		if _, err := source.Change(ctx, order, false); err != nil {
			return 0, false, err
		}
		delete(order, "frames")
		s, err := source.Status(ctx)
		run = s.Progress.Run
		return s.Progress.AirSamples, s.Progress.Over, err
	})
	return run, err
}

// awaitTail returns when the destination has heard the last frame, or has listened past its time.
func (d *daemons) awaitTail(ctx context.Context, run int, frames int64) error {
	var first *control.Status
	return d.watch(ctx, func() (mark int64, done bool, err error) {
		s, err := d.clients[plan.Destination].Status(ctx)
		if first == nil {
			first = &s
		}
		tally, heard := s.Tally(run)
		passed := float64(s.Totals.SamplesRead - first.Totals.SamplesRead)
		done = heard && tally.LastSeq == frames-1 || passed > tailSeconds*s.Radio.RateHz || s.Instance != first.Instance
		return s.Totals.SamplesRead, done, err
	})
}

// watch looks again and again until it is done. It fails if the mark stands still for too long.
func (d *daemons) watch(ctx context.Context, look func() (mark int64, done bool, err error)) error {
	lastMark, movedAt := int64(0), time.Now()
	for {
		mark, done, err := look()
		switch {
		case err != nil || done:
			return err
		case mark != lastMark:
			lastMark, movedAt = mark, time.Now()
		case time.Since(movedAt) > d.patience:
			return errors.New("its radio's clock stands still")
		}
		pause(ctx, pollPeriod)
	}
}

// close stops the source, and then puts back the settings that each node had.
func (d *daemons) close() {
	if !d.touched {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), closeTimeout)
	defer cancel()
	if err := d.halt(ctx); err != nil {
		d.log.Warn("could not stop the source, which stops by itself within "+lease, zap.Error(err))
	}
	for _, name := range d.names {
		if err := d.restore(name); err != nil {
			d.log.Warn("could not put this node's settings back", zap.String("node", name), zap.Error(err))
		}
	}
}

func (d *daemons) restore(name string) error {
	ctx, cancel := context.WithTimeout(context.Background(), closeTimeout)
	defer cancel()
	now, err := d.clients[name].Change(ctx, nil, false)
	if err != nil {
		return err
	}
	_, err = d.clients[name].Change(ctx, differences(d.found[name].Settings, now), false)
	return err
}
