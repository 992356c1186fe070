package daemon

import (
	"bytes"
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/alecthomas/kong"
	"go.uber.org/zap"

	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/payload"
	"tandem/cmd/internal/spool"
	"tandem/node"
	"tandem/radio"
)

// liveRadio is its own backend. The test's node never reads it.
type liveRadio struct{ radio.Radio }

func (liveRadio) kind() string                                         { return "live" }
func (r liveRadio) open(context.Context, request) (radio.Radio, error) { return r, nil }
func (liveRadio) Info() radio.Info                                     { return radio.Info{Live: true} }
func (liveRadio) Close() error                                         { return nil }

type nodeFunc func()

func (f nodeFunc) Run(context.Context) error { f(); return nil }
func (nodeFunc) Totals() node.Totals         { return node.Totals{} }

// Nothing reads either FIFO until the node has finished, so a node that waited would deadlock.
func TestStalledReadersCostALiveNodeOnlyWholeFrames(t *testing.T) {
	const frames, frameBytes = 40000, 200
	dir := t.TempDir()
	outPath := filepath.Join(dir, "out")
	flags := &Flags{Radio: "live:", Events: filepath.Join(dir, "events"), Report: filepath.Join(dir, "report"),
		Plugins: kong.Plugins{liveRadio{}}}
	read := map[string]chan []byte{outPath: make(chan []byte, 1), flags.Events: make(chan []byte, 1)}
	for path := range read {
		if err := syscall.Mkfifo(path, 0o666); err != nil {
			t.Fatal(err)
		}
	}

	var out payload.Output
	err := Run(t.Context(), zap.NewNop(), cli.Invocation{}, flags, Job{
		Role: Destination,
		CreateOutput: func(ctx context.Context, options spool.Options) (_ payload.Output, err error) {
			out, err = payload.Create(ctx, outPath, options, zap.NewNop())
			return out, err
		},
		NewNode: func(_ radio.Radio, observer node.Observer) (Node, error) {
			return nodeFunc(func() {
				for range frames {
					observer.Frame(&node.Event{Result: node.OK})
					if _, err := out.Write(make([]byte, frameBytes)); err != nil {
						t.Error(err)
					}
				}
				for path, result := range read {
					go func() {
						data, _ := os.ReadFile(path)
						result <- data
					}()
				}
			}), nil
		},
	})
	if err != nil {
		t.Fatal(err)
	}

	var report Report
	text, _ := os.ReadFile(flags.Report)
	if err := json.Unmarshal(text, &report); err != nil {
		t.Fatal(err)
	}
	if got := int64(len(<-read[outPath])); report.OutDropped == 0 || got != (frames-report.OutDropped)*frameBytes {
		t.Errorf("%d bytes came out, with %d frames dropped", got, report.OutDropped)
	}
	if got := int64(bytes.Count(<-read[flags.Events], []byte("}\n"))); report.EventsDropped == 0 || got != frames-report.EventsDropped {
		t.Errorf("%d events came out, with %d dropped", got, report.EventsDropped)
	}
}

// watchedRadio notes how it is closed.
type watchedRadio struct {
	liveRadio
	ctx     context.Context
	stopped bool
}

func (r *watchedRadio) open(ctx context.Context, _ request) (radio.Radio, error) {
	r.ctx = ctx
	return r, nil
}

func (r *watchedRadio) Close() error { r.stopped = r.ctx.Err() != nil; return nil }

func TestAPanicStopsTheRadio(t *testing.T) {
	r := &watchedRadio{}
	defer func() {
		if fault := recover(); fault != "a bug" || !r.stopped {
			t.Errorf("the panic was %v, and the radio stopped: %v", fault, r.stopped)
		}
	}()
	_ = Run(t.Context(), zap.NewNop(), cli.Invocation{}, &Flags{Radio: "live:", Plugins: kong.Plugins{r}}, Job{
		Role:    Source,
		NewNode: func(radio.Radio, node.Observer) (Node, error) { return nodeFunc(func() { panic("a bug") }), nil },
	})
}
