package dashboard_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"image/png"
	"math"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"tandem/cmd/internal/dashboard"
)

// demoState is the part of /api/state that the lesson's claims rest on.
type demoState struct {
	Scheme string
	Lanes  []struct {
		Since   dashboard.Count `json:"since_change"`
		Picture []byte          `json:"picture_png"`
	}
	Trace []struct {
		AtSeconds float64 `json:"at_seconds"`
		Lost      bool
		PathsDB   map[int]float64 `json:"paths_db"`
	}
}

func (s demoState) frames(lane int) int64 { return s.Lanes[lane].Since.Good + s.Lanes[lane].Since.Lost }

func (s demoState) loss(lane int) float64 {
	return float64(s.Lanes[lane].Since.Lost) / float64(s.frames(lane))
}

// framesPerSecond is in the air's time. It takes the median gap, since on a busy host the trace lacks
// the frames that came while a reader held it.
func (s demoState) framesPerSecond() float64 {
	var gaps []float64
	for i := len(s.Trace) - 100; i < len(s.Trace); i++ {
		gaps = append(gaps, s.Trace[i].AtSeconds-s.Trace[i-1].AtSeconds)
	}
	slices.Sort(gaps)
	return 1 / gaps[len(gaps)/2]
}

func awaitState(t *testing.T, url string, holds func(demoState) bool) demoState {
	t.Helper()
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); time.Sleep(50 * time.Millisecond) {
		response, err := http.Get(url + "api/state")
		if err != nil {
			t.Fatal(err)
		}
		var s demoState
		err = json.NewDecoder(response.Body).Decode(&s)
		response.Body.Close()
		if err != nil {
			t.Fatal(err)
		}
		if holds(s) {
			return s
		}
	}
	t.Fatal("the demo never reached the state that was awaited")
	return demoState{}
}

// marks is the text above each row of blocks.
const marks = `[...document.querySelectorAll(".wave")].map((row) => [...row.querySelectorAll("h3, span.block")].map((e) => e.textContent).join("|")).join("|")`

func TestLesson(t *testing.T) {
	b := openTab(t)
	url, start, _ := serveDemo(t, "0")
	b.do(chromedp.EmulateViewport(1366, 768), chromedp.Navigate(url))
	b.await(`text("#step-text").includes("6 steps")`)
	step := 0
	// next moves on, and returns once both networks have carried enough frames with the step's settings.
	next := func(title string, frames int64) demoState {
		t.Helper()
		step++
		b.do(chromedp.KeyEvent(kb.ArrowRight))
		b.await(`text("#step-title").startsWith("%d/6 %s") && location.search === "?step=%[1]d"`, step, title)
		if step == 1 {
			start()
		}
		s := awaitState(t, url, func(s demoState) bool { return min(s.frames(0), s.frames(1)) >= frames && len(s.Trace) > 100 })
		t.Logf("step %d: two relays lost %.3f of %d frames and one %.3f, at %.1f frames/s", step, s.loss(0), s.frames(0), s.loss(1), s.framesPerSecond())
		return s
	}
	claim := func(holds bool, what string) {
		t.Helper()
		if !holds {
			t.Errorf("step %d: it is not so that %s", step, what)
		}
	}

	s := next("Two paths", 400)
	claim(s.loss(1) > 0.04 && s.loss(0) < s.loss(1)/2, "two relays lose far fewer frames than one")
	covered := 0
	for _, point := range s.Trace {
		if !point.Lost && math.Min(point.PathsDB[1], point.PathsDB[2]) < 3 {
			covered++
		}
	}
	claim(covered >= 5, "frames arrive while one path is in a fade")
	b.await(`document.querySelector("#paths-panel.look")`)

	s = next("Ordinary Alamouti", 250)
	claim(s.Scheme == "alamouti-sc" && s.loss(0) < 0.1, "aligned relays get the picture through")
	b.await(`text("#verdict") === "inside the window"`)

	s = next("A slight delay", 250)
	claim(s.loss(0) > 0.3 && s.loss(0) > 2*s.loss(1), "two relays lose more than one")
	b.await(`document.querySelector("#verdict.bad")`)

	s = next("Whole blocks", 250)
	claim(s.Scheme == "tr-ofdm" && s.loss(0) < 0.05, "the same delay does no harm")
	b.await(`%s === "Relay 1 hears|a  →|b  →|Relay 1 sends|a reversed ←|b reversed ←|Relay 2 sends|−b* conjugated →|a* conjugated →"`, marks)
	shortPrefixRate := s.framesPerSecond()

	s = next("The prefix has a limit", 250)
	claim(s.loss(0) > 0.5, "most frames are lost")
	b.await(`document.querySelector("#verdict.bad")`)

	s = next("A longer prefix", 250)
	claim(s.loss(0) < 0.05, "the picture mends")
	claim(s.framesPerSecond() < 0.9*shortPrefixRate, "fewer frames fit in a second")
	b.await(`text("#verdict") === "inside the window" && document.querySelector(".node-2 rect.prefix")?.getAttribute("width") >= 64`)
	// The share and the counts beside it are of the same frames.
	b.await(`(([lost, of]) => Math.abs(100 * lost / of - parseFloat(text("#lost-1"))) <= 0.51 && lost > 0)(
		text("#counted-1").replaceAll(",", "").match(/\d+/g) ?? [])`)

	b.do(chromedp.EmulateViewport(360, 800))
	b.await(`innerWidth === 360`)
	claim(evaluate[bool](b, `[...document.querySelectorAll("span.block, span.block *")].every((e) => e.scrollWidth <= e.clientWidth)`),
		"each block's label fits over it on a phone")

	b.do(chromedp.KeyEvent(kb.ArrowRight + kb.ArrowLeft)) // there is no seventh step
	b.await(`location.search === "?step=5"`)
	checkOwnPicture(b, url)
	b.checkConsole()
}

// checkOwnPicture drops files on the page, and wants the one that is a picture to cross the air.
func checkOwnPicture(b *tab, url string) {
	b.t.Helper()
	drop := func(blob, name string) {
		evaluate[bool](b, fmt.Sprintf(`Promise.resolve(%s).then((blob) => {
			const dataTransfer = new DataTransfer();
			dataTransfer.items.add(new File([blob], %q));
			document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
		}), true`, blob, name))
	}
	magenta := func(s demoState) (pixels int) {
		img, err := png.Decode(bytes.NewReader(s.Lanes[1].Picture))
		if err != nil {
			b.t.Fatal(err)
		}
		for y := range img.Bounds().Dy() {
			if red, green, blue, _ := img.At(100, y).RGBA(); min(red, blue) > 0xf000 && green < 0x4000 {
				pixels++
			}
		}
		return pixels
	}
	drop(`"some words"`, "<i>notes.png")
	b.await(`text("#notice").startsWith("<i>notes.png is not a picture")`)
	drop(`new Uint8Array(17 << 20)`, "huge.png")
	b.await(`text("#notice").startsWith("huge.png is over 16 MiB")`)
	drop(`((canvas) => {
		Object.assign(canvas.getContext("2d"), { fillStyle: "#f0f" }).fillRect(0, 0, 30, 90);
		return canvas.convertToBlob({ type: "image/webp" });
	})(new OffscreenCanvas(30, 90))`, "mine.webp")
	awaitState(b.t, url, func(s demoState) bool { return magenta(s) > 20 })
	evaluate[bool](b, `document.querySelector("#reset").click(), true`)
	b.await(`location.search === "" && document.querySelector("[name=delay_samples]").value === "4.5"`)
	awaitState(b.t, url, func(s demoState) bool { return magenta(s) == 0 })
}

// checkURL needs no frames, so the demo may stand still.
func checkURL(b *tab, url string) {
	b.t.Helper()
	const shown = `["scheme", "snr_db", "delay_samples"].map((name) => document.getElementsByName(name)[0]?.value).join()`
	b.do(chromedp.Navigate(url + "?step=5&snr_db=9&scheme=otp-df&direct=true"))
	b.await(`%s === "otp-df,9,60" && text("#step-changed") && text("#note-guard_samples") === "+ gap"`, shown)
	for query, reason := range map[string]string{"snr_db=99": "from 0 to 35", "step=9": "has 6 steps", "step=3&snr=9": "no control"} {
		b.do(chromedp.Navigate(url + "?" + query))
		b.await(`text("#notice").includes(%q) && %s === "otp-df,9,60" && location.search.includes("scheme=otp-df")`,
			reason, shown)
		if search := evaluate[string](b, `location.search`); strings.Contains(search, "step=") {
			b.t.Errorf("?%s was refused, yet the lesson moved to %s", query, search)
		}
	}
	evaluate[bool](b, `document.querySelector("#reset").click(), true`)
	b.await(`%s === "tr-ofdm,18,4.5" && location.search === ""`, shown)
}

// checkPhone wants the pictures and the first controls on one screen, and nothing to the side of it.
func checkPhone(b *tab) {
	b.t.Helper()
	b.do(chromedp.EmulateViewport(390, 844))
	b.await(`innerWidth === 390`)
	if !evaluate[bool](b, `document.documentElement.scrollWidth <= innerWidth &&
		[...document.querySelectorAll("img, [name=delay_samples]")].every((e) => e.getBoundingClientRect().bottom < innerHeight)`) {
		b.t.Error("on a phone, the pictures and the controls are not in view together")
	}
}
