package driverhost

import (
	"context"
	"fmt"
	"time"

	"go.uber.org/zap"

	"tandem/radio/soapy"
)

// resetLimit bounds the last attempt to stop a transmitter whose driver has died.
const resetLimit = 4 * time.Second

// List is [soapy.List], with one child for the search and one for each radio. So a driver that
// fails on its radio hides no other.
func List(ctx context.Context, log *zap.Logger) (devices []soapy.Device, asked []string, err error) {
	p, _, err := launch(ctx, opening{Job: jobFind}, log)
	if p == nil || p.crashed() {
		return nil, nil, fmt.Errorf("cannot search for radios, so name one with --radio: %w", err)
	}
	for _, selector := range p.closed.Found.Selectors {
		if ctx.Err() == nil {
			devices = append(devices, Probe(ctx, selector, log))
		}
	}
	return devices, p.closed.Found.Asked, err
}

// Probe is [soapy.Probe], in a child.
func Probe(ctx context.Context, args string, log *zap.Logger) soapy.Device {
	p, _, err := launch(ctx, probing(args), log)
	if err == nil {
		return p.closed.Found.Device
	}
	if p.crashed() && reset(args) != nil {
		err = fmt.Errorf("%w; unplug the radio, which may have been left on", err)
	}
	return soapy.Device{Args: args, Err: err}
}

func probing(args string) opening {
	return opening{Job: jobProbe, Options: soapy.Options{Args: args}}
}

// reset opens and closes a radio whose driver died. A HackRF transmits until then.
func reset(args string) error {
	ctx, cancel := context.WithTimeout(context.Background(), resetLimit)
	defer cancel()
	_, _, err := launch(ctx, probing(args), zap.NewNop())
	return err
}
