package soapy_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"go.uber.org/zap/zaptest/observer"

	"tandem/radio"
	"tandem/radio/soapy"
)

// After the fault, a burst that comes back at its own time shows that both directions still agree.
func TestTimeSurvivesAFault(t *testing.T) {
	for _, c := range []struct {
		model       string
		least, most int64 // samples lost
		reopens     int64
	}{
		{"usrp,overflow_at=0.02", ms(30), ms(35), 0},
		{"lime,gap_at=0.02", ms(30), ms(35), 0},
		{"lime,reset_at=0.02", ms(1000), ms(1000), 0},
		{"usrp,stall_at=0.02", 1, 1 << 40, 1},
		{"usrp,unplug_at=0.02,unplug_for=0.04", 1, 1 << 40, 1},
		{"lime,unplug_at=0.02,unplug_for=0.12", 1, 1 << 40, 1},
	} {
		t.Run(c.model, func(t *testing.T) {
			t.Parallel()
			b := newBench(t)
			r := b.open(c.model+",delay=0", relay, soapy.Options{})
			_, losses := record(t.Context(), t, r, ms(45))
			if len(losses) != 1 || losses[0].Deaf || int64(losses[0].N) < c.least || int64(losses[0].N) > c.most {
				t.Errorf("losses: %+v", losses)
			}
			burst := noise(r.Earliest()+ms(10), 2000)
			send(t, r, burst)
			if heard, _ := record(t.Context(), t, r, burst.At+2000); !(mismatch(heard, burst.At, burst) < 0.002) {
				t.Error("the next burst did not leave at its time")
			}
			if stats := r.Stats(); stats.Reopens != c.reopens || stats.Down || int64(len(b.Trace("radio", "gain tx"))) != 1+c.reopens {
				t.Errorf("%+v, with the gain set by %q", stats, b.Trace("radio", "gain tx"))
			}
		})
	}
}

func TestHackRFOverflowHasAGuessedSize(t *testing.T) {
	r := newBench(t).open("hackrf,overflow_at=0.02", receiver, soapy.Options{})
	if _, losses := record(t.Context(), t, r, ms(100)); len(losses) != 1 || losses[0].Deaf || losses[0].N < 131072/8 {
		t.Errorf("losses: %+v", losses)
	}
}

func TestSourceWaitsForItsRadio(t *testing.T) {
	for _, model := range []string{"usrp", "lime", "hackrf"} {
		t.Run(model, func(t *testing.T) {
			t.Parallel()
			b := newBench(t, "witness")
			heard := b.witness(ms(1000))
			r := b.open(model+",unplug_at=0.05,unplug_for=0.1", transmitter, soapy.Options{})
			burst := noise(r.Earliest()+ms(550), 1000)
			send(t, r, burst)
			closeWell(t, r)
			if r.Stats().Reopens != 1 || find(heard(), burst) < 0 {
				t.Errorf("%+v, or the burst was lost", r.Stats())
			}
		})
	}
}

func TestAnAbsentRadioDropsBurstsAndHeedsItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	core, logs := observer.New(zap.WarnLevel)
	log := zap.New(core, zap.Hooks(func(zapcore.Entry) error {
		if logs.FilterMessageSnippet("still waiting").Len() > 0 {
			cancel()
		}
		return nil
	}))
	r := newBench(t).open("usrp,unplug_at=0.02,unplug_for=1000", relay, soapy.Options{Log: log})
	record(ctx, t, r, ms(100))
	if err := r.Send(t.Context(), noise(r.Earliest(), 100)); !r.Stats().Down || !errors.Is(err, radio.ErrDropped) {
		t.Errorf("%+v, %v", r.Stats(), err)
	}
	if !slices.ContainsFunc(logs.All(), func(e observer.LoggedEntry) bool {
		return strings.Contains(fmt.Sprint(e.ContextMap()["error"]), "LIBUSB_TRANSFER_NO_DEVICE")
	}) {
		t.Errorf("the driver's reason was not logged: %v", logs.All())
	}
	closeWell(t, r)
}

func TestALimeSDRsGapCannotHideInsideARead(t *testing.T) {
	r := newBench(t).open("lime,delay=0,gap_at=0.04", relay, soapy.Options{})
	burst := noise(ms(29), 8000)
	send(t, r, burst)
	heard, losses := record(t.Context(), t, r, ms(80))
	if len(losses) != 1 {
		t.Fatalf("losses: %+v", losses)
	}
	kept := losses[0].At - int64(losses[0].N) - burst.At
	if kept < 100 || kept > 8000 {
		t.Fatalf("the gap is at sample %d of the burst", kept)
	}
	burst.Samples[0] = burst.Samples[0][:kept]
	if !(mismatch(heard, burst.At, burst) < 0.002) {
		t.Error("samples from after the gap were given times before it")
	}
}

// Counting at the rate that it reports would find a gap every 1.3 s.
func TestALimeSDRsTimestampsCountAtTheRequestedRate(t *testing.T) {
	if _, losses := record(t.Context(), t, newBench(t).open("lime", receiver, soapy.Options{}), ms(1500)); len(losses) > 0 {
		t.Errorf("losses: %+v", losses)
	}
}
