package dashboard_test

import (
	"bufio"
	"context"
	"errors"
	"io"
	"net/http"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"tandem/cmd/internal/dashboard"
	"tandem/cmd/internal/demo"
	"tandem/internal/testenv"
)

// serveDemo serves a demo that runs in lockstep, where a busy machine loses no frame, from start on.
func serveDemo(t *testing.T, address string) (url string, start, stop func()) {
	t.Helper()
	d, err := demo.New(demo.Config{Lockstep: true})
	if err != nil {
		t.Fatal(err)
	}
	listener, err := dashboard.Listen(address)
	if err != nil {
		t.Fatal(err)
	}
	stopServing := listener.Serve(d.Dashboard())
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	start = func() {
		running.Go(func() {
			if err := d.Run(ctx); err != nil {
				t.Error(err)
			}
		})
	}
	stop = func() {
		stopServing()
		cancel()
		running.Wait()
	}
	t.Cleanup(stop)
	return listener.URL(), start, stop
}

func TestDemoPage(t *testing.T) {
	const (
		counted = `Number(text("#counted-0").replaceAll(",", "").match(/of (\d+)/)?.[1])`
		idle    = `text("#counted-0").startsWith("no frames")`
		relay1  = `text("#network .heard.node-1")`
		relay2  = `text("#network .heard.node-2")`
	)
	b := openTab(t)
	url, start, stop := serveDemo(t, "0")
	b.do(chromedp.Navigate(url))
	b.await(idle)
	checkPhone(b)
	b.checkFits()
	start()
	b.await(`%s > 20 && %s && %s && text("#verdict") === "inside the window"`, counted, relay1, relay2)
	b.await(`[...document.images].filter((image) => image.naturalWidth > 0).length === 2`)

	const buttons = 5                                                // the lesson's
	b.do(chromedp.KeyEvent(strings.Repeat(kb.Tab, buttons+2) + " ")) // silences relay 2
	b.await(`%s && !%s && text("#network .silent") === "Relay 2 not heard"`, relay1, relay2)
	awaitState(t, url, func(s demoState) bool { return s.Lanes[0].Since.Good > 50 })
	b.await(`!%s && location.search === "?relay2=false" && text("#verdict") === ""`, relay2)
	b.checkConsole()

	stop()
	b.await(`text("#status") === "Reconnecting…"`)
	serveDemo(t, url)
	b.await(`text("#status") === "Live" && %s && document.querySelector("[name=relay2]").checked`, idle)

	b.do(chromedp.SetValue(chromedp.CSS("[name=scheme]"), "diff-ofdm"), chromedp.SetValue(chromedp.CSS("[name=mod]"), "16qam"))
	b.await(`text("#notice").includes("cannot send 16qam") && document.querySelector("[name=mod]").value === "qpsk"`)
	checkURL(b, url)
	b.checkConsole("net::ERR_", "409", "400")
}

func TestDaemonPage(t *testing.T) {
	bin := testenv.Bin(t)
	samples, err := exec.Command(filepath.Join(bin, "tandem-source"),
		"--radio", "file:-", "--rate", "1M", "--scheme", "direct", "--frames", "12").Output()
	if err != nil {
		t.Fatal(err)
	}
	daemon := exec.CommandContext(t.Context(), filepath.Join(bin, "tandem-destination"), "--radio", "file:-", "--rate", "1M", "--http", ":0")
	input, errIn := daemon.StdinPipe()
	log, errLog := daemon.StderrPipe()
	if err := errors.Join(errIn, errLog, daemon.Start()); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = daemon.Wait() }) // the test's context has killed it
	var url string
	for lines := bufio.NewScanner(log); url == ""; {
		if !lines.Scan() {
			t.Fatal("the daemon logged no address on loopback")
		}
		url = regexp.MustCompile(`http://127\.0\.0\.1:\d+/`).FindString(lines.Text())
	}
	go func() { _, _ = io.Copy(io.Discard, log) }()

	b := openTab(t)
	b.do(chromedp.Navigate(url))
	b.await(`text("#frames_ok") === "0" && text("#notice").includes("no samples")`)
	// The pipe stays open, and silence pushes the last frame through.
	if _, err := input.Write(append(samples, make([]byte, 1<<20)...)); err != nil {
		t.Fatal(err)
	}
	b.await(`text("#frames_ok") === "12" && text("#notice") === ""`)
	if n := evaluate[int](b, `document.querySelectorAll("#controls *, #lesson:not([hidden])").length`); n != 0 {
		t.Errorf("a daemon's page has %d controls", n)
	}
	b.checkFits()
	checkInterfererLabels(b)
	b.checkConsole()

	response, err := http.Get(url + "metrics")
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if body, err := io.ReadAll(response.Body); err != nil || !strings.Contains(string(body), `tandem_frames_total{result="ok"} 12`+"\n") {
		t.Errorf("the metrics do not count 12 frames: %v", err)
	}
}

// checkInterfererLabels draws a waterfall with and without labels. They may change only the spectrum's own pixels.
func checkInterfererLabels(b *tab) {
	b.t.Helper()
	evaluate[bool](b, `import("./page/waterfall.js").then(({ drawWaterfall }) => {
		const canvas = document.querySelector("#waterfall");
		const draw = (offsets) => {
			drawWaterfall({
				waterfall: { rows: btoa("<"), bins: 1, row_seconds: 10 }, radio: { rate_hz: 2e6 },
				totals: { interferers: offsets.map((offset_hz) => ({ offset_hz, level_db: -35 })) },
			});
			return new Uint32Array(canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.buffer);
		};
		const plain = draw([]), marked = draw([12e3, -120e3, 990e3, -990e3]);
		const changed = plain.filter((pixel, n) => pixel !== marked[n]);
		window.labels = { drawn: changed.length, astray: changed.filter((pixel) => pixel === 0).length };
	}), true`)
	b.await(`window.labels`)
	if labels := evaluate[map[string]int](b, `window.labels`); labels["drawn"] == 0 || labels["astray"] > 0 {
		b.t.Errorf("the pixels of the interferers' labels: %v", labels)
	}
}
