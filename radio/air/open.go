package air

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"tandem/radio"
)

const (
	// startGrace lets a script start the air and its nodes together.
	startGrace   = 5 * time.Second
	firstBackOff = 10 * time.Millisecond
	lastBackOff  = 500 * time.Millisecond
)

// Open joins the air as the named node of its scenario, with no socket between. The radio's input
// ends when the air's run does, for either reason.
func (a *Air) Open(node string, cfg radio.Config) (radio.Radio, error) {
	if err := a.terms.check(cfg); err != nil {
		return nil, err
	}
	h := newHello(node, cfg)
	p, st, err := a.join(h)
	if err != nil {
		return nil, err
	}
	return newClient("air, node "+node, h, p, p.welcome(st), nil), nil
}

// Dial joins the air that is served at an address (see [Listen]) as the named node of its scenario.
// It waits up to 5 s for one to appear. If the air later vanishes, the radio keeps trying to join
// again, and then reports an overflow.
func Dial(ctx context.Context, address, node string, cfg radio.Config) (radio.Radio, error) {
	network, target, err := parseAddress(address)
	if err != nil {
		return nil, err
	}
	if node == "" || len(node) > mostNameBytes {
		return nil, fmt.Errorf("%q is no name for a node: use one from the air's scenario", node)
	}
	h := newHello(node, cfg)
	dial := func(ctx context.Context) (*remote, welcomeHead, error) {
		return connectWithBackOff(ctx, network, target, h)
	}
	grace, cancel := context.WithTimeout(ctx, startGrace)
	defer cancel()
	r, welcome, err := dial(grace)
	switch _, refused := errors.AsType[refusal](err); {
	case err == nil:
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case refused:
		return nil, fmt.Errorf("the air at %s: %w", address, err)
	default:
		return nil, fmt.Errorf("no air at %s (%w): start one with `tandem air --listen %s`", address, err, address)
	}
	if err := welcome.Terms.check(cfg); err != nil {
		r.leave(false)
		return nil, err
	}
	return newClient(fmt.Sprintf("air %s, node %s", address, node), h, r, welcome, dial), nil
}

func newHello(node string, cfg radio.Config) hello {
	return hello{name: node, receives: cfg.Receive, transmits: cfg.Transmit, antennas: cmp.Or(cfg.Channels, 1), hasGain: true}
}

func (t terms) check(cfg radio.Config) error {
	for _, v := range []struct {
		flag       string
		want, have float64
	}{{"rate", cfg.RateHz, t.RateHz}, {"freq", cfg.FreqHz, t.FreqHz}} {
		if v.want != 0 && !(math.Abs(v.want-v.have) < 1e-3) {
			return fmt.Errorf("the air's %[1]s is %.12[2]g, not %.12[3]g: leave --%[1]s out, or give it to `tandem air` too",
				v.flag, v.have, v.want)
		}
	}
	return nil
}

// connectWithBackOff tries until ctx ends or the air refuses for good. It returns the last error
// that ctx did not cause.
func connectWithBackOff(ctx context.Context, network, target string, h hello) (*remote, welcomeHead, error) {
	var last error
	for pause := firstBackOff; ; pause = min(2*pause, lastBackOff) {
		r, welcome, err := connect(ctx, network, target, h)
		if why, refused := errors.AsType[refusal](err); err == nil || refused && !why.retry {
			return r, welcome, err
		}
		if last == nil || ctx.Err() == nil {
			last = err
		}
		select {
		case <-ctx.Done():
			return nil, welcome, last
		case <-time.After(pause):
		}
	}
}
