package driverhost

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/zap"

	"tandem/radio"
	"tandem/radio/soapy"
)

const (
	rateHz   = 1e6
	fakeArgs = "driver=fake,dir="
)

func TestMain(m *testing.M) {
	serveIfChild(openFake)
	os.Exit(m.Run())
}

// fake is the radio in a test's children. It keeps a diary in the folder that Args names.
// It is absent while that has a file "away", and a file "crash" makes one opening crash.
// Each sample holds its own time and antenna.
type fake struct {
	opening
	dir  string
	next int64

	mu     sync.Mutex
	gains  radio.Gains
	late   int64
	sender context.Context
}

func openFake(_ context.Context, o opening) (controlled, findings, error) {
	if o.Job == jobFind {
		return nil, findings{Selectors: filepath.SplitList(os.Getenv("FAKE_RADIOS")), Asked: []string{"fake"}}, nil
	}
	f := &fake{opening: o, dir: strings.TrimPrefix(o.Options.Args, fakeArgs), sender: context.Background()}
	f.gains = radio.Gains{Tx: o.Options.TxGain, Rx: o.Options.RxGain}
	if _, err := os.Stat(filepath.Join(f.dir, "away")); err == nil {
		return nil, findings{}, errors.New("no such radio")
	}
	if os.Remove(filepath.Join(f.dir, "crash")) == nil {
		panic("the driver's own fault")
	}
	if o.Job == jobProbe {
		f.note("reset")
		return nil, findings{Device: soapy.Device{Args: o.Options.Args, Name: "fake"}}, nil
	}
	f.note("open %s", f.gains.Tx)
	o.Options.Log.Info("opened", zap.String("z", "<1>"), zap.Duration("a", time.Second))
	fmt.Println("a driver's own print")
	return f, findings{}, nil
}

func (f *fake) note(format string, args ...any) {
	if diary, err := os.OpenFile(filepath.Join(f.dir, "diary"), os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o600); err == nil {
		defer diary.Close()
		fmt.Fprintf(diary, format+"\n", args...)
	}
}

func (f *fake) Info() radio.Info {
	info := radio.Info{Name: "fake", RateHz: rateHz, Timed: true, Live: !f.Options.Synchronous, Lockstep: f.Options.Synchronous}
	if f.Config.Receive {
		info.RxChannels = f.Config.Channels
	}
	if f.Config.Transmit {
		info.TxChannels = f.Config.Channels
	}
	return info
}

// Read gives blocks of a millisecond, as fast as they are taken.
func (f *fake) Read(ctx context.Context, dst [][]complex64) (radio.Block, error) {
	block := radio.Block{At: f.next, N: 1000}
	for antenna, x := range dst {
		for i := range block.N {
			x[i] = complex(float32(f.next+int64(i)), float32(antenna))
		}
	}
	f.next += int64(block.N)
	return block, ctx.Err()
}

func (f *fake) Send(ctx context.Context, b radio.Burst) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.sender = ctx
	switch last := b.Samples[len(b.Samples)-1]; {
	case b.At < f.Earliest():
		f.late++
		return radio.ErrLate
	case len(last) < 100:
		f.note("burst %d %v", b.At, last[len(last)-1])
	}
	return nil
}

// Silence waits for ever, for a time that is far off.
func (f *fake) Silence(ctx context.Context, until int64) error {
	if until > 1e12 {
		f.note("waiting")
		<-ctx.Done()
	}
	return ctx.Err()
}

func (f *fake) Earliest() int64 { return 500 }

func (f *fake) Stats() radio.Stats {
	f.mu.Lock()
	defer f.mu.Unlock()
	return radio.Stats{LateBursts: f.late}
}

func (f *fake) Close() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.note("close, cut short: %v", f.sender.Err() != nil)
	return nil
}

func (f *fake) CheckGains(g radio.Gains) (float64, error) {
	if g.Tx == "99" {
		return 0, errors.New("too loud")
	}
	return 7, nil
}

func (f *fake) SetGains(_ context.Context, g radio.Gains) error {
	_, err := f.CheckGains(g)
	if err == nil {
		f.gains = g
	}
	return err
}

func (f *fake) Gains() radio.Gains { return f.gains }

// rig is the parent's side of a fake.
type rig struct {
	*host
	t   testing.TB
	dir string
}

func newRig(t testing.TB, cfg radio.Config, opts soapy.Options) rig {
	dir := t.TempDir()
	cfg.RateHz, cfg.FreqHz, cfg.Channels = rateHz, 1e9, max(cfg.Channels, 1)
	opts.Args, opts.TxGain = fakeArgs+dir, "10"
	r, err := Open(t.Context(), cfg, opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = r.Close() })
	return rig{r.(*host), t, dir}
}

func (r rig) diary() string {
	text, _ := os.ReadFile(filepath.Join(r.dir, "diary")) // not there yet is the same as empty
	return string(text)
}

func (r rig) until(what string, done func() bool) {
	r.t.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			r.t.Fatalf("waited in vain until %s:\n%s", what, r.diary())
		}
	}
}

// unplug kills the child, and keeps the next ones from opening the radio until replug.
func (r rig) unplug() (replug func()) {
	away := filepath.Join(r.dir, "away")
	if err := os.WriteFile(away, nil, 0o600); err != nil {
		r.t.Fatal(err)
	}
	p, _, _ := r.current()
	p.kill()
	r.until("the radio is down", func() bool { return r.Stats().Down })
	return func() { _ = os.Remove(away) }
}
