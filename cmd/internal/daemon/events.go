package daemon

import (
	"context"
	"encoding/json"
	"math"
	"time"

	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/spool"
	"tandem/node"
)

// eventFile writes --events.
type eventFile struct {
	out     *spool.Writer
	encoder *json.Encoder
	live    bool
	line    struct {
		node.Event
		// Only a live radio has this, so that a replay's events are the same on every run.
		UnixTime float64 `json:"unix_time_s,omitempty"`
	}
}

func createEventFile(ctx context.Context, path string, options spool.Options) (*eventFile, error) {
	out, err := spool.Create(ctx, path, options)
	if err != nil {
		return nil, cli.About("--events", err)
	}
	return &eventFile{out: out, encoder: json.NewEncoder(out), live: options.Lossy}, nil
}

func (f *eventFile) add(e *node.Event) {
	f.line.Event = forPrint(e, f.line.Heard)
	if f.live {
		f.line.UnixTime = float64(time.Now().UnixMilli()) / 1e3
	}
	_ = f.encoder.Encode(&f.line) // only writing can fail, and close reports that
}

func (f *eventFile) close() error { return cli.About("--events", f.out.Close()) }

// forPrint copies an event, with its measurements rounded and finite. The copy's Heard reuses heard.
func forPrint(e *node.Event, heard []node.Arrival) node.Event {
	c := *e
	c.Payload, c.Symbols, c.Heard = nil, nil, append(heard[:0], e.Heard...)
	for i := range c.Heard {
		a := &c.Heard[i]
		for _, value := range [...]*float64{&a.SNRdB, &a.LevelDB, &a.CFOHz, &a.DelaySamples, &a.FirstHopSNRdB} {
			*value = printable(*value)
		}
	}
	return c
}

// printable rounds to hundredths. JSON has no NaN, and no infinity for a noiseless file's SNR.
func printable(value float64) float64 {
	switch {
	case math.IsInf(value, 0):
		return math.Copysign(999, value)
	case math.IsNaN(value), math.Abs(value) < 0.005: // and no -0
		return 0
	}
	return math.Round(value*100) / 100
}
