package dashboard

import (
	"context"
	"embed"
	"encoding/json"
	"net/http"
	"sync"
	"time"

	"tandem/cmd/internal/metrics"
)

//go:embed page
var page embed.FS

// The policy lets the page load nothing from outside, and no other site frame its controls.
const contentPolicy = "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'; form-action 'none'"

// Serve answers requests in the background. Calling stop closes the listener and every
// connection, without waiting for any browser.
func (l *Listener) Serve(cfg Config) (stop func()) {
	b := newBoard(cfg)
	server := &http.Server{
		Handler:     l.routes(b),
		ReadTimeout: 10 * time.Second, WriteTimeout: 10 * time.Second, IdleTimeout: time.Minute,
		MaxHeaderBytes: 64 << 10,
	}
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { b.sample(ctx) })
	running.Go(func() { _ = server.Serve(l.tcp) }) // it retries all but a closed listener
	return func() {
		cancel()
		_ = server.Close()
		running.Wait()
	}
}

func (l *Listener) routes(b *board) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) {
		http.ServeFileFS(w, r, page, "page/index.html")
	})
	mux.Handle("GET /page/{file}", http.FileServerFS(page))
	mux.HandleFunc("GET /api/state", func(w http.ResponseWriter, _ *http.Request) {
		writeJSON(w, b.state(time.Now()))
	})
	mux.Handle("GET /metrics", metrics.Handler(b.reading))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		if b.Radio.Stats().Down {
			http.Error(w, "the radio is absent and being reopened", http.StatusServiceUnavailable)
			return
		}
		_, _ = w.Write([]byte("ok\n"))
	})
	if b.Panel != nil {
		mux.Handle("POST /api/controls", l.ownNames(controlHandler(b.Panel)))
	}
	var routes http.Handler = mux
	// On a public address, readers such as Prometheus use names that this host cannot know.
	if l.bound.Addr().IsLoopback() {
		routes = l.ownNames(mux)
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", contentPolicy)
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		routes.ServeHTTP(w, r)
	})
}

func writeJSON(w http.ResponseWriter, value any) {
	body, err := json.Marshal(value)
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	_, _ = w.Write(body) // a browser that has gone is no fault of ours
}
