package daemon

import (
	"context"
	"strings"

	"tandem/cmd/internal/cli"
	"tandem/radio"
	"tandem/radio/air"
)

// airBackend opens air:ADDRESS and air:ADDRESS,node=NAME.
type airBackend struct{}

func (*airBackend) kind() string { return "air" }

func (*airBackend) check(req request) error {
	return air.CheckGains(radio.Gains{Tx: req.Flags.TxGain, Rx: req.Flags.RxGain})
}

func (*airBackend) open(ctx context.Context, req request) (radio.Radio, error) {
	name := req.nodeName()
	address, option, hasOption := strings.Cut(req.Address, ",")
	if hasOption {
		key, value, _ := strings.Cut(option, "=")
		name = strings.TrimSpace(value)
		if strings.TrimSpace(key) != "node" || name == "" {
			return nil, cli.Usagef("air:%s has an unknown option: write air:ADDRESS or air:ADDRESS,node=NAME", req.Address)
		}
	}
	r, err := air.Dial(ctx, strings.TrimSpace(address), name, req.Config)
	if err != nil {
		return nil, err
	}
	if err := setAirGains(ctx, r, req); err != nil {
		return nil, first(err, r.Close())
	}
	return r, nil
}

func setAirGains(ctx context.Context, r radio.Radio, req request) error {
	gains := radio.Gains{Tx: strings.TrimSpace(req.Flags.TxGain), Rx: strings.TrimSpace(req.Flags.RxGain)}
	txIgnored, rxIgnored := air.IgnoredGains(r)
	if gains.Tx != "" && txIgnored != "" {
		req.Log.Warn("--tx-gain is ignored: " + txIgnored)
	}
	if gains.Rx != "" && rxIgnored != "" {
		req.Log.Warn("--rx-gain is ignored: " + rxIgnored)
	}
	return r.(radio.GainControl).SetGains(ctx, gains)
}
