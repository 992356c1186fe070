package dashboard

import (
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"syscall"
	"testing"

	"tandem/node"
	"tandem/radio"
)

type stubRadio struct{ down bool }

func (stubRadio) Info() radio.Info     { return radio.Info{Name: "stub", RateHz: 1e6} }
func (r stubRadio) Stats() radio.Stats { return radio.Stats{Down: r.down} }

type stubPanel struct{ applied int }

func (*stubPanel) Controls() []Control {
	return []Control{
		{Name: "on", Value: true},
		{Name: "level", Value: 1.0, Max: 10, Step: 0.5},
		{Name: "mode", Value: "a", Options: []string{"a", "b", "clash"}},
	}
}

func (p *stubPanel) Set(changes map[string]any) error {
	if changes["mode"] == "clash" {
		return errors.New("it clashes")
	}
	p.applied++
	return nil
}

func stubConfig() Config {
	return Config{
		Role: Destination, Radio: stubRadio{}, Monitor: NewMonitor(1e6),
		Totals: func() node.Totals { return node.Totals{FramesOK: 7} },
	}
}

func listen(t *testing.T) *Listener {
	t.Helper()
	l, err := Listen("0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { l.Close() })
	return l
}

// ask calls the handler directly: the name in the URL is never looked up.
func ask(h http.Handler, method, url, body string, headers ...string) *httptest.ResponseRecorder {
	r, w := httptest.NewRequest(method, url, strings.NewReader(body)), httptest.NewRecorder()
	r.Header.Set("Content-Type", "application/json")
	for i := 0; i < len(headers); i += 2 {
		r.Header.Set(headers[i], headers[i+1])
	}
	h.ServeHTTP(w, r)
	return w
}

func TestDaemonRoutes(t *testing.T) {
	b := newBoard(stubConfig())
	h := listen(t).routes(b)
	for path, want := range map[string]string{
		"/": "<title>Tandem", "/page/main.js": "api/state", "/api/state": `"frames_ok":7`,
		"/metrics": `tandem_frames_total{result="ok"} 7`, "/healthz": "ok",
	} {
		if w := ask(h, "GET", "http://localhost"+path, ""); w.Code != 200 || !strings.Contains(w.Body.String(), want) {
			t.Errorf("%s: status %d, or no %q", path, w.Code, want)
		}
		if w := ask(h, "GET", "http://rebound.example"+path, ""); w.Code != 403 {
			t.Errorf("%s under a foreign name: status %d", path, w.Code)
		}
	}
	if w := ask(h, "POST", "http://localhost/api/controls", `{"on":false}`); w.Code != 404 {
		t.Errorf("a daemon's controls: status %d, want none to exist", w.Code)
	}
	b.Radio = stubRadio{down: true}
	if w := ask(h, "GET", "http://localhost/healthz", ""); w.Code != 503 {
		t.Errorf("health with the radio absent: status %d", w.Code)
	}
}

func TestControlsTakeOnlyValidSameOriginRequests(t *testing.T) {
	const own, good = "http://127.0.0.1:8080", `{"on":false,"level":2.5,"mode":"b"}`
	for _, public := range []bool{false, true} {
		for _, c := range []struct {
			site, body string
			headers    []string
			want       int
		}{
			{own, good, nil, 200},
			{own, good, []string{"Origin", own, "Sec-Fetch-Site", "same-origin"}, 200},
			{"http://[::1]:8080", good, nil, 200},
			{own, good, []string{"Origin", "http://other.example"}, 403},
			{own, good, []string{"Origin", "http://127.0.0.1:9090"}, 403},
			{own, good, []string{"Origin", "null"}, 403},
			{own, good, []string{"Sec-Fetch-Site", "same-site"}, 403},
			{"http://rebound.example", good, []string{"Origin", "http://rebound.example", "Sec-Fetch-Site", "same-origin"}, 403},
			{own, good, []string{"Content-Type", "text/plain"}, 415},
			{own, `{"mode":"clash"}`, nil, 409},
			{own, `{"on":false,"level":11}`, nil, 400},
			{own, `{"level":-1}`, nil, 400},
			{own, `{"level":0.3}`, nil, 400},
			{own, `{"level":1e999}`, nil, 400},
			{own, `{"level":"2"}`, nil, 400},
			{own, `{"on":null}`, nil, 400},
			{own, `{"mode":"z"}`, nil, 400},
			{own, `{"other":1}`, nil, 400},
			{own, `null`, nil, 400},
			{own, good + good, nil, 400},
			{own, good + strings.Repeat(" ", maxControlBytes), nil, 400},
		} {
			cfg, panel, l := stubConfig(), new(stubPanel), listen(t)
			cfg.Panel = panel
			if public {
				l = &Listener{names: l.names}
			}
			w := ask(l.routes(newBoard(cfg)), "POST", c.site+"/api/controls", c.body, c.headers...)
			if w.Code != c.want || (panel.applied == 1) != (c.want == 200) {
				t.Errorf("%s %v %.60s: status %d, want %d; applied %d times", c.site, c.headers, c.body, w.Code, c.want, panel.applied)
			}
		}
	}
}

func TestAddresses(t *testing.T) {
	for address, want := range map[string]string{
		"8080": "127.0.0.1:8080", ":8080": "127.0.0.1:8080", "0.0.0.0:80": "0.0.0.0:80", "[::1]:0": "[::1]:0",
		"http://localhost:8080/": "localhost:8080", "localhost": "", "70000": "", ":-1": "", "a:b:c": "", "": "",
	} {
		got := ""
		if host, port, err := splitAddress(address); err == nil {
			got = net.JoinHostPort(host, port)
		}
		if got != want {
			t.Errorf("%q reads as %q, want %q", address, got, want)
		}
	}
	if _, err := Listen(listen(t).URL()); !errors.Is(err, syscall.EADDRINUSE) {
		t.Errorf("a port in use gave %v", err)
	}
}

func TestStalledBrowserHoldsUpNothing(t *testing.T) {
	l := listen(t)
	stop := l.Serve(stubConfig())
	defer stop() // must return although the connection below is still open
	stalled, err := net.Dial("tcp", l.bound.String())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { stalled.Close() })
	// It asks for more than the socket's buffers hold, and reads nothing.
	if _, err := io.WriteString(stalled, strings.Repeat("GET /api/state HTTP/1.1\r\nHost: localhost\r\n\r\n", 600)); err != nil {
		t.Fatal(err)
	}
	for range 50 {
		response, err := http.Get(l.URL() + "api/state")
		if err != nil {
			t.Fatal(err)
		}
		response.Body.Close()
		if response.StatusCode != 200 {
			t.Fatalf("status %d", response.StatusCode)
		}
	}
}

func TestEveryRelayThatIsHeardHasADelayInTheMetrics(t *testing.T) {
	cfg := stubConfig()
	routes := listen(t).routes(newBoard(cfg))
	scrape := func(want string) {
		t.Helper()
		if body := ask(routes, http.MethodGet, "http://localhost/metrics", "").Body.String(); !strings.Contains(body, "\n"+want+"\n") {
			t.Errorf("there is no %s", want)
		}
	}
	cfg.Monitor.frame(heard(node.Arrival{ID: 2}))
	scrape(`tandem_relay_delay_samples{relay="2"} 0`)

	cfg.Monitor.frame(heard(node.Arrival{ID: 1}, node.Arrival{ID: 2, DelaySamples: 20}))
	for range keptFrames { // relay 2 is no earlier for the loss of relay 1
		cfg.Monitor.frame(heard(node.Arrival{ID: 2}))
	}
	scrape(`tandem_relay_delay_samples{relay="2"} 20`)
}
