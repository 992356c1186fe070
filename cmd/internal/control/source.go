package control

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"strings"
	"sync"
	"time"

	"go.uber.org/zap"

	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/formatflags"
	"tandem/node"
	"tandem/radio"
)

// format is a source's part. It keeps the flags given so far, so that a change means just what the
// flag would have meant at the start.
type format struct {
	source     *node.Source
	info       radio.Info
	given      map[string]string
	deviceRate *cli.Hertz
	now        Settings
}

func newFormat(source *node.Source, info radio.Info, flags map[string]string) (*format, error) {
	f := &format{source: source, info: info, given: map[string]string{}}
	maps.Copy(f.given, flags)
	if text, given := flags["device-rate"]; given {
		f.deviceRate = new(cli.Hertz)
		if err := f.deviceRate.UnmarshalText([]byte(text)); err != nil {
			return nil, err
		}
	}
	now, frameBytes := source.Format()
	f.now = describeFormat(now, frameBytes, f.given)
	return f, nil
}

// describeFormat gives nil for the two settings whose defaults follow the scheme.
func describeFormat(f node.Format, frameBytes int, given map[string]string) Settings {
	s := Settings{
		"scheme": f.Scheme, "mod": f.Mod.String(), "fec": f.FEC.String(), "relays": nil, "max-delay": nil,
		"turnaround": f.Turnaround.String(), "batch": float64(max(f.Batch, 1)), "frame-bytes": float64(frameBytes),
	}
	if _, ok := given["relays"]; ok {
		s["relays"] = float64(f.Relays)
	}
	if _, ok := given["max-delay"]; ok {
		s["max-delay"] = float64(f.MaxDelaySamples)
	}
	return s
}

func (f *format) settings() Settings { return f.now }

func (f *format) prepare(changes Settings) (Settings, func(context.Context) error, error) {
	given := maps.Clone(f.given)
	for key, value := range changes {
		given[key] = Text(value)
		if value == nil && (key == "relays" || key == "max-delay") {
			delete(given, key)
		}
	}
	before, frameBytes := f.source.Format()
	if value, ok := changes["frame-bytes"]; ok {
		n, whole := cli.ParseWhole(Text(value))
		if !whole {
			return nil, nil, fmt.Errorf("frame-bytes %s is not a whole number", Text(value))
		}
		frameBytes = int(n)
	}
	flags, isGiven, err := formatflags.Parse(given)
	if err != nil {
		return nil, nil, err
	}
	after, err := flags.Format(isGiven, f.info, f.deviceRate, frameBytes)
	if err != nil {
		return nil, nil, err
	}
	after.Network = before.Network
	if err := f.source.CheckFormat(after, frameBytes); err != nil {
		return nil, nil, conflict(err)
	}
	described := describeFormat(after, frameBytes, given)
	return described, func(context.Context) error {
		f.given, f.now = given, described
		return f.source.Configure(after, frameBytes)
	}, nil
}

// orders is the part of a source that sends the test pattern.
type orders struct {
	source *node.Source
	log    *zap.Logger
	mu     *sync.Mutex // the panel's

	lease time.Duration // 0 for none
	timer *time.Timer
}

const minLease, maxLease = 100 * time.Millisecond, time.Hour

func (o *orders) settings() Settings { return describeOrder(o.source.Progress().Frames, o.lease) }

func describeOrder(frames int64, lease time.Duration) Settings {
	s := Settings{"frames": float64(frames), "lease": nil}
	if frames < 0 {
		s["frames"] = "forever"
	}
	if lease > 0 {
		s["lease"] = lease.String()
	}
	return s
}

func (o *orders) prepare(changes Settings) (Settings, func(context.Context) error, error) {
	var err error
	frames, lease := o.source.Progress().Frames, time.Duration(0)
	value, ordered := changes["frames"]
	if ordered {
		if frames, err = parseFrames(Text(value)); err != nil {
			return nil, nil, err
		}
	}
	if value := changes["lease"]; value != nil {
		lease, err = time.ParseDuration(Text(value))
		if err != nil || lease < minLease || lease > maxLease {
			return nil, nil, fmt.Errorf("lease must be a time from %v to %v, such as \"2s\"", minLease, maxLease)
		}
	}
	return describeOrder(frames, lease), func(context.Context) error {
		switch {
		case ordered && frames == 0:
			o.source.Halt()
		case ordered:
			o.source.Order(frames)
		}
		o.renew(lease)
		return nil
	}, nil
}

func parseFrames(text string) (int64, error) {
	if strings.EqualFold(text, "forever") {
		return -1, nil
	}
	frames, whole := cli.ParseWhole(text)
	if !whole || frames < 0 {
		return 0, errors.New(`frames must be a count, 0 to stop, or "forever"`)
	}
	return frames, nil
}

// renew stops the run after so long, unless it is called again first.
func (o *orders) renew(lease time.Duration) {
	if o.timer != nil {
		o.timer.Stop()
	}
	o.lease, o.timer = lease, nil
	if lease == 0 {
		return
	}
	var timer *time.Timer
	timer = time.AfterFunc(lease, func() {
		o.mu.Lock()
		defer o.mu.Unlock()
		if o.timer != timer { // renewed while this waited for the lock
			return
		}
		o.renew(0)
		if !o.source.Progress().Over {
			o.source.Halt()
			o.log.Warn("the run's lease was not renewed, so the source has stopped")
		}
	})
	o.timer = timer
}
