package daemon

import (
	"context"
	"encoding/json"
	"math"
	"os"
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
	detail  bool
	line    eventLine
}

type eventLine struct {
	node.Event
	// Only a live radio has this, so that a replay's events are the same on every run.
	UnixTime float64 `json:"unix_time_s,omitempty"`
}

func createEventFile(ctx context.Context, path string, options spool.Options) (*eventFile, error) {
	out, err := spool.Create(ctx, path, options)
	if err != nil {
		return nil, cli.About("--events", err)
	}
	if options.Append && endsInMidLine(path) {
		_, _ = out.Write([]byte("\n")) // close reports a failure
	}
	return &eventFile{out: out, encoder: json.NewEncoder(out), live: options.Lossy}, nil
}

// endsInMidLine finds what a power cut or a full disk left, which would spoil the next line too.
func endsInMidLine(path string) bool {
	info, err := os.Stat(path)
	if path == "-" || err != nil || !info.Mode().IsRegular() {
		return false
	}
	f, err := os.Open(path)
	if err != nil {
		return false
	}
	defer f.Close()
	var last [1]byte
	_, err = f.ReadAt(last[:], info.Size()-1)
	return err == nil && last[0] != '\n'
}

func (f *eventFile) add(e *node.Event) {
	f.line.Event = forPrint(e, f.line.Heard)
	if f.live {
		f.line.UnixTime = float64(time.Now().UnixMilli()) / 1e3
	}
	var line any = &f.line
	if f.detail {
		line = withDetail(&f.line, e)
	}
	_ = f.encoder.Encode(line) // only writing can fail, and close reports that
}

func (f *eventFile) close() error { return cli.About("--events", f.out.Close()) }

// forPrint copies an event, with its measurements rounded and finite. The copy's Heard reuses heard.
func forPrint(e *node.Event, heard []node.Arrival) node.Event {
	c := *e
	c.Payload, c.Symbols, c.Channels, c.Heard = nil, nil, nil, append(heard[:0], e.Heard...)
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
