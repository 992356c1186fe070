package daemon

import (
	"context"

	"go.uber.org/zap"

	"tandem/cmd/internal/control"
	"tandem/cmd/internal/dashboard"
	"tandem/node"
)

// httpServer serves the node's read-only page, /metrics and /healthz, and the routes of --control.
type httpServer struct {
	HTTP string `group:"Watching" name:"http" placeholder:"ADDRESS" help:"Serve a live page, /metrics and /healthz. 8080 or :8080 is for this host alone, and 0.0.0.0:8080 for all."`

	listener *dashboard.Listener
	token    string
	stop     func()
}

func (h *httpServer) prepare(e env) (writes []string, err error) {
	if h.HTTP != "" {
		if h.listener, err = dashboard.Listen(h.HTTP); err != nil {
			return nil, err
		}
	}
	if h.token, err = e.Flags.Live.Token(h.listener); err != nil {
		return nil, first(err, h.detach())
	}
	return nil, nil
}

func (h *httpServer) attach(_ context.Context, w watched) (node.Observer, error) {
	if h.listener == nil {
		return node.Observer{}, nil
	}
	role, monitor := dashboard.Role(w.Role), dashboard.NewMonitor(w.Radio.Info().RateHz)
	var api dashboard.API
	if w.Panel != nil {
		api = control.Routes(w.Panel, h.token)
	}
	h.stop = h.listener.Serve(dashboard.Config{
		Role: role, RelayID: w.RelayID, Radio: w.Radio, Monitor: monitor, Totals: w.Totals, Notice: w.Diagnosis, API: api,
	})
	w.Log.Info("serving the dashboard", zap.String("url", h.listener.URL()))
	return monitor.Observer(role), nil
}

func (h *httpServer) detach() error {
	switch {
	case h.stop != nil:
		h.stop()
	case h.listener != nil:
		return h.listener.Close()
	}
	return nil
}
