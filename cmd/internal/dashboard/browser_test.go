package dashboard_test

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"tandem/internal/testenv"
)

// patience only ends a test that has hung. Every wait is for a condition, never for a time.
const patience = 4 * time.Minute

// tab is a page in headless Chromium.
type tab struct {
	t   *testing.T
	ctx context.Context
	// hung ends ctx. Each wait sets it back, so that a long test on a slow host is no hang.
	hung *time.Timer

	mu     sync.Mutex
	errors []string
}

func openTab(t *testing.T) *tab {
	t.Helper()
	path, err := exec.LookPath("chromium")
	testenv.Need(t, err == nil, "chromium")
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(path), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.WSURLReadTimeout(patience))
	ctx, stopWaiting := context.WithCancel(context.Background())
	ctx, stopBrowser := chromedp.NewExecAllocator(ctx, options...)
	ctx, closeTab := chromedp.NewContext(ctx)
	b, messages := &tab{t: t, ctx: ctx, hung: time.AfterFunc(patience, stopWaiting)}, chromedp.Console(ctx)
	var listening sync.WaitGroup
	listening.Go(func() {
		for m, err := range messages {
			if err != nil {
				return
			}
			if m.Type == "error" || m.IsException() {
				b.mu.Lock()
				b.errors = append(b.errors, m.Text)
				b.mu.Unlock()
			}
		}
	})
	t.Cleanup(func() {
		b.hung.Stop()
		closeTab()
		stopBrowser()
		stopWaiting()
		listening.Wait()
	})
	return b
}

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.t.Fatal(err)
	}
}

// await waits until a JavaScript condition holds. In it, text(selector) is an element's text or "".
func (b *tab) await(condition string, args ...any) {
	b.t.Helper()
	b.hung.Reset(patience)
	condition = fmt.Sprintf(condition, args...)
	_, err := chromedp.Run(b.ctx, chromedp.Poll[bool](
		`((text) => Boolean(`+condition+`))((selector) => document.querySelector(selector)?.textContent ?? "")`,
		chromedp.WithPollingInterval(50*time.Millisecond), chromedp.WithPollingTimeout(0)))
	if err != nil {
		b.checkConsole()
		b.t.Fatalf("waiting for %s: %v", condition, err)
	}
}

func evaluate[T any](b *tab, expression string) T {
	b.t.Helper()
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](expression))
	if err != nil {
		b.t.Fatalf("%s: %v", expression, err)
	}
	return value
}

// checkConsole fails on any error so far that holds none of the expected texts.
func (b *tab) checkConsole(expected ...string) {
	b.t.Helper()
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, text := range b.errors {
		if !slices.ContainsFunc(expected, func(e string) bool { return strings.Contains(text, e) }) {
			b.t.Errorf("console: %s", text)
		}
	}
}

// checkFits wants the whole page in view, with no panel overflowing, on a projector and a laptop.
func (b *tab) checkFits() {
	b.t.Helper()
	for _, size := range [][2]int64{{1920, 1080}, {1366, 768}, {1366, 650}} {
		b.do(chromedp.EmulateViewport(size[0], size[1]))
		b.await(`innerWidth === %d && innerHeight === %d`, size[0], size[1])
		if spilling := evaluate[string](b, `[...document.querySelectorAll("html, section, fieldset")]
			.filter((e) => e.scrollWidth > e.clientWidth || e.scrollHeight > e.clientHeight)
			.map((e) => e.id || e.tagName).join()`); spilling != "" {
			b.t.Errorf("at %v these overflow: %s", size, spilling)
		}
	}
}
