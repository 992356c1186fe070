//go:build radios

package network

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"tandem/hwtest/standin"
	"tandem/node"
)

const onHackRF = "--radio soapy:driver=hackrf --rate 2M --freq 915M "

// usb is the stand-in libusb for one run of the real HackRF driver.
type usb struct {
	env      []string
	log, out string
}

func newUSB(t *testing.T, in string, more ...string) usb {
	dir := t.TempDir()
	u := usb{log: filepath.Join(dir, "log"), out: filepath.Join(dir, "antenna.cs8")}
	u.env = slices.Concat(standin.HackRFEnv(t), more, []string{"TANDEM_USB_LOG=" + u.log, "TANDEM_USB_TX=" + u.out, "TANDEM_USB_RX=" + in})
	return u
}

func (u usb) lines() []string {
	text, _ := os.ReadFile(u.log) // not there yet is the same as empty
	return strings.Split(strings.TrimSpace(string(text)), "\n")
}

func (u usb) ended() bool {
	return slices.ContainsFunc(u.lines(), func(line string) bool { return strings.HasPrefix(line, "end") })
}

// decode reads what reached the antenna as a recording, which shares no code with the backend's
// own shifting.
func decode(t *testing.T, path string) *daemon {
	d := start(t, "destination", nil, flags("--rate 2M --device-rate 8M --lo-offset 2M --radio file:"+path)...)
	d.wait()
	return d
}

func transmit(t *testing.T, in payload, format string) usb {
	u := newUSB(t, "")
	start(t, "source", u.env, flags(onHackRF+format, in.flags()...)...).wait()
	return u
}

// pad adds silence to a recording, so that a daemon has dealt with all of it when it runs out.
func pad(t *testing.T, path string, seconds float64) {
	info, err := os.Stat(path)
	if err == nil {
		err = os.Truncate(path, info.Size()+2*int64(seconds*8e6))
	}
	if err != nil {
		t.Fatal(err)
	}
}

func TestRealHackRFDriverSendsEveryFrame(t *testing.T) {
	for name, in := range map[string]payload{"one short frame": newPayload(t, 1, 10), "200 frames": newPayload(t, 200, 1000)} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			u := transmit(t, in, "--scheme direct --tx-gain VGA=20,AMP=14")
			if got := decode(t, u.out).read("out"); !bytes.Equal(got, in.data) {
				t.Errorf("%d of %d bytes reached the antenna", len(got), len(in.data))
			}
			lines := u.lines()
			started := slices.Index(lines, "mode 2")
			for _, want := range []string{"rate 8000000", "freq 917000000", "filter 7000000", "txvga 20"} {
				if !slices.Contains(lines[:max(started, 0)], want) {
					t.Errorf("no %q before transmitting: %q", want, lines)
				}
			}
			if !slices.Contains(lines[started+1:], "amp 1") || lines[len(lines)-1] != "mode 0" {
				t.Errorf("the amplifier was not set while transmitting, or the radio was left on: %q", lines)
			}
		})
	}
}

func TestRealHackRFDriverRelays(t *testing.T) {
	t.Parallel()
	in := newPayload(t, 30, 300)
	source := transmit(t, in, "--tx-gain 10 --preset hackrf --batch 10 --synchronous")
	pad(t, source.out, 0.3)
	u := newUSB(t, source.out)
	relay := start(t, "relay1", u.env, flags(onHackRF+"--tx-gain 10 --synchronous")...)
	relay.until("its input ends", u.ended)
	if totals := relay.stop(); totals.FramesOK != 30 || totals.Overflows+totals.LateBursts > 0 {
		t.Errorf("relay: %+v", totals)
	}
	destination := decode(t, u.out)
	if got := destination.read("out"); !bytes.Equal(got, in.data) {
		t.Fatalf("%d of %d bytes reached the antenna", len(got), len(in.data))
	}

	// The stand-in turns round in no time, so each burst is where the header asked for it.
	asked, sent := decode(t, source.out).events(node.OK), destination.events(node.OK)
	for i := range asked {
		if after := float64(sent[i].AtSample-asked[i].AtSample) / 2e6; after < 0.15 || after > 0.2 {
			t.Errorf("frame %d left %.3f s after it came", i, after)
		}
	}
}

func TestRealHackRFDriverIsUnplugged(t *testing.T) {
	t.Parallel()
	in := newPayload(t, 200, 500)
	source := transmit(t, in, "--tx-gain 10 --scheme direct")
	pad(t, source.out, 0.3)
	u := newUSB(t, source.out, "TANDEM_USB_UNPLUG=15")
	destination := start(t, "destination", u.env, flags(onHackRF+"--synchronous")...)
	destination.until("its input ends", u.ended)
	totals := destination.stop()
	// The recording waits while the device is away, so only the frame that is cut in two is lost.
	if frames, last := in.delivered(t, destination.read("out")); frames < 198 || last != 199 || totals.Reopens != 1 {
		t.Errorf("%d of 200 frames arrived, the last being %d, with %d reopens", frames, last, totals.Reopens)
	}
	if slices.Contains(u.lines(), "mode 2") {
		t.Error("a destination transmitted")
	}
}

func TestNothingIsSentWithoutFrequencyAndGain(t *testing.T) {
	for missing, given := range map[string]string{"--tx-gain": "--freq 915M", "--freq": "--tx-gain 0"} {
		for name, own := range map[string]string{"source": "--frames 1", "relay1": ""} {
			u := newUSB(t, "")
			d := start(t, name, u.env, flags("--radio soapy:driver=hackrf --rate 2M "+given+" "+own)...)
			<-d.exited
			if _, err := os.Stat(u.log); d.cmd.ProcessState.Success() || err == nil || !bytes.Contains(d.read("log"), []byte(missing)) {
				t.Errorf("%s without %s: %v, and USB saw %q", name, missing, d.cmd.ProcessState, u.lines())
			}
		}
	}
}

// The units restart a daemon unless it exits with 2.
func TestOnlyASettingThatTheRadioCannotTakeIsAUsageError(t *testing.T) {
	for args, want := range map[string]int{onHackRF + "--tx-gain 90": 2, "--radio soapy:driver=hackrf,serial=none --rate 2M --freq 915M --tx-gain 0": 1} {
		d := start(t, "source", newUSB(t, "").env, flags(args+" --frames 1")...)
		<-d.exited
		if got := d.cmd.ProcessState.ExitCode(); got != want {
			t.Errorf("%s: exit code %d, not %d", args, got, want)
		}
	}
}

func TestRealHackRFDriverStopsOnASignalAfterAnOutage(t *testing.T) {
	t.Parallel()
	u := newUSB(t, "", "TANDEM_USB_UNPLUG=10")
	source := start(t, "source", u.env, flags(onHackRF+"--tx-gain 10 --frames forever")...)
	source.until("it transmits again", func() bool { return u.count("mode 2") >= 2 })
	totals := source.stop()
	if lines := u.lines(); lines[len(lines)-1] != "mode 0" || totals.Reopens != 1 {
		t.Errorf("%d reopens, and USB saw %q", totals.Reopens, lines)
	}
}

func TestRealHackRFDriverStopsOnEitherKeyboardSignal(t *testing.T) {
	t.Parallel()
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGQUIT} {
		u := newUSB(t, "")
		source := start(t, "source", u.env, flags(onHackRF+"--tx-gain 10 --frames forever")...)
		source.until("it transmits", func() bool { return slices.Contains(u.lines(), "mode 2") })
		_ = source.cmd.Process.Signal(signal)
		source.wait()
		if lines := u.lines(); lines[len(lines)-1] != "mode 0" {
			t.Errorf("after %v, USB saw %q", signal, lines)
		}
	}
}

func TestRealHackRFDriverDoesNotSitOnAFrame(t *testing.T) {
	t.Parallel()
	in, fifo := newPayload(t, 1, 10), filepath.Join(t.TempDir(), "fifo")
	if err := syscall.Mkfifo(fifo, 0o600); err != nil {
		t.Fatal(err)
	}
	held, err := os.OpenFile(fifo, os.O_RDWR, 0) // the input stays open, so nothing but waiting sends the frame
	if err == nil {
		defer held.Close()
		_, err = held.Write(in.data)
	}
	if err != nil {
		t.Fatal(err)
	}
	u := newUSB(t, "")
	source := start(t, "source", u.env, flags(onHackRF+"--tx-gain 10 --scheme direct --frame-bytes 10 --in "+fifo)...)
	source.until("the frame and a block after it have left", func() bool {
		sent, _ := os.ReadFile(u.out) // not there yet is the same as empty
		return len(bytes.Trim(sent, "\x00")) > 0 && len(sent)-len(bytes.TrimRight(sent, "\x00")) > 2*131072
	})
	source.stop()
	if got := decode(t, u.out).read("out"); !bytes.Equal(got, in.data) {
		t.Errorf("%d of %d bytes reached the antenna", len(got), len(in.data))
	}
}

func (u usb) count(line string) int {
	return len(slices.DeleteFunc(u.lines(), func(other string) bool { return other != line }))
}

func TestAHackRFIsNotLeftTransmittingByACrash(t *testing.T) {
	t.Parallel()
	for _, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGABRT} {
		u := newUSB(t, "")
		source := start(t, "source", u.env, flags(onHackRF+"--tx-gain 10 --frames forever")...)
		source.until("it transmits", func() bool { return u.count("mode 2") > 0 })
		_ = source.driver().Signal(signal)
		source.until("it transmits again", func() bool { return u.count("mode 2") > 1 })

		_ = source.cmd.Process.Signal(signal)
		<-source.exited
		if status := source.cmd.ProcessState.Sys().(syscall.WaitStatus); !status.Signaled() {
			t.Errorf("after %v: %v", signal, source.cmd.ProcessState)
		}
		for deadline := time.Now().Add(patience); ; time.Sleep(10 * time.Millisecond) {
			lines := u.lines()
			if lines[len(lines)-1] == "mode 0" {
				break
			}
			if time.Now().After(deadline) {
				t.Fatalf("after %v, USB saw %q", signal, lines)
			}
		}
	}
}

// The duty limit holds the next driver back for a second, so the daemon stops without one.
func TestAHackRFIsStoppedEvenIfItsDriverHasDied(t *testing.T) {
	t.Parallel()
	u := newUSB(t, "")
	source := start(t, "source", u.env, flags(onHackRF+"--tx-gain 10 --frames forever --max-duty 0.01")...)
	source.until("it transmits", func() bool { return u.count("mode 2") > 0 })
	_ = source.driver().Kill()
	source.until("it notices", func() bool { return source.said("driver failed") > 0 })
	source.stop()
	if lines := u.lines(); lines[len(lines)-1] != "mode 0" {
		t.Errorf("USB saw %q", lines)
	}
}
