package air

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"tandem/channel"
	"tandem/radio"
)

var (
	rxOnly = radio.Config{Receive: true}
	txOnly = radio.Config{Transmit: true}
	duplex = radio.Config{Receive: true, Transmit: true}
)

// chain links each node to the next, with no impairment at all.
func chain(names ...string) channel.Scenario {
	s := channel.Scenario{RateHz: 2e6, FreqHz: 915e6}
	for i, name := range names {
		s.Nodes = append(s.Nodes, channel.Node{Name: name})
		if i > 0 {
			s.Links = append(s.Links, channel.Link{From: names[i-1], To: name})
		}
	}
	return s
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// start runs an air, and serves it too unless the address is "".
func start(t testing.TB, s channel.Scenario, cfg Config, address string) (a *Air, bound string, stop func()) {
	t.Helper()
	if cfg.Patience == 0 {
		cfg.Patience = time.Hour
	}
	a = must(New(s, cfg))
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { _ = a.Run(ctx) })
	if address != "" {
		listener := must(Listen(address))
		bound = listener.Addr().String()
		running.Go(func() {
			if err := a.Serve(ctx, listener); err != nil {
				t.Error(err)
			}
		})
	}
	stop = func() { cancel(); running.Wait() }
	t.Cleanup(stop)
	return a, bound, stop
}

// socketPath avoids t.TempDir, whose names can be too long for a socket.
func socketPath(t testing.TB) string {
	dir := must(os.MkdirTemp("", "air"))
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return filepath.Join(dir, "s")
}

// join dials the address, or opens the air directly if there is none.
func join(t testing.TB, a *Air, address, node string, cfg radio.Config) radio.Radio {
	t.Helper()
	var r radio.Radio
	if address == "" {
		r = must(a.Open(node, cfg))
	} else {
		r = must(Dial(t.Context(), address, node, cfg))
	}
	t.Cleanup(func() { _ = r.Close() })
	return r
}

func steady(at int64, n int, value complex64) radio.Burst {
	return radio.Burst{At: at, Samples: [][]complex64{slices.Repeat([]complex64{value}, n)}}
}

func read(t testing.TB, r radio.Radio, n int) (radio.Block, []complex64) {
	t.Helper()
	x := make([]complex64, n)
	b, err := r.Read(t.Context(), [][]complex64{x})
	if err != nil {
		t.Fatal(err)
	}
	return b, x[:b.N]
}

// readSpan returns the samples between two times, which must come with no overflow.
func readSpan(t testing.TB, r radio.Radio, from, to int64) []complex64 {
	t.Helper()
	span := make([]complex64, to-from)
	for {
		b, x := read(t, r, 5000)
		if b.Overflow {
			t.Fatalf("overflow: %+v", b)
		}
		if skip := max(from-b.At, 0); skip < int64(b.N) {
			copy(span[b.At+skip-from:], x[skip:])
		}
		if b.At+int64(b.N) >= to {
			return span
		}
	}
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for begun := time.Now(); !done(); time.Sleep(time.Millisecond) {
		if time.Since(begun) > time.Minute {
			t.Fatalf("never saw %s", what)
		}
	}
}
