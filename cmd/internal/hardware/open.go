package hardware

import (
	"context"
	"errors"

	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/driverhost"
	"tandem/radio"
	"tandem/radio/soapy"
)

// Open is [driverhost.Open]. A setting that the radio cannot take is a wrong flag, so that a
// service manager does not try it for ever.
func Open(ctx context.Context, cfg radio.Config, opts soapy.Options) (radio.Radio, error) {
	r, err := driverhost.Open(ctx, cfg, opts)
	if errors.Is(err, soapy.ErrUnsuitable) {
		return nil, cli.WithExitCode(cli.ExitUsage, err)
	}
	return r, err
}
