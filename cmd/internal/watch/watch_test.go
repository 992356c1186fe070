package watch

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"go.uber.org/zap"

	"tandem/cmd/internal/control"
	"tandem/cmd/internal/dashboard"
	"tandem/cmd/internal/plan"
	"tandem/node"
)

const token = "a-secret-for-this-test"

// fake is a daemon that takes any setting but a mod of 16qam.
type fake struct {
	mu     sync.Mutex
	status control.Status
}

func (f *fake) Status() (control.Status, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	s := f.status
	s.Settings = maps.Clone(s.Settings)
	return s, nil
}

func (f *fake) Change(_ context.Context, changes control.Settings, dryRun bool) (control.Settings, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if changes["mod"] == "16qam" {
		return nil, fmt.Errorf("no such mod for the bearer of %s", token)
	}
	if !dryRun {
		maps.Copy(f.status.Settings, changes)
		switch changes["frames"] {
		case "forever":
			f.status.Progress.Orders++
			f.status.Progress.Frames = -1
		case 0.0:
			f.status.Progress.Frames = 0
		}
	}
	return maps.Clone(f.status.Settings), nil
}

func (f *fake) setting(key string) any {
	s, _ := f.Status()
	return s.Settings[key]
}

func newTestbed(t *testing.T) (p *plan.Plan, source, relay *fake) {
	p = &plan.Plan{Addresses: map[string]string{}}
	serve := func(name string, settings control.Settings) *fake {
		f := &fake{status: control.Status{Name: name, Instance: "1", Settings: settings}}
		mux := http.NewServeMux()
		mux.Handle("/", control.Routes(f, token))
		mux.HandleFunc("/api/state", func(w http.ResponseWriter, _ *http.Request) { dashboard.WriteJSON(w, struct{}{}) })
		server := httptest.NewServer(mux)
		t.Cleanup(server.Close)
		p.Addresses[name] = server.Listener.Addr().String()
		return f
	}
	serve(plan.Destination, control.Settings{})
	return p, serve(plan.Source, control.Settings{"frames": 0.0, "mod": "qpsk"}), serve("relay1", control.Settings{"silent": false})
}

func mustWatch(t *testing.T, p *plan.Plan) *Watch {
	t.Helper()
	w, err := New(t.Context(), p, token, zap.NewNop())
	if err != nil {
		t.Fatal(err)
	}
	return w
}

func TestAWrongTokenOrAddressIsRefusedAtTheStart(t *testing.T) {
	p, _, _ := newTestbed(t)
	if _, err := New(t.Context(), p, "another-secret-than-theirs", zap.NewNop()); err == nil || !strings.Contains(err.Error(), "token is missing or wrong") {
		t.Errorf("with a wrong token: %v", err)
	}
	p.Addresses["relay2"] = p.Addresses["relay1"]
	if _, err := New(t.Context(), p, token, zap.NewNop()); err == nil || !strings.Contains(err.Error(), `the program there is "relay1"`) {
		t.Errorf("with a wrong address: %v", err)
	}
}

func TestARefusedRequestChangesNothingButStillStops(t *testing.T) {
	p, source, relay := newTestbed(t)
	w := mustWatch(t, p)
	err := w.Set(map[string]any{transmit: true, "relay1": false, "source.mod": "16qam"})
	if err == nil || strings.Contains(err.Error(), token) || source.setting("frames") != 0.0 || relay.setting("silent") != false {
		t.Fatalf("got %v, with frames = %v and silent = %v", err, source.setting("frames"), relay.setting("silent"))
	}
	if err := w.Set(map[string]any{transmit: true}); err != nil || source.setting("frames") != "forever" || source.setting("lease") != lease {
		t.Fatalf("got %v, with frames = %v and lease = %v", err, source.setting("frames"), source.setting("lease"))
	}
	if err := w.Set(map[string]any{transmit: false, "source.mod": "16qam"}); err == nil || source.setting("frames") != 0.0 {
		t.Errorf("got %v, with frames = %v", err, source.setting("frames"))
	}
}

func TestAReadOnlyPageStartsNothing(t *testing.T) {
	p, source, _ := newTestbed(t)
	w := mustWatch(t, p)
	framesAfterTransmit := func(page dashboard.Config) any {
		listener, err := dashboard.Listen("0")
		if err != nil {
			t.Fatal(err)
		}
		stop := listener.Serve(page)
		defer stop()
		response, err := http.Post(listener.URL()+"api/controls", "application/json", strings.NewReader(`{"transmit": true}`))
		if err != nil {
			t.Fatal(err)
		}
		response.Body.Close()
		return source.setting("frames")
	}
	if frames := framesAfterTransmit(w.ReadOnlyDashboard()); frames != 0.0 {
		t.Errorf("the read-only page set frames to %v", frames)
	}
	if frames := framesAfterTransmit(w.Dashboard()); frames != "forever" {
		t.Errorf("the page with controls set frames to %v", frames)
	}
}

func TestOnlyItsOwnRunIsRenewedAndStopped(t *testing.T) {
	for _, own := range []bool{true, false} {
		p, source, _ := newTestbed(t)
		w := mustWatch(t, p)
		if err := w.Set(map[string]any{transmit: true}); err != nil {
			t.Fatal(err)
		}
		others := control.Settings{"lease": "1h"}
		if !own {
			others["frames"] = "forever"
		}
		_, _ = source.Change(t.Context(), others, false)
		w.look(t.Context(), w.source)
		renewed := source.setting("lease") == lease
		w.Close()
		if stopped := source.setting("frames") == 0.0; renewed != own || stopped != own {
			t.Errorf("own run %v: renewed %v, stopped %v", own, renewed, stopped)
		}
	}
}

func TestAnEndOfALinkIsKnownByWhatItRuns(t *testing.T) {
	p, source, _ := newTestbed(t)
	source.status.Flags = map[string]string{"tun": "t0", "frames": "3"} // the typed one set the config's aside
	mustWatch(t, p)
	source.mu.Lock()
	source.status.Totals.Link = &node.LinkStatus{}
	source.mu.Unlock()
	if _, err := New(t.Context(), p, token, zap.NewNop()); err == nil || !strings.Contains(err.Error(), "two-way link") {
		t.Errorf("got %v", err)
	}
}
