package daemon

import (
	"context"

	"go.uber.org/zap"

	"tandem/cmd/internal/dashboard"
	"tandem/node"
)

// httpServer serves the node's read-only page, /metrics and /healthz.
type httpServer struct {
	HTTP string `group:"Watching" name:"http" placeholder:"ADDRESS" help:"Serve a live page, /metrics and /healthz. 8080 or :8080 is for this host alone, and 0.0.0.0:8080 for all."`

	listener *dashboard.Listener
	stop     func()
}

func (h *httpServer) prepare(env) (writes []string, err error) {
	if h.HTTP != "" {
		h.listener, err = dashboard.Listen(h.HTTP)
	}
	return nil, err
}

func (h *httpServer) attach(_ context.Context, w watched) (node.Observer, error) {
	if h.listener == nil {
		return node.Observer{}, nil
	}
	role, monitor := dashboard.Role(w.Role), dashboard.NewMonitor(w.Radio.Info().RateHz)
	h.stop = h.listener.Serve(dashboard.Config{
		Role: role, RelayID: w.RelayID, Radio: w.Radio, Monitor: monitor, Totals: w.Totals, Notice: w.Diagnosis,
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
