package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"syscall"
	"time"

	"go.uber.org/zap"

	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/dashboard"
	"tandem/cmd/internal/demo"
	"tandem/frame"
)

const demoAddress = "127.0.0.1:8080"

type demoCommand struct {
	HTTP     string            `name:"http" placeholder:"ADDRESS" help:"Where to serve the page (default: 127.0.0.1:8080, or a free port if that is taken). Whoever can reach it can work the controls."`
	Duration time.Duration     `placeholder:"TIME" help:"Stop after this long, such as 30s (default: run until Ctrl-C)."`
	Frames   *int64            `placeholder:"N" help:"Serve no page: send N frames as fast as possible, each in fades of its own, with the same result on every run."`
	Relays   int               `default:"2" placeholder:"N" help:"How many relays to compare with one: 2 (the default) with tr-ofdm, or 3 or 4 with df-ofdm."`
	Set      map[string]string `mapsep:"," placeholder:"NAME=VALUE,..." help:"Start with these controls, such as snr_db=12,scheme=otp-df. The page's Reset returns to them."`
	Picture  string            `placeholder:"FILE" help:"Send this PNG, JPEG or GIF picture, of at most 16 MiB."`
}

func (demoCommand) Help() string {
	return `Runs the real nodes on the virtual air, and compares several relays with one at the same total power.

Examples:

	tandem demo
	tandem demo --http 9000 --duration 30s
	tandem demo --frames 4000
	tandem demo --relays 4
	tandem demo --set delay_samples=60,guard_samples=64 --picture holiday.jpg`
}

func (c *demoCommand) loadPicture(d *demo.Demo) error {
	if c.Picture == "" {
		return nil
	}
	f, err := os.Open(c.Picture)
	if err != nil {
		return err
	}
	defer f.Close()
	file, err := io.ReadAll(io.LimitReader(f, dashboard.MaxPictureBytes+1))
	if err != nil {
		return err
	}
	if len(file) > dashboard.MaxPictureBytes {
		return fmt.Errorf("the file is over %d MiB: give a smaller picture", dashboard.MaxPictureBytes>>20)
	}
	return d.StartWithPicture(file)
}

func (c *demoCommand) Run(ctx context.Context, log *zap.Logger) error {
	cfg := demo.Config{Relays: c.Relays, Settings: map[string]string{}}
	for name, text := range c.Set {
		cfg.Settings[strings.ReplaceAll(cli.FlagName(name), "-", "_")] = strings.ToLower(strings.TrimSpace(text))
	}
	switch {
	case c.Relays < 2 || c.Relays > frame.MaxRelays:
		return cli.Usagef("--relays %d cannot be compared with one relay: give 2 to %d", c.Relays, frame.MaxRelays)
	case c.Duration < 0:
		return cli.Usagef("--duration %v is negative: give a time such as 30s", c.Duration)
	case c.Frames == nil:
	case *c.Frames < 1:
		return cli.Usagef("--frames %d sends nothing: give 1 or more", *c.Frames)
	case c.HTTP != "":
		return cli.Usagef("--frames runs faster than real time and has no page: leave out --frames or --http")
	case c.Picture != "":
		return cli.Usagef("--frames has no page to show a picture on: leave out --frames or --picture")
	case cfg.Settings["doppler_hz"] != "":
		return cli.Usagef("--frames draws new fades for each frame, so they have no speed: leave out --frames or doppler_hz")
	default:
		cfg.Lockstep, cfg.Frames = true, *c.Frames
	}
	d, err := demo.New(cfg)
	if err != nil { // --relays has been checked
		return cli.Usagef("--set: %v", err)
	}
	if err := c.loadPicture(d); err != nil {
		return cli.Usagef("--picture %s: %v", c.Picture, err)
	}
	for _, control := range d.Controls() {
		if _, given := cfg.Settings[control.Name]; given && control.Note == dashboard.Unused {
			log.Warn(control.Name + " is ignored: this scheme and these relays have no use for it")
		}
	}
	intro := d.Describe() + "\n"
	if c.Frames == nil {
		listener, err := listenForPage(c.HTTP, demoAddress)
		if err != nil {
			return err
		}
		stop := listener.Serve(d.Dashboard())
		defer stop()
		intro += fmt.Sprintf("Open %s in a browser. Ctrl-C stops the demo.\n\n", listener.URL())
	}
	if _, err := fmt.Print(intro); err != nil {
		return err
	}
	if c.Duration > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, c.Duration)
		defer cancel()
	}
	if err := d.Run(ctx); err != nil {
		return err
	}
	_, err = fmt.Print(d.Summary())
	return err
}

// listenForPage binds the address of --http. With none it binds the usual one, or any free port if that is taken.
func listenForPage(address, usual string) (*dashboard.Listener, error) {
	listener, err := dashboard.Listen(cmp.Or(address, usual))
	if address == "" && errors.Is(err, syscall.EADDRINUSE) {
		return dashboard.Listen("0")
	}
	return listener, err
}
