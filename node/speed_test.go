package node

import (
	"context"
	"runtime"
	"runtime/debug"
	"testing"

	"tandem/frame"
	"tandem/radio"
)

// looped plays a tape several times over and throws away what is sent.
type looped struct {
	*tape
	times int
	lap   func(left int)
}

func (l *looped) Read(ctx context.Context, dst [][]complex64) (radio.Block, error) {
	if l.index == len(l.in[0]) && l.times > 1 {
		l.times, l.lost, l.index = l.times-1, l.lost+l.index, 0
		l.lap(l.times)
	}
	return l.tape.Read(ctx, dst)
}

func (l *looped) Send(context.Context, radio.Burst) error { return nil }
func (l *looped) Silence(context.Context, int64) error    { return nil }

type runner interface {
	Run(context.Context) error
	Totals() Totals
}

// roles returns a relay and a destination on recordings of so many frames, played times over.
func roles(t testing.TB, f Format, frames, times int, lap func(int)) map[string]runner {
	t.Helper()
	source := runSource(t, f, randomPayloads(1, frames, 1000)).out
	n := rough()
	n.snrDB = 28
	relay, err := NewRelay(&looped{newTape([][]complex64{noisy(source[0], 25)}, 1), times, lap}, RelayConfig{ID: 2})
	must(t, err)
	destination, err := NewDestination(&looped{newTape(n.carry(t, source), 0), times, lap}, DestinationConfig{})
	must(t, err)
	return map[string]runner{"relay": relay, "destination": destination}
}

func mallocs() uint64 {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stats.Mallocs
}

func TestNoAllocationPerFrame(t *testing.T) {
	const frames = 12
	// The count is the whole process's, and a new thread or a collection allocates too.
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	for _, name := range relayedSchemes {
		var before uint64
		for role, r := range roles(t, format(name), frames, 2, func(int) { before = mallocs() }) {
			must(t, r.Run(t.Context()))
			// The second lap is a new run of the source, which costs an allocation or two.
			if count := mallocs() - before; count > frames/2 || r.Totals().FramesOK != 2*frames {
				t.Errorf("%s %s: %d allocations in %d frames; totals %+v", name, role, count, frames, r.Totals())
			}
		}
		source := func(frames int64) float64 {
			return testing.AllocsPerRun(1, func() {
				s, err := NewSource(&looped{tape: newTape(nil, 1)}, SourceConfig{Format: format(name), FrameBytes: 1000, PatternFrames: frames})
				must(t, err)
				must(t, s.Run(context.Background()))
			})
		}
		if more := source(2+frames) - source(2); more > frames/2 {
			t.Errorf("%s source: %v allocations in %d frames", name, more, frames)
		}
	}
}

func BenchmarkSchemes(b *testing.B) {
	const frames = 20
	formats := map[string]Format{"tr-ofdm-uncoded": {Scheme: "tr-ofdm", Mod: format("").Mod, FEC: frame.FECNone, MaxDelaySamples: -1}}
	for _, name := range relayedSchemes {
		formats[name] = format(name)
	}
	for name, f := range formats {
		for _, role := range []string{"relay", "destination"} {
			b.Run(name+"/"+role, func(b *testing.B) {
				r := roles(b, f, frames, b.N/frames+1, func(int) {})[role]
				b.ResetTimer()
				must(b, r.Run(context.Background()))
				b.ReportMetric(float64(r.Totals().SamplesRead)/1e6/b.Elapsed().Seconds(), "MS/s")
			})
		}
	}
}
