package daemon

import (
	"context"
	"fmt"
	"strings"

	"tandem/cmd/internal/cli"
	"tandem/radio"
	"tandem/radio/air"
)

// airBackend opens air:ADDRESS and air:ADDRESS,node=NAME.
type airBackend struct{}

func (*airBackend) kind() string { return "air" }

func (*airBackend) open(ctx context.Context, req request) (radio.Radio, error) {
	name := string(req.Role)
	if req.Role == Relay {
		name = fmt.Sprint(name, req.RelayID)
	}
	address, option, hasOption := strings.Cut(req.Address, ",")
	if hasOption {
		key, value, _ := strings.Cut(option, "=")
		if name = strings.TrimSpace(value); strings.TrimSpace(key) != "node" || name == "" {
			return nil, cli.Usagef("air:%s has an unknown option: write air:ADDRESS or air:ADDRESS,node=NAME", req.Address)
		}
	}
	return air.Dial(ctx, strings.TrimSpace(address), name, req.Config)
}
