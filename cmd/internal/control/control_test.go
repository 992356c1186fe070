package control

import (
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"reflect"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/zap"

	"tandem/cmd/internal/scenario"
	"tandem/node"
	"tandem/radio"
	"tandem/radio/air"
)

const testToken = "0123456789abcdef"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// bench is a source at 20 dB, a relay and a destination, running on a lockstep air.
type bench struct {
	*testing.T
	panels map[string]*Node
}

func newBench(t *testing.T) bench {
	b := bench{t, map[string]*Node{}}
	medium := must(air.New(must(scenario.Load("")), air.Config{Lockstep: true, WaitFor: []string{"source"}, Patience: time.Hour}))
	tasks := []func(context.Context) error{medium.Run}
	for _, name := range []string{"source", "relay1", "destination"} {
		r := must(medium.Open(name, radio.Config{Receive: name != "source", Transmit: name != "destination"}))
		panel := NewNode(NodeConfig{Name: name, Radio: r, Log: zap.NewNop()})
		var n interface {
			Running
			Run(context.Context) error
		}
		switch name {
		case "source":
			if err := r.(radio.GainControl).SetGains(t.Context(), radio.Gains{Tx: "20"}); err != nil {
				t.Fatal(err)
			}
			format := node.Format{Scheme: "tr-ofdm", MaxDelaySamples: -1, Turnaround: r.Info().Turnaround}
			n = must(node.NewSource(r, node.SourceConfig{Format: format, FrameBytes: 50, AwaitOrders: true}))
		case "relay1":
			n = must(node.NewRelay(r, node.RelayConfig{ID: 1, Observer: panel.Observer()}))
		default:
			n = must(node.NewDestination(r, node.DestinationConfig{Observer: panel.Observer()}))
		}
		if err := panel.Steer(n); err != nil {
			t.Fatal(err)
		}
		b.panels[name], tasks = panel, append(tasks, n.Run)
	}
	var running sync.WaitGroup
	for _, task := range tasks {
		running.Go(func() { _ = task(t.Context()) }) // each ends with the test
	}
	t.Cleanup(running.Wait)
	return b
}

func (b bench) request(name, target, body string, headers ...string) *httptest.ResponseRecorder {
	r := httptest.NewRequest(http.MethodPost, target, strings.NewReader(body))
	r.Header.Set("Content-Type", "application/json")
	r.Header.Set("Authorization", "Bearer "+testToken)
	for i := 0; i < len(headers); i += 2 {
		r.Header.Set(headers[i], headers[i+1])
	}
	w := httptest.NewRecorder()
	Routes(b.panels[name], testToken).ServeHTTP(w, r)
	return w
}

func (b bench) set(name, body string) (after Settings) {
	b.Helper()
	w := b.request(name, "/api/controls", body)
	if err := json.Unmarshal(w.Body.Bytes(), &after); err != nil {
		b.Fatalf("%s: %d %s", body, w.Code, w.Body)
	}
	return after
}

func (b bench) until(name string, done func(Status) bool) Status {
	b.Helper()
	for begun := time.Now(); ; time.Sleep(time.Millisecond) {
		s := must(b.panels[name].Status())
		if done(s) {
			return s
		}
		if time.Since(begun) > time.Minute {
			b.Fatalf("waited in vain for %+v", s)
		}
	}
}

func over(s Status) bool { return s.Progress.Over }

func TestARefusedRequestChangesNothing(t *testing.T) {
	b := newBench(t)
	before := b.until("source", over)
	const good = `"mod": "16qam", "frames": 5`
	for _, c := range []struct {
		query, body string
		headers     []string
		code        int
		want        string
	}{
		{"", good + `, "tx-gain": 20.1`, nil, 400, "limit of 20 dB"},
		{"", good + `, "tx-gain": "VGA=15,AMP=14"`, nil, 400, "limit of 20 dB"},
		{"", good + `, "tx-gain": "NaN"`, nil, 400, "not a gain"},
		{"", good + `, "tx-gain": null`, nil, 400, "needs a value"},
		{"", good + `, "tx-gain": [1]`, nil, 400, "one value"},
		{"", good + `, "freq": "2G"`, nil, 400, "fixed while"},
		{"", good + `, "max-tx-gain": 90`, nil, 400, "fixed while"},
		{"", good + `, "rx-gain": 9`, nil, 400, "no control"},
		{"", good + `, "MOD": "bpsk"`, nil, 400, "set twice"},
		{"", good + `, "tx-gain": 5, "scheme": "nope"`, nil, 400, "choose from"},
		{"", good + `, "tx-gain": 5, "relays": 1.5`, nil, 400, "whole number"},
		{"", good + `, "tx-gain": 5, "lease": 2`, nil, 400, "must be a time"},
		{"", good + `, "tx-gain": 5, "relays": 4`, nil, 409, "at most 2 relays"},
		{"", good + `, "tx-gain": 5, "frame-bytes": 5000`, nil, 409, "1 to 4096"},
		{"", `"tx-gain": 5, "frames": -1`, nil, 400, "must be a count"},
		{"?dry-run", good + `, "tx-gain": 5`, nil, 200, `"mod":"16qam"`},
		{"?dryrun", good, nil, 400, "only query"},
		{"", good, []string{"Authorization", ""}, 401, "token"},
		{"", good, []string{"Authorization", "Bearer " + testToken + "0"}, 401, "token"},
		{"", good, []string{"Sec-Fetch-Site", "cross-site"}, 403, ""},
		{"", good, []string{"Content-Type", "text/plain"}, 415, ""},
	} {
		w := b.request("source", "/api/controls"+c.query, "{"+c.body+"}", c.headers...)
		if w.Code != c.code || !strings.Contains(w.Body.String(), c.want) {
			t.Errorf("%s %v: got %d %s, want %d %q", c.body, c.headers, w.Code, w.Body, c.code, c.want)
		}
		if after := must(b.panels["source"].Status()); !reflect.DeepEqual(after, before) {
			t.Fatalf("%s changed the source from\n%+v to\n%+v", c.body, before, after)
		}
	}
	if w := b.request("relay1", "/api/controls", `{"tx-gain": 0}`); !strings.Contains(w.Body.String(), "no limit") {
		t.Errorf("a relay that was given no gain and no limit said %s", w.Body)
	}
}

func TestEachRunIsCountedByItselfAtEveryNode(t *testing.T) {
	b := newBench(t)
	var bytes int64
	for _, c := range []struct {
		relay, source string
		frameBytes    int64
		delivered     int64
	}{
		{`{"silent": false}`, `{"frames": 20}`, 50, 20},
		{`{"silent": true}`, `{"frames": 20, "frame_bytes": 300}`, 300, 0},
		{`{"silent": false}`, `{"frames": "2e1", "scheme": "OTP_DF", "relays": 1, "mod": "16-QAM", "tx-gain": 20}`, 300, 20},
	} {
		b.set("relay1", c.relay)
		b.set("source", c.source)
		sent := b.until("source", over).Progress
		heardAll := func(frames int64) func(Status) bool {
			return func(s Status) bool {
				tally, _ := s.Tally(sent.Run)
				return tally.Heard == frames
			}
		}
		b.until("relay1", heardAll(20))
		got := b.until("destination", heardAll(c.delivered))
		bytes += c.delivered * c.frameBytes
		if tally, _ := got.Tally(sent.Run); sent.Sent != 20 || tally.OK != c.delivered || got.Totals.PayloadBytes != bytes {
			t.Errorf("%s: sent %+v, and got %+v", c.source, sent, got)
		}
	}
	if s := b.set("source", `{"relays": null}`); s["scheme"] != "otp-df" || s["mod"] != "16qam" || s["relays"] != nil || s["tx-gain"] != 20.0 {
		t.Errorf("the source reads back %v", s)
	}
}

func TestARunStopsWhenItsLeaseRunsOut(t *testing.T) {
	b := newBench(t)
	b.set("source", `{"frames": "forever", "lease": "100ms"}`)
	if s := b.until("source", over); s.Settings["frames"] != 0.0 || s.Settings["lease"] != nil {
		t.Errorf("the source reads back %v", s.Settings)
	}
}

func TestASourceOwnsUpToSettingsThatItsSchemeIgnores(t *testing.T) {
	b := newBench(t)
	for _, scheme := range []string{"direct", "otp-df"} {
		b.set("source", `{"relays": 2, "scheme": "`+scheme+`"}`)
		if why := must(b.panels["source"].Status()).Ignored["relays"]; (why != "") != (scheme == "direct") {
			t.Errorf("with %s, the status says of relays: %q", scheme, why)
		}
	}
}
