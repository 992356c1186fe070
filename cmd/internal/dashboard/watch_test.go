package dashboard_test

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"tandem/cmd/internal/control"
	"tandem/cmd/internal/control/client"
	"tandem/internal/testenv"
)

const testbedToken = "a-secret-for-this-testbed"

// program is one of the built programs, running in a test's folder.
type program struct {
	t       *testing.T
	cmd     *exec.Cmd
	address string
}

// startProgram returns once the program has said where it listens.
func startProgram(t *testing.T, dir, command string) *program {
	t.Helper()
	words := strings.Fields(command)
	log, err := os.CreateTemp(dir, "log")
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	p := &program{t: t, cmd: exec.CommandContext(t.Context(), filepath.Join(testenv.Bin(t), words[0]), words[1:]...)}
	p.cmd.Dir, p.cmd.Stdout, p.cmd.Stderr = dir, log, log
	if err := p.cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = p.end(syscall.SIGKILL) })
	for began := time.Now(); ; time.Sleep(10 * time.Millisecond) {
		said, _ := os.ReadFile(log.Name())
		if found := regexp.MustCompile(`http://([0-9.:]+)/`).FindSubmatch(said); found != nil {
			p.address = string(found[1])
			return p
		}
		if time.Since(began) > patience {
			t.Fatalf("%s said only:\n%s", command, said)
		}
	}
}

func (p *program) end(signal syscall.Signal) error {
	_ = p.cmd.Process.Signal(signal) // it may have ended already
	return p.cmd.Wait()
}

func (p *program) status() control.Status {
	p.t.Helper()
	s, err := client.New(p.address, testbedToken).Status(context.Background())
	if err != nil {
		p.t.Fatal(err)
	}
	return s
}

// The air is in lockstep, so that a busy host loses no frame.
func TestWatchPage(t *testing.T) {
	b, dir := openTab(t), t.TempDir()
	write := func(name, text string) {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	daemon := func(command, address string) *program {
		return startProgram(t, dir, command+" --radio air:air.sock --control --control-token-file token --http "+address)
	}
	write("token", testbedToken)
	write("room.toml", `rate = "250k"
		node = [{name = "source", reference_tx_gain_db = 30}, {name = "relay1"}, {name = "relay2"}, {name = "destination"}]
		link = [{from = "source", to = "relay1", snr_db = 25}, {from = "relay1", to = "destination", snr_db = 25},
			{from = "source", to = "relay2", snr_db = 25}, {from = "relay2", to = "destination", snr_db = 25, delay_samples = 4}]`)
	startProgram(t, dir, "tandem air --lockstep --no-once --scenario room.toml --control --http 0")
	source := daemon("tandem-source --tx-gain 28 --max-tx-gain 30 --frame-bytes 20", "0")
	relay1, relay2 := daemon("tandem-relay --id 1", "0"), daemon("tandem-relay --id 2", "0")
	destination := daemon("tandem-destination", "0")
	write("plan.toml", fmt.Sprintf("control-token-file = 'token'\nnodes = {source = %q, relay1 = %q, relay2 = %q, destination = %q}",
		source.address, relay1.address, relay2.address, destination.address))
	watch := startProgram(t, dir, "tandem watch plan.toml --http 0")

	// A control is ready once the page shows the value that it is to leave.
	set := func(name, property string, from, to any) {
		t.Helper()
		input := fmt.Sprintf(`document.querySelector('[name="%s"]')`, name)
		b.await(`%s?.%s === %#v`, input, property, from)
		evaluate[bool](b, fmt.Sprintf(`((e) => { e.%s = %#v; e.dispatchEvent(new Event("input")); return e.dispatchEvent(new Event("change")); })(%s)`,
			property, to, input))
	}
	// awaitTiles waits for so many black and coloured tiles. A full picture has 240, and 16 blank.
	awaitTiles := func(black, coloured int) {
		t.Helper()
		b.await(`((image) => {
			if (!image?.complete || !image.naturalWidth) return false;
			const pen = new OffscreenCanvas(256, 192).getContext("2d", { willReadFrequently: true });
			pen.drawImage(image, 0, 0);
			const pixels = new Uint32Array(pen.getImageData(0, 0, 256, 192).data.buffer);
			const tiles = (colour) => Math.round(pixels.filter((pixel) => pixel === colour).length / 192);
			return tiles(0xff000000) === %d && 256 - tiles(0xff000000) - tiles(0xfff0f0f0) === %d;
		})(document.querySelector("#pictures img"))`, black, coloured)
	}
	const allUp = `document.querySelectorAll("#nodes .up").length === 4 && text("#status") === "Live"`

	b.do(chromedp.Navigate("http://" + watch.address))
	b.await(allUp + ` && text("#notice").includes("Nothing is being sent") && text("#caption-0").includes("not sent")`)
	awaitTiles(0, 0)
	if s := source.status(); s.Totals.FramesSent != 0 || s.Progress.Orders != 0 {
		t.Fatalf("the source sent before it was asked: %+v", s.Progress)
	}

	set("transmit", "checked", false, true)
	b.await(`text("#lost-0") === "0%% lost" && document.querySelectorAll("#network .heard").length === 2`)
	awaitTiles(0, 240)
	b.checkFits()

	// The destination hears nothing of these frames, so only the source's count can show them lost.
	set("relay1", "checked", true, false)
	set("relay2", "checked", true, false)
	awaitTiles(240, 0)
	set("relay1", "checked", false, true)
	set("source.scheme", "value", "tr-ofdm", "df-ofdm")
	set("source.tx-gain", "value", "28", "30")
	b.await(`text("#format").includes("df-ofdm")`)
	awaitTiles(0, 240)

	// Once the run is over, the page has every frame as the daemons have it.
	set("transmit", "checked", true, false)
	b.await(`text("#notice").includes("Nothing is being sent")`)
	for began := time.Now(); ; time.Sleep(20 * time.Millisecond) {
		sent, good := source.status().Progress.Sent, destination.status().Totals.FramesOK
		want := fmt.Sprintf(`"frames_good":%d,"frames_lost":%d,`, good, sent-good)
		state := evaluate[string](b, `((r) => { r.open("GET", "api/state", false); r.send(); return r.responseText; })(new XMLHttpRequest())`)
		if strings.Contains(state, testbedToken) || time.Since(began) > patience/2 {
			t.Fatalf("want %s and no token in %s", want, state)
		}
		if strings.Contains(state, want) {
			break
		}
	}
	if s := source.status().Settings; s["tx-gain"] != 30.0 || relay2.status().Settings["silent"] != true {
		t.Errorf("the controls did not reach the daemons: the source has %v", s)
	}

	set("transmit", "checked", false, true)
	_ = relay2.end(syscall.SIGKILL)
	b.await(`text("#node-relay2.down").includes("dead") && text("#status") === "Relay 2 down"`)
	set("relay2", "checked", false, true)
	b.await(`text("#notice").includes("Not changed: relay2 is dead")`)
	_ = destination.end(syscall.SIGKILL)
	b.await(`text("#status") === "2 nodes down" && !text("#network .heard")`)
	awaitTiles(0, 0)
	daemon("tandem-relay --id 2", relay2.address)
	daemon("tandem-destination", destination.address)
	b.await(allUp + ` && document.querySelectorAll("#network .heard").length === 2 && document.querySelector("[name=relay2]").checked`)
	awaitTiles(0, 240)
	b.checkConsole("409")

	if source.status().Progress.Frames == 0 {
		t.Fatal("the source has stopped by itself")
	}
	if err := watch.end(syscall.SIGINT); err != nil {
		t.Errorf("on Ctrl-C: %v", err)
	}
	if s := source.status(); s.Progress.Frames != 0 || s.Settings["scheme"] != "tr-ofdm" || s.Settings["tx-gain"] != 28.0 {
		t.Errorf("Ctrl-C left the source at %v", s.Settings)
	}
}
