package dashboard

import (
	"bytes"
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
	stopServing := l.serve(l.routes(b))
	ctx, cancel := context.WithCancel(context.Background())
	var sampling sync.WaitGroup
	sampling.Go(func() { b.sample(ctx) })
	return func() {
		cancel()
		stopServing()
		sampling.Wait()
	}
}

// API serves /api/controls and /api/status.
type API struct {
	http.Handler
	// Authenticates is true if it asks for a secret, which no foreign page has. It may then be
	// reached under any of this host's names.
	Authenticates bool
}

// ServeAPI is Serve for a program that has no page.
func (l *Listener) ServeAPI(api API) (stop func()) { return l.serve(l.guard(api)) }

func (l *Listener) guard(api API) http.Handler {
	if api.Authenticates {
		return api
	}
	return l.ownNames(api)
}

func (l *Listener) serve(routes http.Handler) (stop func()) {
	server := &http.Server{
		Handler:     routes,
		ReadTimeout: 10 * time.Second, WriteTimeout: 10 * time.Second, IdleTimeout: time.Minute,
		MaxHeaderBytes: 64 << 10,
	}
	var serving sync.WaitGroup
	serving.Go(func() { _ = server.Serve(l.tcp) }) // it retries all but a closed listener
	return func() {
		_ = server.Close()
		serving.Wait()
	}
}

func (l *Listener) routes(b *board) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) {
		http.ServeFileFS(w, r, page, "page/index.html")
	})
	mux.Handle("GET /page/{file}", http.FileServerFS(page))
	mux.HandleFunc("GET /api/state", func(w http.ResponseWriter, _ *http.Request) {
		WriteJSON(w, b.state(time.Now()))
	})
	if b.Testbed == nil {
		mux.Handle("GET /metrics", metrics.Handler(b.reading))
		mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
			if b.Radio.Stats().Down {
				http.Error(w, "the radio is absent and being reopened", http.StatusServiceUnavailable)
				return
			}
			_, _ = w.Write([]byte("ok\n"))
		})
	}
	if b.Panel != nil {
		mux.Handle("POST /api/controls", l.ownNames(controlHandler(b.Panel)))
	}
	if b.SetPicture != nil {
		mux.Handle("POST /api/picture", l.ownNames(pictureHandler(b.SetPicture)))
		mux.Handle("DELETE /api/picture", l.ownNames(pictureHandler(b.SetPicture)))
	}
	if b.API.Handler != nil {
		mux.Handle("/api/controls", l.guard(b.API))
		mux.Handle("/api/status", l.guard(b.API))
	}
	var routes http.Handler = mux
	// On a public address, readers such as Prometheus use names that this host cannot know.
	if l.Loopback() {
		routes = l.ownNames(mux)
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", contentPolicy)
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		routes.ServeHTTP(w, r)
	})
}

// WriteJSON answers a request.
func WriteJSON(w http.ResponseWriter, value any) {
	var body bytes.Buffer
	encoder := json.NewEncoder(&body)
	encoder.SetEscapeHTML(false) // a link is called source>relay1, and the type is never sniffed
	if err := encoder.Encode(value); err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	_, _ = w.Write(body.Bytes()) // a browser that has gone is no fault of ours
}
