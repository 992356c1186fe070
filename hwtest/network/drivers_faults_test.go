//go:build radios

package network

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"
	"time"

	"tandem/hwtest/standin"
	"tandem/node"
)

// chain is a source, one relay and a destination that hears only the relay, all on one model.
func (r rig) chain(model standin.Model, in payload) (all [3]station) {
	const logs = "--log-format json "
	all[2] = r.start("destination", model, logs)
	all[1] = r.start("relay1", model, logs)
	all[0] = r.start("source", model, logs+"--relays 1 "+strings.Join(in.flags(), " ")+slowly)
	more(all[2].daemon, 1)
	return all
}

// outage unplugs a radio until its daemon has looked for it, and returns how long frames take to
// flow once it is back.
func (s station) outage(destination station) time.Duration {
	s.t.Helper()
	looked := s.said("still waiting")
	s.usb.Cause("unplugged")
	s.until("it looks for its radio", func() bool { return s.said("still waiting") > looked })
	time.Sleep(500 * time.Millisecond) // for the frames in flight
	before := destination.heardFrom(1)
	s.usb.Replug()
	back := time.Now()
	s.until("frames flow again", func() bool { return destination.heardFrom(1) > before+2 })
	return time.Since(back)
}

// stopChain requires an output that is right and in order, totals that cover it all, and tidy logs.
func stopChain(t *testing.T, all [3]station, in payload) (totals [3]node.Totals) {
	for i, s := range all {
		totals[i] = s.stop()
		said := map[string]int{}
		for line := range bytes.Lines(s.read("log")) {
			var entry struct{ Level, Message string }
			if err := json.Unmarshal(line, &entry); err != nil {
				t.Errorf("%s logged %q", s.name, line)
			}
			said[entry.Message]++
			if entry.Level == "error" && said[entry.Message] == 10 {
				t.Errorf("%s says again and again: %s", s.name, entry.Message)
			}
		}
	}
	if frames, _ := in.delivered(t, all[2].read("out")); int64(frames) != totals[2].FramesOK {
		t.Errorf("%d frames were written, and %d counted", frames, totals[2].FramesOK)
	}
	return totals
}

func TestRealDriversAreUnpluggedInEachRole(t *testing.T) {
	const promised, tries = 5 * time.Second, 5 // a busy host gets another chance
	onEachRadio(t, func(t *testing.T, model standin.Model) {
		in := newPayload(t, 20000, 100)
		all := newRig(t, rigScenario(), 1).chain(model, in)
		var outages [3]int64
		for i, s := range all {
			took := promised + 1
			for ; took > promised && outages[i] < tries; outages[i]++ {
				took = s.outage(all[2])
				t.Logf("%s: frames flowed %v after its radio was back", s.name, took.Round(10*time.Millisecond))
			}
			if took > promised {
				t.Errorf("%s never came back within %v", s.name, promised)
			}
		}
		for i, totals := range stopChain(t, all, in) {
			if totals.Reopens < outages[i] {
				t.Errorf("%s, after %d outages: %+v", all[i].name, outages[i], totals)
			}
		}
	})
}

func TestRealDriversHangAbortOverflowAndAreLate(t *testing.T) {
	onEachRadio(t, func(t *testing.T, model standin.Model) {
		in := newPayload(t, 20000, 100)
		all := newRig(t, rigScenario(), 1).chain(model, in)
		source, relay, destination := all[0], all[1], all[2]
		source.usb.Cause("late")
		destination.usb.Cause("overflow")
		more(destination.daemon, 1)

		source.usb.Cause("abort")
		relay.usb.Cause("hang")
		for _, s := range []station{source, relay} {
			s.until("its driver is replaced", func() bool { return s.said("driver failed") > 0 && s.said("is back") > 0 })
		}
		more(destination.daemon, 1)
		totals := stopChain(t, all, in)
		if totals[0].LateBursts == 0 || totals[0].Reopens == 0 || totals[1].Reopens == 0 || totals[2].Overflows == 0 {
			t.Errorf("a fault was not counted: %+v", totals)
		}
		if relay.said("has not returned") == 0 {
			t.Error("the relay did not say that its driver hung")
		}
	})
}

func TestRealDriversAbortDuringAListing(t *testing.T) {
	onEachRadio(t, func(t *testing.T, model standin.Model) {
		usb := newRig(t, rigScenario(), 1).bench.Plug("relay1", model, 1)
		// The fault strikes with the air's next block, which a quick listing may not wait for.
		for range 10 {
			usb.Cause("abort")
			out, code := runHWTest(t, usb.Env, "list --radio soapy:driver="+string(model))
			if code == 0 {
				continue
			}
			if code != 1 || !bytes.Contains(out, []byte("the driver's process ended")) || bytes.Contains(out, []byte("goroutine")) {
				t.Errorf("exit code %d", code)
			}
			return
		}
		t.Error("the driver never aborted")
	})
}
