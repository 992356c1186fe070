//go:build radios

package network

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"tandem/channel"
	"tandem/hwtest/standin"
	"tandem/node"
	"tandem/radio/air"
)

const (
	b210, lime = standin.B210, standin.LimeSDR
	rigRateHz  = 250e3
	// slowly leaves room for a busy host.
	slowly  = " --turnaround 100ms --max-duty 0.2 "
	pattern = " --frames forever --frame-bytes 100 "
)

// The gains at which the scenario's links have their strength, and the boards' own delays.
var (
	txGain     = map[standin.Model]string{b210: "60", lime: "34"}
	fixedDelay = map[standin.Model]string{b210: "57", lime: "28"}
)

// rig is a paced air whose nodes run Debian's UHD and LimeSuite. As with live, its tests wait for
// frames to arrive, and do not count those that a busy machine lost.
type rig struct {
	t        *testing.T
	bench    *standin.Bench
	antennas int
}

func newRig(t *testing.T, s channel.Scenario, antennas int) rig {
	return rig{t, standin.NewBench(t, s, air.Config{}), antennas}
}

// rigScenario has the crystals of scenario, at a carrier that keeps them within a receiver's reach.
func rigScenario() channel.Scenario { return scenario(rigRateHz, 240e6) }

// hop is a source that the destination hears directly.
func hop() channel.Scenario {
	s := rigScenario()
	s.Links = s.Links[:1]
	s.Links[0].To = "destination"
	return s
}

// station is a daemon and its radio.
type station struct {
	*daemon
	usb *standin.USBRadio
}

func (r rig) tuned(model standin.Model) string {
	channels := map[int]string{1: "", 2: " --channels 2"}[r.antennas]
	return " --rate 250k --freq 240M --radio soapy:driver=" + string(model) + channels + " "
}

// start runs a node with the usual gains, unless own gives others.
func (r rig) start(name string, model standin.Model, own string) station {
	r.t.Helper()
	args := r.tuned(model)
	if name != "source" {
		args += "--rx-gain 30 "
	}
	if name != "destination" {
		args += "--tx-gain " + txGain[model] + " --fixed-delay " + fixedDelay[model] + " "
	}
	usb := r.bench.Plug(name, model, r.antennas)
	return station{start(r.t, name, usb.Env, flags(args+own)...), usb}
}

func (s station) awaitRunning() {
	s.t.Helper()
	s.until("it runs", func() bool { return s.said("running") > 0 })
}

// onEachRadio runs a test for both radios at once, in a network namespace.
func onEachRadio(t *testing.T, test func(t *testing.T, model standin.Model)) {
	if !standin.Isolated(t) {
		return
	}
	for _, model := range []standin.Model{b210, lime} {
		t.Run(string(model), func(t *testing.T) {
			t.Parallel()
			test(t, model)
		})
	}
}

func TestRealDriversRelayTogether(t *testing.T) {
	t.Parallel()
	if !standin.Isolated(t) {
		return
	}
	r := newRig(t, rigScenario(), 1)
	destination := r.start("destination", lime, "")
	others := []station{
		r.start("relay1", b210, ""), r.start("relay2", lime, ""), r.start("source", b210, "--scheme tr-ofdm"+pattern+slowly),
	}
	for range 3 {
		more(destination.daemon, 1, 2)
	}
	for _, s := range others {
		s.stop()
	}
	destination.stop()
	for _, e := range destination.events(node.OK) {
		// The paths differ by 3.3 samples, the radios by 29, and the crystals by one in a turnaround.
		if len(e.Heard) == 2 && math.Abs(e.Heard[1].DelaySamples-e.Heard[0].DelaySamples-3.3) > 2 {
			t.Fatalf("frame %d: the relays arrived at %+v", e.Seq, e.Heard)
		}
	}
}

// The idle times cover both halves of the 200 ms in which LimeSuite looks at its two channels.
func TestRealDriversKeepTwoAntennasTogetherAfterIdling(t *testing.T) {
	onEachRadio(t, func(t *testing.T, model standin.Model) {
		fifo := filepath.Join(t.TempDir(), "fifo")
		if err := syscall.Mkfifo(fifo, 0o600); err != nil {
			t.Fatal(err)
		}
		in, err := os.OpenFile(fifo, os.O_RDWR, 0)
		if err != nil {
			t.Fatal(err)
		}
		defer in.Close()
		r := newRig(t, rigScenario(), 2)
		destination := r.start("destination", model, "")
		relay := r.start("relay1", model, "")
		source := r.start("source", model, "--scheme ot-sdf --frame-bytes 100 --in "+fifo+slowly)
		for _, s := range []station{destination, relay, source} {
			s.awaitRunning()
		}

		arrived, sent := 0, 0
		for ; arrived < 10 && sent < 30; sent++ {
			time.Sleep(time.Second + time.Duration(sent)*23*time.Millisecond%(200*time.Millisecond))
			if sent == 5 { // as a busy host may, for long enough that the driver goes unfed
				source.pauseDriver(150 * time.Millisecond)
				time.Sleep(time.Second)
			}
			if _, err := in.Write(bytes.Repeat([]byte{byte(sent)}, 100)); err != nil {
				t.Fatal(err)
			}
			for wait := 0; wait < 20 && destination.heardFrom(1) == arrived; wait++ {
				time.Sleep(50 * time.Millisecond)
			}
			arrived = destination.heardFrom(1)
			if skewed := append(source.usb.Log("skewed"), relay.usb.Log("skewed")...); len(skewed) > 0 {
				t.Fatalf("by frame %d, %d packets were skewed", sent, len(skewed))
			}
		}
		t.Logf("%d of %d frames arrived", arrived, sent)
		if arrived < 10 {
			t.Fail()
		}
	})
}
