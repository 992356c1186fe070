// Package trial runs the two-way link on the virtual air, with each end in a network namespace of
// its own, and tries ping and TCP through it. Nothing reaches the host's own network.
package trial

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"sync"
	"time"

	"tandem/channel"
	"tandem/cmd/internal/tunnel"
	"tandem/frame"
	"tandem/node"
	"tandem/radio"
	"tandem/radio/air"
)

// Config says what to try.
type Config struct {
	Scenario channel.Scenario
	Pings    int
	TCPTime  time.Duration // each way
	Out      io.Writer
}

// patience is how long the link may take to come up, and an answer to come.
const patience = 10 * time.Second

// host is one end, with its namespace and its interface.
type host struct {
	*tunnel.Device
	name      string
	address   netip.Addr
	namespace namespace
	end       *node.End
}

// Deliver implements node.Packets. The interface is up, and the packets are the other kernel's own.
func (h *host) Deliver(packet []byte) { _ = h.Device.Deliver(packet) }

// inside calls open in the host's namespace.
func inside[T any](h *host, open func() (T, error)) (made T, err error) {
	done := make(chan struct{})
	h.namespace <- func() {
		made, err = open()
		close(done)
	}
	<-done
	return made, err
}

// network is the air and all that runs on it.
type network struct {
	air     *air.Air
	hosts   []*host
	running sync.WaitGroup
	fail    context.CancelCauseFunc
}

// Run returns once both have been tried. It fails if the link carries nothing.
func Run(ctx context.Context, cfg Config) (err error) {
	n := &network{}
	if n.air, err = air.New(cfg.Scenario, air.Config{}); err != nil {
		return err
	}
	ctx, n.fail = context.WithCancelCause(ctx)
	defer n.stop()
	if err := n.start(ctx, &cfg.Scenario); err != nil {
		return err
	}
	err = n.try(ctx, cfg)
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	if s := n.air.Stats(); s.SamplesSlipped > 0 || s.LateBursts*10 > s.Bursts {
		fmt.Fprintln(cfg.Out, "This host did not keep real time, which slows or stops the link: free a core, or lower --rate.")
	}
	return err
}

func (n *network) run(ctx context.Context, part interface{ Run(context.Context) error }) {
	n.running.Go(func() { n.fail(part.Run(ctx)) })
}

func (n *network) start(ctx context.Context, s *channel.Scenario) error {
	both := radio.Config{Receive: true, Transmit: true}
	format := node.LinkFormat{Format: node.Format{MaxDelaySamples: -1}}
	for id := 1; id <= frame.MaxRelays; id++ {
		name := fmt.Sprint("relay", id)
		if s.Node(name) == nil {
			continue
		}
		r, err := n.air.Open(name, both)
		if err != nil {
			return err
		}
		relay, err := node.NewRelay(r, node.RelayConfig{ID: id})
		if err != nil {
			return err
		}
		format.Relays = id
		n.run(ctx, relay)
	}
	for i, name := range []string{"source", "destination"} {
		r, err := n.air.Open(name, both)
		if err != nil {
			return err
		}
		h, err := n.addHost(name, netip.AddrFrom4([4]byte{10, 77, 0, byte(i + 1)}))
		if err != nil {
			return err
		}
		cfg := node.EndConfig{Packets: h}
		if i == 0 {
			format.Turnaround, cfg.Source = r.Info().Turnaround, &format
		}
		if h.end, err = node.NewEnd(r, cfg); err != nil {
			return err
		}
		n.run(ctx, h.end)
	}
	n.run(ctx, n.air)
	return nil
}

func (n *network) addHost(name string, address netip.Addr) (h *host, err error) {
	h = &host{name: name, address: address}
	if h.namespace, err = newNamespace(); err != nil {
		return nil, err
	}
	h.Device, err = inside(h, func() (*tunnel.Device, error) { return tunnel.Open("tandem0", netip.PrefixFrom(address, 24)) })
	if err != nil {
		close(h.namespace)
		return nil, err
	}
	n.hosts = append(n.hosts, h)
	return h, nil
}

func (n *network) stop() {
	n.fail(nil)
	n.running.Wait()
	for _, h := range n.hosts {
		_ = h.Close() // the namespace goes with it
		close(h.namespace)
	}
}

func (n *network) try(ctx context.Context, cfg Config) error {
	source, destination := n.hosts[0], n.hosts[1]
	began := time.Now()
	for !destination.end.Totals().Link.Up {
		if time.Since(began) > patience {
			return errors.New("the link did not come up: the scenario needs a path each way, so give its links both_ways = true and enough SNR")
		}
		if err := sleep(ctx, 10*time.Millisecond); err != nil {
			return err
		}
	}
	fmt.Fprintf(cfg.Out, "The link is up after %.1f s, on the virtual air.\n", time.Since(began).Seconds())
	if err := ping(ctx, cfg, source, destination); err != nil {
		return fmt.Errorf("ping: %w", err)
	}
	for _, way := range [][2]*host{{source, destination}, {destination, source}} {
		from, to := way[0], way[1]
		before := from.end.Totals().Link.Retries
		bitsPerSecond, err := tcpRate(ctx, from, to, cfg.TCPTime)
		if err != nil {
			return fmt.Errorf("TCP from the %s: %w", from.name, err)
		}
		link := from.end.Totals().Link
		fmt.Fprintf(cfg.Out, "TCP from %s to %s: %.0f kbit/s (%s, %s, code %s, %d relays; %d retries)\n", from.name, to.name,
			bitsPerSecond/1e3, link.Sending.Scheme, link.Sending.Mod, link.Sending.FEC, link.Sending.Relays, link.Retries-before)
	}
	return nil
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}
