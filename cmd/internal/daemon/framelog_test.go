package daemon

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"go.uber.org/zap/zaptest/observer"

	"tandem/cmd/internal/spool"
	"tandem/node"
)

func okEvent() *node.Event {
	return &node.Event{Result: node.OK, Count: 1, Heard: []node.Arrival{{ID: 2, SNRdB: 21.456, DelaySamples: 3, CFOHz: -1200}}}
}

func TestFrameLogIsLimitedButWarningsHaveTheirOwnAllowance(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		core, logs := observer.New(zap.InfoLevel)
		l := newFrameLog(zap.New(core), false)
		for range 1000 {
			l.add(okEvent())
		}
		l.add(&node.Event{Result: node.Late, Reason: "slow"})
		time.Sleep(lineInterval)
		l.add(okEvent())
		lines := logs.All()
		if len(lines) != burstLines+2 {
			t.Fatalf("got %d lines", len(lines))
		}
		if late := lines[burstLines]; late.Level != zap.WarnLevel || late.ContextMap()["reason"] != "slow" {
			t.Errorf("the late frame gave %v", late)
		}
		got, _ := json.Marshal(lines[burstLines+1].ContextMap())
		if want := `{"relay2":{"cfo_hz":-1200,"delay_samples":3,"snr_db":21.46},"seq":0,"unlogged":990}`; string(got) != want {
			t.Errorf("got %s, want %s", got, want)
		}
	})
}

func TestUnloggedFramesDoNotAllocate(t *testing.T) {
	for _, level := range []zapcore.Level{zap.InfoLevel, zap.WarnLevel} {
		core, _ := observer.New(level)
		l, e := newFrameLog(zap.New(core), false), okEvent()
		l.infos.full = time.Now().Add(time.Hour)
		if allocations := testing.AllocsPerRun(100, func() { l.add(e) }); allocations != 0 {
			t.Errorf("at %v: %v allocations a frame", level, allocations)
		}
	}
}

// A node that waited for the log would deadlock here.
func TestLiveNodeDoesNotWaitForTheLog(t *testing.T) {
	release := make(chan struct{})
	core, logs := observer.New(zap.DebugLevel)
	l := newFrameLog(zap.New(core, zap.Hooks(func(zapcore.Entry) error { <-release; return nil })), true)
	for range 5000 {
		l.add(okEvent())
	}
	close(release)
	l.close()
	if logs.Len() == 0 || int64(logs.Len())+l.infos.refused > 5000 || l.infos.refused == 0 {
		t.Errorf("%d lines logged, and %d counted as not", logs.Len(), l.infos.refused)
	}
}

func TestEventsAreJSONWhateverWasMeasured(t *testing.T) {
	path := filepath.Join(t.TempDir(), "events")
	f, err := createEventFile(t.Context(), path, spool.Options{})
	if err != nil {
		t.Fatal(err)
	}
	e := &node.Event{Result: node.OK, Heard: []node.Arrival{{SNRdB: math.Inf(1), LevelDB: math.Inf(-1), CFOHz: math.NaN()}}}
	f.add(e)
	if err := f.close(); err != nil {
		t.Fatal(err)
	}
	var got node.Event
	text, _ := os.ReadFile(path)
	if err := json.Unmarshal(text, &got); err != nil || got.Heard[0] != (node.Arrival{SNRdB: 999, LevelDB: -999}) {
		t.Errorf("got %s, %v", text, err)
	}
	if !math.IsNaN(e.Heard[0].CFOHz) {
		t.Error("the node's own event was changed")
	}
}
