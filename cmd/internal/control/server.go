// Package control lets a running daemon, or an air, take new settings over HTTP.
package control

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"net/http"
	"strings"

	"tandem/cmd/internal/dashboard"
)

// Settings are keyed by flag names. Each value is a string, a float64, a bool or nil.
type Settings = map[string]any

// Panel is what the routes steer. Its methods are called from any goroutine.
type Panel interface {
	// Change applies all the changes or none, and returns every setting. With dryRun it applies
	// none, and returns the settings as they would be.
	Change(ctx context.Context, changes Settings, dryRun bool) (Settings, error)
	Status() (Status, error)
}

// statusError is an error that is not the fault of a single value, and so not a 400.
type statusError struct {
	error
	code int
}

func conflict(err error) error    { return statusError{err, http.StatusConflict} }
func unavailable(err error) error { return statusError{err, http.StatusServiceUnavailable} }

// Routes returns the routes of a panel, for a dashboard.Listener. If token is not empty, every
// request must bear it.
func Routes(panel Panel, token string) dashboard.API {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /api/status", func(w http.ResponseWriter, _ *http.Request) {
		status, err := panel.Status()
		answer(w, status, err)
	})
	mux.HandleFunc("GET /api/controls", func(w http.ResponseWriter, r *http.Request) {
		settings, err := panel.Change(r.Context(), nil, true)
		answer(w, settings, err)
	})
	mux.HandleFunc("POST /api/controls", func(w http.ResponseWriter, r *http.Request) {
		// A misspelt query must not turn a trial into a change.
		if query := r.URL.RawQuery; query != "" && query != "dry-run" {
			http.Error(w, "the only query is ?dry-run: put the settings in the JSON body", http.StatusBadRequest)
			return
		}
		changes, ok := dashboard.ReadChanges(w, r)
		if !ok {
			return
		}
		// A client that hangs up must not leave a change half made.
		settings, err := panel.Change(context.WithoutCancel(r.Context()), changes, r.URL.RawQuery != "")
		answer(w, settings, err)
	})
	routes := http.NewCrossOriginProtection().Handler(mux)
	if token != "" {
		routes = bearing(token, routes)
	}
	return dashboard.API{Handler: routes, Authenticates: token != ""}
}

func answer(w http.ResponseWriter, value any, err error) {
	if err == nil {
		dashboard.WriteJSON(w, value)
		return
	}
	code := http.StatusBadRequest
	if known, ok := errors.AsType[statusError](err); ok {
		code = known.code
	}
	http.Error(w, err.Error(), code)
}

func bearing(token string, next http.Handler) http.Handler {
	want := sha256.Sum256([]byte(token)) // so that the comparison does not show the length either
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		kind, given, _ := strings.Cut(r.Header.Get("Authorization"), " ")
		got := sha256.Sum256([]byte(strings.TrimSpace(given)))
		if !strings.EqualFold(kind, "Bearer") || subtle.ConstantTimeCompare(got[:], want[:]) != 1 {
			w.Header().Set("WWW-Authenticate", "Bearer")
			http.Error(w, "the token is missing or wrong: send that of --control-token-file, as Authorization: Bearer TOKEN",
				http.StatusUnauthorized)
			return
		}
		next.ServeHTTP(w, r)
	})
}
