package daemon

import (
	"context"
	"os"
	"strings"

	"tandem/cmd/internal/cli"
	"tandem/radio"
)

const specForms = "soapy:driver=NAME, air:ADDRESS or file:PATH"

// choice is one radio to open.
type choice struct {
	flag    string // the flag that named it
	backend backend
	request request
}

// chooseRadios reads --radio, or a relay's --rx and --tx.
func (r *run) chooseRadios() ([]choice, error) {
	if r.job.RX == "" {
		c, err := r.choose("--radio", r.Flags.Radio, r.Role != Source || r.job.BothWays, r.Role != Destination || r.job.BothWays)
		if err == nil && r.job.BothWays && c.isFile() {
			err = cli.Usagef("a file cannot both send and receive, as --tun needs: give --radio soapy:driver=NAME or air:ADDRESS")
		}
		if err == nil && r.Role == Relay && c.isFile() {
			err = cli.Usagef("a relay cannot read and write one file: give --rx file:IN and --tx file:OUT")
		}
		return []choice{c}, err
	}
	rx, err := r.choose("--rx", r.job.RX, true, false)
	if err != nil {
		return nil, err
	}
	tx, err := r.choose("--tx", r.job.TX, false, true)
	switch {
	case err != nil:
		return nil, err
	case tx.isFile():
		return []choice{rx, tx}, nil
	case r.job.RX == r.job.TX:
		rx.request.Config.Transmit = true
		return []choice{rx}, nil
	}
	return nil, cli.Usagef("a relay times its bursts on its receiver's clock, which --tx %s does not share: "+
		"give one --radio, or a file for --tx", r.job.TX)
}

func (c choice) isFile() bool { return c.backend.kind() == "file" }

func (r *run) choose(flag, spec string, receive, transmit bool) (choice, error) {
	if spec == "" {
		return choice{}, cli.Usagef("%s is missing: give %s (--help has examples)", flag, specForms)
	}
	kind, address, found := strings.Cut(spec, ":")
	if rest, atHome := strings.CutPrefix(address, "~/"); atHome { // no shell expands the ~ of file:~/run.cf32
		if home, err := os.UserHomeDir(); err == nil {
			address = home + "/" + rest
		}
	}
	for _, plugin := range r.Flags.Plugins {
		if b, ok := plugin.(backend); ok && found && strings.EqualFold(b.kind(), kind) {
			c := choice{flag, b, request{env: r.env, Address: address, Config: radio.Config{
				RateHz: float64(r.Flags.Rate), FreqHz: float64(r.Flags.Freq), Channels: r.Flags.Channels,
				Receive: receive, Transmit: transmit}}}
			if c.isFile() && address == "" {
				return c, cli.Usagef("%s %s names no file: give file:PATH, or file:- for a pipe", flag, spec)
			}
			return c, nil
		}
	}
	return choice{}, cli.Usagef("%s %q is not a kind of radio: give %s", flag, spec, specForms)
}

// openRadio opens one radio, or a receiver and then the file that takes a relay's bursts.
func openRadio(ctx context.Context, choices []choice) (radio.Radio, error) {
	rx, err := choices[0].backend.open(ctx, choices[0].request)
	if err != nil {
		return nil, err
	}
	if len(choices) == 1 {
		return rx, nil
	}
	info, req := rx.Info(), choices[1].request
	req.Config.RateHz, req.Config.FreqHz, req.Config.Channels = info.RateHz, info.FreqHz, info.RxChannels
	tx, err := choices[1].backend.open(ctx, req)
	if err != nil {
		return nil, first(err, rx.Close())
	}
	both, err := radio.Join(rx, tx)
	if err != nil {
		return nil, first(err, first(tx.Close(), rx.Close()))
	}
	return both, nil
}
