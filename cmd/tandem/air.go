package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"

	"tandem/channel"
	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/control"
	"tandem/cmd/internal/dashboard"
	"tandem/cmd/internal/scenario"
	"tandem/radio/air"
)

type airCommand struct {
	Listen        string `default:"air.sock" placeholder:"ADDRESS" help:"A Unix socket's path, or PORT or HOST:PORT for TCP (default: air.sock)."`
	Scenario      string `placeholder:"FILE" help:"Nodes and links, in TOML (default: two relays at 25 dB)."`
	PrintScenario bool   `help:"Print the built-in scenario, to start your own from, and exit."`

	Rate *cli.Hertz `placeholder:"HZ" help:"Sample rate, in place of the scenario's."`
	Freq *cli.Hertz `placeholder:"HZ" help:"Carrier, in place of the scenario's."`
	Seed *uint64    `placeholder:"N" help:"Seed, in place of the scenario's."`

	Lockstep   bool          `help:"Wait for every node instead of following the wall clock: repeatable, and as fast as the CPU allows."`
	Once       *bool         `negatable:"" help:"End the run, and every daemon's input, when the source has finished (default: only in lockstep)."`
	WaitFor    []string      `placeholder:"NODE" help:"The nodes without which a lockstep air does not start (default: all)."`
	Turnaround time.Duration `default:"20ms" placeholder:"TIME" help:"The turnaround that sources assume; the air advances in tenths of it (default: 20ms)."`
	Linger     time.Duration `default:"500ms" placeholder:"TIME" help:"Silence on the air, after the source has finished, that ends the run (default: 500ms)."`
	Patience   time.Duration `default:"10s" placeholder:"TIME" help:"How long a stuck node may hold up a lockstep air (default: 10s)."`
	JSON       bool          `name:"json" help:"Print the totals as JSON on exit."`

	HTTP string        `group:"Control" name:"http" placeholder:"ADDRESS" help:"Where --control listens. 8080 or :8080 is for this host alone."`
	Live control.Flags `embed:""`
}

func (*airCommand) Help() string {
	return `Daemons join with --radio air:ADDRESS, as the scenario's nodes source, relay1, relay2, ... and destination.

Examples:

	tandem air --lockstep &
	tandem-relay --radio air:air.sock --id 1 &
	tandem-relay --radio air:air.sock --id 2 &
	tandem-source --radio air:air.sock --frames 100 &
	tandem-destination --radio air:air.sock

	tandem air --print-scenario > lab.toml
	tandem air --scenario lab.toml --listen 127.0.0.1:7340`
}

func (c *airCommand) Run(ctx context.Context, log *zap.Logger, inv cli.Invocation) error {
	if c.PrintScenario && inv.Typed("scenario") {
		return cli.Usagef("--print-scenario prints the built-in scenario, not %s: leave out one of the two flags", c.Scenario)
	}
	if c.PrintScenario {
		others := slices.Concat(inv.GivenIn(""), inv.GivenIn("Control"))
		others = slices.DeleteFunc(others, func(flag string) bool { return flag == "print-scenario" || !inv.Typed(flag) })
		inv.WarnIgnored(log, "--print-scenario prints the built-in scenario as it is", others...)
		_, err := fmt.Print(scenario.DefaultText)
		return err
	}
	medium, s, err := c.newAir(log)
	if err != nil {
		return cli.WithExitCode(cli.ExitUsage, err)
	}
	stopControls, err := c.serveControls(medium, log, inv)
	if err != nil {
		return err
	}
	defer stopControls()
	if !c.Lockstep {
		inv.WarnIgnored(log, "only a --lockstep air waits for its nodes", "wait-for")
	}
	if !c.Lockstep && !c.once() {
		inv.WarnIgnored(log, "it needs --lockstep or --once", "linger", "patience")
	}
	listener, err := air.Listen(c.Listen)
	if err != nil {
		return cli.About("--listen", err)
	}
	if tcp, ok := listener.Addr().(*net.TCPAddr); ok && !tcp.IP.IsLoopback() {
		log.Warn("anyone who can reach this address can join the air", zap.Stringer("address", tcp))
	}
	log.Info("the air is open", zap.String("radio", "air:"+listener.Addr().String()), zap.Bool("lockstep", c.Lockstep),
		zap.Stringer("rate", cli.Hertz(s.RateHz)), zap.Stringer("freq", cli.Hertz(s.FreqHz)))

	ctx, stop := context.WithCancel(ctx)
	var running sync.WaitGroup
	var runErr error
	running.Go(func() { runErr = medium.Run(ctx) })
	err = medium.Serve(ctx, listener)
	stop()
	running.Wait()

	stats := medium.Stats()
	log.Info("the air is closed", zap.String("air_time", fmt.Sprintf("%.3fs", float64(stats.Samples)/s.RateHz)),
		zap.Int64("bursts", stats.Bursts), zap.Int64("late", stats.LateBursts), zap.Int64("overflows", stats.Overflows))
	err = cmp.Or(err, runErr)
	if err == nil && c.JSON {
		err = json.NewEncoder(os.Stdout).Encode(stats)
	}
	return err
}

func (c *airCommand) once() bool { return *cmp.Or(c.Once, &c.Lockstep) }

func (c *airCommand) serveControls(medium *air.Air, log *zap.Logger, inv cli.Invocation) (stop func(), err error) {
	var listener *dashboard.Listener
	if c.HTTP != "" && c.Live.Control {
		if listener, err = dashboard.Listen(c.HTTP); err != nil {
			return nil, err
		}
	} else if c.HTTP != "" {
		return nil, cli.Usagef("the air has no page, only controls: add --control, or leave out --http")
	}
	token, err := c.Live.Token(listener)
	if err != nil || listener == nil {
		return func() {}, err
	}
	log.Info("serving the controls", zap.String("url", listener.URL()))
	return listener.ServeAPI(control.Routes(control.NewAir(medium, inv.Values()), token)), nil
}

func (c *airCommand) newAir(log *zap.Logger) (*air.Air, channel.Scenario, error) {
	s, err := scenario.Load(c.Scenario)
	if err != nil {
		return nil, s, cli.About("--scenario", err)
	}
	if c.Rate != nil {
		s.RateHz = float64(*c.Rate)
	}
	if c.Freq != nil {
		s.FreqHz = float64(*c.Freq)
	}
	if c.Seed != nil {
		s.Seed = *c.Seed
	}
	if min(c.Turnaround, c.Linger, c.Patience) <= 0 {
		return nil, s, cli.Usagef("--turnaround, --linger and --patience must be more than 0, such as 20ms")
	}
	medium, err := air.New(s, air.Config{
		Lockstep: c.Lockstep, Once: c.once(), WaitFor: c.WaitFor,
		Turnaround: c.Turnaround, Linger: c.Linger, Patience: c.Patience, Log: log,
	})
	return medium, s, err
}
