// Source is tandem-source, the daemon that cuts the user's bytes into frames and sends them.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/alecthomas/kong"
	"go.uber.org/zap"

	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/daemon"
	"tandem/cmd/internal/formatflags"
	"tandem/cmd/internal/payload"
	"tandem/frame"
	"tandem/node"
	"tandem/radio"
	"tandem/scheme"
)

type command struct {
	In         string     `group:"Payload" placeholder:"FILE" help:"A raw stream, with no repair: FILE or - cut into frames, or udp://HOST:PORT with a frame for each datagram."`
	Frames     frameCount `group:"Payload" placeholder:"N" help:"In place of --in: send N frames, or 'forever', of a test pattern that the destination checks bit by bit."`
	FrameBytes int        `group:"Payload" placeholder:"N" default:"1000" help:"Payload in each frame, 1 to ${maxPayloadBytes} (default: ${default}, or 1472 for UDP)."`
	sendFlags
	FormatFlags formatflags.Flags `embed:""`
	daemon.TunFlags
	daemon.Flags
}

func (*command) Help() string {
	return `Examples:

	tandem-source --send photo.jpg --radio file:source.cf32 --rate 2M
	tandem-source --tun tandem0 --tun-address 10.77.0.1/24 --radio air:/tmp/air.sock
	tandem-source --frames forever --radio soapy:driver=uhd --rate 2M --freq 915M --tx-gain 40
	tandem-source --in udp://127.0.0.1:5000 --preset hackrf \
	    --radio soapy:driver=hackrf --rate 2M --freq 915M --tx-gain 20`
}

func main() {
	cli.Main(cli.Program{
		Name:        "tandem-source",
		Description: "Send a file, a stream, datagrams or a test pattern to the relays.",
		Commands:    &command{Flags: daemon.NewFlags()},
		Vars: kong.Vars{
			"schemes":         strings.Join(scheme.Names(), ", "),
			"maxPayloadBytes": strconv.Itoa(frame.MaxPayloadBytes),
		},
	})
}

// frameCount is positive, or negative for ever, or 0 when not given.
type frameCount int64

func (n *frameCount) UnmarshalText(text []byte) error {
	if strings.EqualFold(string(text), "forever") {
		*n = -1
		return nil
	}
	count, ok := cli.ParseWhole(string(text))
	if !ok || count < 1 {
		return fmt.Errorf("%q is not a count: give 1 or more, or forever", text)
	}
	*n = frameCount(count)
	return nil
}

// settlePayload lets one kind of payload, typed, set aside the others in a config file.
func (c *command) settlePayload(inv cli.Invocation) {
	typed := inv.Typed("in") || inv.Typed("frames") || inv.Typed("send")
	if typed && !inv.Typed("in") {
		c.In = ""
	}
	if typed && !inv.Typed("frames") {
		c.Frames = 0
	}
	if typed && !inv.Typed("send") {
		c.Send = nil
	}
	c.settleSend(inv)
	if payload.IsUDP(c.In) && !inv.Given("frame-bytes") {
		c.FrameBytes = payload.UsualDatagramBytes
	}
}

func (c *command) Run(ctx context.Context, log *zap.Logger, inv cli.Invocation) error {
	switch twoWay, err := c.TwoWay(inv, "in", "frames", "send", "redundancy"); {
	case err != nil:
		return err
	case twoWay:
		return c.runTwoWay(ctx, log, inv)
	}
	c.settlePayload(inv)
	var in payload.Input
	job := daemon.Job{
		Role:  daemon.Source,
		Check: func() error { return c.check(log, inv) },
		NewNode: func(r radio.Radio, observer node.Observer) (daemon.Node, error) {
			config, err := c.config(inv, r.Info())
			if err != nil {
				return nil, err
			}
			if listener, ok := in.(*payload.Listener); ok {
				log.Info("listening for datagrams", zap.Stringer("address", listener.Addr()))
			}
			config.Payloads, config.Observer = in, observer
			return node.NewSource(r, config)
		},
		Finish: func(report *daemon.Report) error {
			if listener, ok := in.(*payload.Listener); ok {
				report.Refused = new(listener.Refused())
			}
			return nil
		},
	}
	if c.In != "" {
		job.OpenInput = func() (_ io.Closer, err error) {
			in, err = payload.Open(c.In, c.FrameBytes, log)
			return in, cli.About("--in", err)
		}
	}
	if !payload.IsUDP(c.In) {
		job.Reads = []daemon.File{{Flag: "--in", Path: c.In}}
	}
	c.addSend(ctx, &job, &in, log)
	return daemon.Run(ctx, log, inv, &c.Flags, job)
}

func (c *command) check(log *zap.Logger, inv cli.Invocation) error {
	switch {
	case c.In == "" && c.Frames == 0 && len(c.Send) == 0 && !c.Live.Control:
		return errors.New("nothing to send: give --send FILE, --in FILE, --in - or --in udp://HOST:PORT, or --frames N for a test pattern")
	case c.In != "" && c.Frames != 0:
		return errors.New("--in and --frames both say what to send: give one")
	case c.FrameBytes < 1 || c.FrameBytes > frame.MaxPayloadBytes:
		return fmt.Errorf("--frame-bytes %d is out of range: give 1 to %d", c.FrameBytes, frame.MaxPayloadBytes)
	}
	if err := c.checkSend(inv); err != nil {
		return err
	}
	if err := payload.CheckInput(c.In); err != nil {
		return cli.About("--in", err)
	}
	info := radio.Info{RateHz: float64(c.Rate)}
	if info.RateHz == 0 {
		info.RateHz = 2e6 // the virtual air supplies its own, and NewSource checks again with that
	}
	config, err := c.config(inv, info)
	if err != nil {
		return err
	}
	if err := node.CheckSource(config, info.RateHz, max(c.Channels, 1)); err != nil {
		return err
	}
	unused, why := formatflags.Unused(config.Format)
	inv.WarnIgnored(log, why, unused...)
	if len(c.Send) == 0 {
		inv.WarnIgnored(log, "it is for --send", "redundancy")
	}
	return nil
}

func (c *command) config(inv cli.Invocation, info radio.Info) (node.SourceConfig, error) {
	format, err := c.FormatFlags.Format(inv.Given, info, c.DeviceRate, c.FrameBytes)
	format.Network = uint8(c.Network)
	return node.SourceConfig{
		Format: format, FrameBytes: c.FrameBytes, PatternFrames: int64(c.Frames), AwaitOrders: c.Live.Control && c.Frames == 0,
	}, err
}
