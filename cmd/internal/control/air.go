package control

import (
	"cmp"
	"context"
	"crypto/rand"

	"tandem/channel"
	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/scenario"
	"tandem/radio/air"
)

// Air is the Panel of a virtual air. Its settings are those of scenario.ChangeLinks.
type Air struct {
	medium   *air.Air
	flags    map[string]string
	instance string
}

// NewAir returns the panel of an air that was started with the given flags.
func NewAir(medium *air.Air, flags map[string]string) *Air {
	return &Air{medium: medium, flags: flags, instance: rand.Text()}
}

// Change implements Panel.
func (a *Air) Change(_ context.Context, changes Settings, dryRun bool) (after Settings, refusal error) {
	change := func(s *channel.Scenario) {
		refusal = scenario.ChangeLinks(s, changes)
		after = scenario.LinkSettings(s)
	}
	if dryRun {
		change(new(a.medium.Scenario()))
		return after, refusal
	}
	err := a.medium.Update(change)
	return after, cmp.Or(refusal, err)
}

// Status implements Panel.
func (a *Air) Status() (Status, error) {
	s := a.medium.Scenario()
	return Status{
		Name: "air", Version: cli.Version(), Instance: a.instance, Flags: a.flags, Settings: scenario.LinkSettings(&s),
		Radio: Radio{Name: "the virtual air", RateHz: s.RateHz, FreqHz: s.FreqHz, Up: true},
	}, nil
}
