//go:build radios

package network

import (
	"bytes"
	"math"
	"regexp"
	"slices"
	"strconv"
	"testing"

	"tandem/hwtest/standin"
	"tandem/node"
)

// pass runs a check until it passes, and returns its output. A check rightly fails when a busy
// host loses samples, makes a burst late or stalls the radio, so those earn it another try.
func pass(t *testing.T, usb *standin.USBRadio, args string) []byte {
	t.Helper()
	busy := regexp.MustCompile(`were late|were lost|underflows|bursts came back|the radio stopped`)
	for range 10 {
		out, code := runHWTest(t, usb.Env, args)
		if code == 0 {
			return out
		}
		if code != 3 || !busy.Match(out) {
			break
		}
	}
	t.Fatal("the check did not pass")
	return nil
}

// figure returns the number after a label in the output of a check.
func figure(t *testing.T, usb *standin.USBRadio, args, label string) float64 {
	t.Helper()
	found := regexp.MustCompile(label + ` *(\S+)`).FindSubmatch(pass(t, usb, args+" --log-level warn"))
	if found == nil {
		t.Fatalf("the check gave no %q", label)
	}
	value, _ := strconv.ParseFloat(string(found[1]), 64) // the caller expects no 0
	return value
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.2f, not %.2f", what, got, want)
	}
}

func TestRealDriversPassEachHWTest(t *testing.T) {
	onEachRadio(t, func(t *testing.T, model standin.Model) {
		r := newRig(t, rigScenario(), 1)
		usb, sending := r.bench.Plug("relay1", model, 1), " --tx-gain "+txGain[model]
		hwtest(t, usb.Env, "list", 0,
			`driver=`+string(model)+`,serial=\w+\n  (USRP|LimeSDR).*2 receive and 2 transmit channels, timestamps\n.*nt-sdf.*\n  relay: .*tr-ofdm.*nt-sdf`)

		// The scenario's noise is at -42 dBFS.
		stream := "stream --duration 500ms" + r.tuned(model)
		near(t, "the level", figure(t, usb, stream+"--rx-gain 30"+sending, "Level:"), -42, 1)
		near(t, "the level with more gain", figure(t, usb, stream+"--rx-gain 40", "Level:"), -32, 1)

		delay, _ := strconv.ParseFloat(fixedDelay[model], 64)
		for r.antennas = 1; r.antennas <= 2; r.antennas++ {
			looped := r.bench.Plug("relay2", model, r.antennas)
			near(t, "the fixed delay", figure(t, looped, "loopback --rx-gain 30"+r.tuned(model)+sending, "Fixed delay:"), delay, 0.3)
		}

		r.antennas = 1
		r.start("source", model, "--scheme direct"+pattern+slowly).awaitRunning()
		near(t, "the crystal", figure(t, usb, "crystal --duration 3s --rx-gain 30"+r.tuned(model), "--ppm="), -40, 0.3)
	})
}

// medianSNR waits for frames from a source, and stops it.
func medianSNR(source, destination station) float64 {
	from := len(destination.events(node.OK))
	source.until("frames arrive", func() bool { return len(destination.events(node.OK)) > from+15 })
	source.stop()
	var snrs []float64
	for _, e := range destination.events(node.OK)[from:] {
		snrs = append(snrs, e.Heard[0].SNRdB)
	}
	return slices.Sorted(slices.Values(snrs))[len(snrs)/2]
}

func TestRealDriversAreTunedAsAsked(t *testing.T) {
	onEachRadio(t, func(t *testing.T, model standin.Model) {
		const direct = " --scheme direct --turnaround 100ms --max-duty 0.3" + pattern
		r := newRig(t, hop(), 1)
		offset := map[standin.Model]string{b210: "--lo-offset 3M", lime: "--lo-offset 250k --device-rate 1M"}[model]
		softer := map[standin.Model]string{b210: "--tx-gain 52", lime: "--tx-gain 26"}[model]
		destination := r.start("destination", model, offset)
		near(t, "the SNR off centre", medianSNR(r.start("source", model, offset+direct), destination), 25, 2)
		near(t, "the SNR with 8 dB less", medianSNR(r.start("source", model, softer+direct), destination), 17, 2)

		if model == lime {
			// A gain of 30 dB takes the TIA from the driver's first setting, 2, down to 1.
			if tuned := destination.usb.Log("filter tuned"); len(tuned) == 0 || tuned[len(tuned)-1] != "filter tuned with TIA 1" {
				t.Errorf("%q", tuned)
			}
			slow := newRig(t, scenario(20e3, 240e6), 1).bench.Plug("relay1", lime, 1)
			out := pass(t, slow, "stream --duration 100ms --rate 20k --freq 240M --radio soapy:driver=lime")
			if !bytes.Contains(out, []byte(`"device_rate": "100k"`)) {
				t.Error("a rate below its least was not raised to 100k")
			}
			return
		}
		// A second channel halves the master clock, which then cannot undo so large an offset.
		two := r.bench.Plug("relay1", b210, 2)
		hwtest(t, two.Env, "loopback --channels 2 --lo-offset 10M --tx-gain 60"+r.tuned(b210), 1, `smaller --lo-offset`)
		relay := r.start("relay1", b210, "")
		relay.awaitRunning()
		if packets := relay.usb.Log("packets of"); packets[len(packets)-1] != "packets of 248" {
			t.Errorf("a relay's packets should last a millisecond: %q", packets)
		}
		relay.stop()
		hwtest(t, append(relay.usb.Env, "UHD_IMAGES_DIR="+t.TempDir()), "stream"+r.tuned(b210), 1, `check .*uhd_images_downloader`)
	})
}
