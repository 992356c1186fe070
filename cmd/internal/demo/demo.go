// Package demo runs two networks of real nodes on the virtual air and compares them: one with two to
// four relays, and its twin with relay 1 alone at the same total power, in the same fading.
package demo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"image"
	"strings"
	"sync"
	"time"

	"tandem/cmd/internal/dashboard"
	"tandem/frame"
	"tandem/node"
)

// Config says how a demo runs. The zero value runs in real time until its context ends.
type Config struct {
	// Lockstep runs as fast as the host allows, with a result that does not depend on its load.
	Lockstep bool
	// Frames, if above 0, ends the run after that many, each in fades of its own.
	Frames int64
	// Relays is the number in the larger network: 2 to 4, or 0 for 2.
	Relays int
	// Settings holds controls' first values, as text.
	Settings map[string]string
}

// Demo is the pair of networks. Its methods are safe from any goroutine.
type Demo struct {
	cfg                    Config
	both, single           *network
	monitor, singleMonitor *dashboard.Monitor
	start                  settings
	decoding               sync.Mutex // one picture at a time, which bounds the memory

	mu           sync.Mutex
	settings     settings
	changed      bool
	firstPicture *image.Paletted
	// The strain at the last look, and when it last grew.
	strainSeen strain
	strainedAt time.Time
}

// New sets a demo up, without starting it.
func New(cfg Config) (*Demo, error) {
	relays := cmp.Or(cfg.Relays, 2)
	if relays < 2 || relays > frame.MaxRelays {
		return nil, fmt.Errorf("the demo compares one relay with 2 to %d, not with %d", frame.MaxRelays, relays)
	}
	changes, err := dashboard.ParseChanges(defaultSettings(relays), cfg.Settings)
	if err != nil {
		return nil, err
	}
	start := defaultSettings(relays).with(changes)
	d := &Demo{
		cfg: cfg, start: start, settings: start, firstPicture: balloon(),
		monitor: dashboard.NewMonitor(rateHz), singleMonitor: dashboard.NewMonitor(rateHz),
	}
	d.both, err = newNetwork(cfg, start, relays, d.monitor.Observer(dashboard.Destination))
	if err != nil {
		return nil, err
	}
	d.single, err = newNetwork(cfg, start, 1, node.Observer{Frame: d.singleMonitor.Observer(dashboard.Destination).Frame})
	return d, err
}

// Run returns nil when the context or the frames end. Call it once.
func (d *Demo) Run(ctx context.Context) error {
	done := make(chan error)
	go func() { done <- together(ctx, d.both.run, d.single.run) }()
	for looks := time.Tick(time.Second / 2); ; {
		select {
		case <-looks:
			d.lookForStrain()
		case err := <-done:
			d.lookForStrain()
			return err
		}
	}
}

// Dashboard describes the page: what the larger network's destination sees, and both pictures.
func (d *Demo) Dashboard() dashboard.Config {
	all := d.allRelays()
	return dashboard.Config{
		Role: dashboard.Destination, Radio: d.both.radios["destination"], Monitor: d.monitor,
		Totals: d.both.destination.Totals, Notice: d.notice, Panel: d,
		Title: "demo", Simulated: true, Lesson: lesson(d.start), Mechanism: d.mechanism, SetPicture: d.setPicture,
		Lanes: []dashboard.Lane{
			d.both.ledger.lane(strings.ToUpper(all[:1])+all[1:], nil),
			d.single.ledger.lane("One relay, same total power", d.singleMonitor),
		},
	}
}

// Controls implements dashboard.Panel.
func (d *Demo) Controls() []dashboard.Control { return d.current().noted() }

func (d *Demo) current() settings {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.settings
}

// StartWithPicture sends the picture in a PNG, JPEG or GIF file, from now on and after a reset.
func (d *Demo) StartWithPicture(file []byte) error {
	picture, err := readPicture(file)
	if err != nil {
		return err
	}
	d.mu.Lock()
	d.firstPicture = picture
	d.mu.Unlock()
	return d.setPicture(nil)
}

// setPicture goes back to the first picture if file is nil.
func (d *Demo) setPicture(file []byte) (err error) {
	d.decoding.Lock()
	defer d.decoding.Unlock()
	d.mu.Lock()
	picture := d.firstPicture
	d.mu.Unlock()
	if file != nil {
		picture, err = readPicture(file)
	}
	if err == nil {
		d.both.ledger.setPicture(picture)
		d.single.ledger.setPicture(picture)
	}
	return err
}

// Set implements dashboard.Panel.
func (d *Demo) Set(changes map[string]any) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	next := d.settings.with(changes)
	if err := d.both.apply(next); err != nil {
		return err
	}
	if err := d.single.apply(next); err != nil {
		return errors.Join(err, d.both.apply(d.settings))
	}
	d.settings, d.changed = next, true
	d.both.ledger.noteChange()
	d.single.ledger.noteChange()
	return nil
}

func (d *Demo) lookForStrain() {
	var s strain
	s.add(d.both)
	s.add(d.single)
	d.mu.Lock()
	defer d.mu.Unlock()
	if s != d.strainSeen {
		d.strainSeen, d.strainedAt = s, time.Now()
	}
}

// notice owns up to losses that are not the channel's, and explains a network with no path.
func (d *Demo) notice() string {
	const warnFor = 6 * time.Second // as long as a loss stays in the picture
	d.mu.Lock()
	defer d.mu.Unlock()
	switch {
	case time.Since(d.strainedAt) < warnFor:
		return fmt.Sprintf("This computer is too busy, so not every loss is the channel's: %v.", d.strainSeen)
	case d.settings.scheme().MaxRelays == 0 && !value[bool](d.settings, "direct"):
		return fmt.Sprintf("The %s scheme uses no relay: open the direct path.", d.settings.scheme().Name)
	}
	return ""
}
