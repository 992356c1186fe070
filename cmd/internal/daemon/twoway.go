package daemon

import (
	"context"
	"errors"
	"io"
	"net/netip"
	"slices"
	"time"

	"go.uber.org/zap"

	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/payload"
	"tandem/cmd/internal/pcap"
	"tandem/cmd/internal/spool"
	"tandem/cmd/internal/tunnel"
	"tandem/node"
	"tandem/radio"
)

// TunFlags make a source or a destination an end of the two-way link.
type TunFlags struct {
	Tun        string `group:"Two-way link" placeholder:"NAME" help:"Carry IP both ways through this interface, such as tandem0. Give it at both ends."`
	TunAddress string `group:"Two-way link" placeholder:"CIDR" help:"Make the interface, with this address, such as 10.77.0.1/24. Without it the interface must exist."`
	Pcap       string `group:"Two-way link" placeholder:"FILE" help:"Keep the packets that pass the interface, for Wireshark."`
}

// TwoWay reports whether to run the two-way link, which rules out the one-way flags that are
// named. What is typed sets aside its opposite in a config file.
func (f *TunFlags) TwoWay(inv cli.Invocation, oneWay ...string) (bool, error) {
	clashes := inv.Given
	if inv.Typed("tun") {
		clashes = inv.Typed
	}
	if f.Tun != "" && !inv.Typed("tun") && slices.ContainsFunc(oneWay, inv.Typed) {
		f.Tun, clashes = "", inv.Typed
	}
	if f.Tun == "" && !inv.Typed("tun") {
		if i := slices.IndexFunc([]string{"tun-address", "pcap"}, clashes); i >= 0 {
			return false, cli.Usagef("--tun-address and --pcap are for the two-way link: give --tun NAME too")
		}
		return false, nil
	}
	if i := slices.IndexFunc(oneWay, clashes); i >= 0 {
		return false, cli.Usagef("--%s is for the one-way link, and --tun for the two-way link: give one", oneWay[i])
	}
	return true, nil
}

// EndJob returns the job of one end. config gives the settings that only its role has.
func (f *TunFlags) EndJob(role Role, flags *Flags, log *zap.Logger, config func(radio.Info) (node.EndConfig, error)) Job {
	h := &host{TunFlags: f, log: log}
	job := Job{
		Role: role, BothWays: true, Writes: []File{{"--pcap", f.Pcap}}, OutputFlag: "--pcap", OpenInput: h.open,
		Check: func() error { return first(h.check(), checkEnd(flags, config)) },
		NewNode: func(r radio.Radio, observer node.Observer) (Node, error) {
			cfg, err := config(r.Info())
			if err != nil {
				return nil, err
			}
			cfg.Network, cfg.Packets, cfg.Observer, cfg.Changed = uint8(flags.Network), h, observer, h.logChange
			return node.NewEnd(r, cfg)
		},
	}
	if f.Pcap != "" {
		job.CreateOutput = h.createCapture
	}
	return job
}

// checkEnd finds what is wrong with any radio. NewEnd checks again with the real one.
func checkEnd(flags *Flags, config func(radio.Info) (node.EndConfig, error)) error {
	info := radio.Info{RateHz: float64(flags.Rate), Turnaround: time.Millisecond}
	if info.RateHz == 0 {
		info.RateHz = 1e6
	}
	cfg, err := config(info)
	if err != nil || cfg.Source == nil {
		return err
	}
	return node.CheckLink(*cfg.Source, info.RateHz)
}

// host passes packets between an end and its interface.
type host struct {
	*TunFlags
	log      *zap.Logger
	address  netip.Prefix
	device   *tunnel.Device
	capture  *pcap.Writer // nil without --pcap
	refusing bool
}

func (h *host) check() (err error) {
	if err := tunnel.CheckName(h.Tun); err != nil {
		return cli.About("--tun", err)
	}
	if h.TunAddress != "" {
		h.address, err = tunnel.ParseAddress(h.TunAddress)
	}
	return cli.About("--tun-address", err)
}

func (h *host) open() (_ io.Closer, err error) {
	h.device, err = tunnel.Open(h.Tun, h.address)
	return h.device, cli.About("--tun", err)
}

func (h *host) createCapture(ctx context.Context, options spool.Options) (payload.Output, error) {
	out, err := spool.Create(ctx, h.Pcap, options)
	if err != nil {
		return nil, err
	}
	if h.capture, err = pcap.NewWriter(out); err != nil {
		return nil, errors.Join(err, out.Close())
	}
	return out, nil
}

func (h *host) Next() ([]byte, error) {
	packet, err := h.device.Next()
	if packet != nil {
		h.keep(packet)
	}
	return packet, err
}

func (h *host) Deliver(packet []byte) {
	h.keep(packet)
	err := h.device.Deliver(packet)
	if err != nil && !h.refusing {
		h.log.Warn("the interface refuses packets: check that it is up", zap.String("tun", h.Tun), zap.Error(err))
	}
	h.refusing = err != nil
}

func (h *host) keep(packet []byte) {
	if h.capture != nil {
		_ = h.capture.WritePacket(time.Now(), packet) // only writing can fail, and closing reports that
	}
}

func (h *host) logChange(up bool) {
	if up {
		h.log.Info("link up", zap.String("tun", h.Tun))
	} else {
		h.log.Warn("link down: the other end has restarted, or the two do not hear each other", zap.String("tun", h.Tun))
	}
}
