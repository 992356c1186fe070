package radiotest

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"

	"tandem/channel"
	"tandem/radio"
	"tandem/radio/air"
)

// verdict keeps a check's failures from the test that runs it.
type verdict struct {
	testing.TB
	mu       sync.Mutex
	failures string
}

func (v *verdict) Errorf(format string, args ...any) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.failures += fmt.Sprintf(format, args...) + "\n"
}

func (v *verdict) Failed() bool {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.failures != ""
}

// lossy sends zeros in place of some bursts. It claims to be live, but is on a lockstep air, so
// that a busy machine adds no loss of its own.
type lossy struct {
	radio.Radio
	blanks  func() bool
	reports bool
	stats   radio.Stats
}

func (l *lossy) Info() radio.Info {
	info := l.Radio.Info()
	info.Live, info.Lockstep = true, false
	return info
}

func (l *lossy) Stats() radio.Stats { return l.stats }

func (l *lossy) Send(ctx context.Context, b radio.Burst) error {
	if l.blanks() {
		b.Samples = [][]complex64{make([]complex64, len(b.Samples[0]))}
		if l.reports {
			l.stats.LateBursts++
		}
	}
	return l.Radio.Send(ctx, b)
}

// judge runs the delivery check on a lossy transmitter.
func judge(t *testing.T, blanks func() bool, reports bool) (failures string, tries int) {
	const tx, rx = string(Transmitter), string(Receiver)
	pair := channel.Scenario{
		RateHz: 2e5, FreqHz: 915e6,
		Nodes: []channel.Node{{Name: tx}, {Name: rx}}, Links: []channel.Link{{From: tx, To: rx}},
	}
	var airs sync.WaitGroup
	t.Cleanup(airs.Wait)
	v := &verdict{TB: t}
	checkDelivery(v, func() Rig {
		tries++
		a, err := air.New(pair, air.Config{Lockstep: true, Patience: hang, WaitFor: []string{tx, rx}})
		if err != nil {
			t.Fatal(err)
		}
		airs.Go(func() { _ = a.Run(t.Context()) })
		return Rig{Open: func(role Role, cfg radio.Config) (radio.Radio, error) {
			r, err := a.Open(string(role), cfg)
			return &lossy{Radio: r, blanks: blanks, reports: reports}, err
		}}
	})
	return v.failures, tries
}

func TestABackendThatSilentlyBlanksBurstsFails(t *testing.T) {
	for seed := range uint64(10) {
		random := rand.New(rand.NewPCG(seed, 0))
		failures, tries := judge(t, func() bool { return random.Float64() < 0.4 }, false)
		if !strings.Contains(failures, "and heard") || tries != 1 {
			t.Errorf("seed %d: %d tries gave %q", seed, tries, failures)
		}
	}
}

func TestOnlyAReportedLossIsTriedAgain(t *testing.T) {
	for _, reports := range []bool{false, true} {
		sent := 0
		failures, tries := judge(t, func() bool { sent++; return sent == 5 }, reports)
		if passed := failures == ""; passed != reports || (tries == 2) != reports {
			t.Errorf("reported %v: %d tries gave %q", reports, tries, failures)
		}
	}
}

func TestABackendThatAlwaysReportsALossFails(t *testing.T) {
	if failures, _ := judge(t, func() bool { return true }, true); !strings.Contains(failures, "in all") {
		t.Errorf("got %q", failures)
	}
}
