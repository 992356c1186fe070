package network

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"tandem/channel"
	"tandem/cmd/internal/scenario"
	"tandem/radio/air"
)

// TestSoakPastTheWrap keeps the source unheard for more than half of its 16-bit sequence numbers,
// or more than all of them. Every frame from before and after must arrive.
func TestSoakPastTheWrap(t *testing.T) {
	if *soakFrames == 0 {
		t.Skip("run by `make soak`")
	}
	const after = 1000
	for _, c := range []struct {
		name, scheme    string
		startLate       bool // the relays and the destination, which otherwise listen throughout
		before, unheard int
	}{
		{"late start", "tr-ofdm", true, 0, 33_100},
		{"late start just before the wrap", "tr-ofdm", true, 0, 65_500},
		{"link comes up late", "tr-ofdm", false, 0, 33_100},
		{"outage", "tr-ofdm", false, 500, 41_000},
		{"outage with decoding relays", "otp-df", false, 500, 41_000},
		{"outage that ends on numbers just delivered", "tr-ofdm", false, 500, 65_530},
		{"outage of more than a wrap", "tr-ofdm", false, 500, 66_000},
	} {
		t.Run(c.name, func(t *testing.T) {
			l := newLinkTrial(t, c.scheme)
			if !c.startLate {
				l.join(daemons[1:]...)
			}
			l.join("source")
			l.feed(c.before)
			l.waitFor("the frames before the outage", func() bool { return l.ledger.count(0, l.fed) == c.before })
			l.feedUnheard(c.unheard)
			if c.startLate {
				l.join(daemons[1:]...)
			}
			first := l.feed(after)
			l.end()

			if leaked := l.ledger.count(c.before, first); leaked > 0 {
				t.Errorf("%d frames arrived from a muted source", leaked)
			}
			arrived := l.ledger.count(first, l.fed)
			t.Logf("%d frames unheard, then %d of %d arrived", c.unheard, arrived, after)
			if arrived != after {
				t.Errorf("%d frames were lost, with no fault%s", after-arrived, l.logTails())
			}
		})
	}
}

// linkTrial is a trial of tiny frames whose air runs in this process, so that a link can be cut.
type linkTrial struct {
	*trial
	air *air.Air
}

func newLinkTrial(t *testing.T, scheme string) linkTrial {
	const tinyBytes = 12
	tr := &trial{ledger: &ledger{t: t, size: tinyBytes}, network: newNetwork(t, map[string]string{
		"source":      fmt.Sprintf("--in - --frame-bytes %d --scheme %s", tinyBytes, scheme),
		"destination": "--out -",
	})}
	file, err := os.Create(filepath.Join(tr.dir, "air.log"))
	tr.check(err)
	log := zap.New(zapcore.NewCore(zapcore.NewConsoleEncoder(zap.NewDevelopmentEncoderConfig()), file, zap.InfoLevel))
	builtIn, err := scenario.Load("")
	tr.check(err)
	medium, err := air.New(builtIn, air.Config{
		Lockstep: true, Once: true, WaitFor: []string{"source"}, Patience: hangLimit, Log: log,
		Turnaround: 100 * time.Millisecond, // the air advances in tenths of it, and long steps are quicker
	})
	tr.check(err)
	t.Chdir(tr.dir) // a socket's path is limited to about 100 bytes, which the folder's may pass
	listener, err := air.Listen("air.sock")
	tr.check(err)

	ctx, stop := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { _ = medium.Serve(ctx, listener) })
	running.Go(func() { _ = medium.Run(ctx) })
	t.Cleanup(func() {
		stop()
		running.Wait()
		_ = file.Close()
	})
	return linkTrial{tr, medium}
}

func (l linkTrial) join(names ...string) {
	l.Helper()
	joined := l.logged("node joined") + len(names)
	for _, name := range names {
		l.start(name, l.ledger)
	}
	l.waitFor("every node", func() bool { return l.logged("node joined") >= joined })
}

// feedUnheard mutes the source for exactly so many frames. The listeners get noise, and no overflow.
func (l linkTrial) feedUnheard(frames int) {
	l.Helper()
	l.settle()
	l.muteSource(true)
	bursts := l.air.Stats().Bursts + int64(frames)
	l.feed(frames)
	l.waitFor("the unheard frames", func() bool { return l.air.Stats().Bursts >= bursts })
	l.settle()
	l.muteSource(false)
}

// settle lets the bursts that the air has been given pass. An idle source keeps time moving.
func (l linkTrial) settle() {
	l.Helper()
	const seconds = 0.5
	until := l.air.Stats().Samples + int64(seconds*l.air.Scenario().RateHz)
	l.waitFor("the air to move on", func() bool { return l.air.Stats().Samples >= until })
}

func (l linkTrial) muteSource(muted bool) {
	l.Helper()
	l.check(l.air.Update(func(s *channel.Scenario) {
		for i := range s.Nodes {
			s.Nodes[i].Muted = muted && s.Nodes[i].Name == "source"
		}
	}))
}
