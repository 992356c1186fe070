// Destination is tandem-destination, the daemon that combines what the relays send and delivers
// the payloads that pass their check.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/alecthomas/kong"
	"go.uber.org/zap"

	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/daemon"
	"tandem/cmd/internal/payload"
	"tandem/cmd/internal/spool"
	"tandem/cmd/internal/transfer"
	"tandem/node"
	"tandem/radio"
	"tandem/scheme"
)

type command struct {
	Out      string `group:"Destination" placeholder:"FILE" help:"Where a raw stream of checked payloads goes: FILE, - or udp://HOST:PORT. May be left out."`
	Detector string `group:"Destination" placeholder:"NAME" choices:"${detectors}" help:"Detector, where a scheme has several: ${detectors}."`
	receiveFlags

	ExpectFrames  *int64 `group:"Replay checks" placeholder:"N" help:"Exit with 3 if fewer than N frames decode."`
	ExpectPayload string `group:"Replay checks" placeholder:"FILE" help:"Exit with 3 unless the payloads, end to end, equal this file."`
	daemon.TunFlags
	daemon.Flags
}

func (*command) Help() string {
	return `Each frame's header says how to decode it, so the destination takes no scheme flags.

Examples:

	tandem-destination --radio file:relay1.cf32 --rate 2M --receive inbox
	tandem-destination --tun tandem0 --tun-address 10.77.0.2/24 --radio air:/tmp/air.sock
	tandem-destination --radio file:run.sigmf-meta --expect-frames 100 --expect-payload sent.bin
	tandem-destination --radio soapy:driver=hackrf --rate 2M --freq 915M --out udp://127.0.0.1:5001`
}

func main() {
	cli.Main(cli.Program{
		Name:        "tandem-destination",
		Description: "Combine what the relays send, and deliver each checked payload once, in order.",
		Commands:    &command{Flags: daemon.NewFlags()},
		Vars:        kong.Vars{"detectors": strings.Join(scheme.Detectors(), ", ")},
	})
}

func (c *command) Run(ctx context.Context, log *zap.Logger, inv cli.Invocation) error {
	switch twoWay, err := c.TwoWay(inv, "out", "receive", "expect-frames", "expect-payload"); {
	case err != nil:
		return err
	case twoWay:
		return c.runTwoWay(ctx, log, inv)
	}
	c.settleReceive(inv)
	d := &delivery{command: c, log: log}
	job := daemon.Job{
		Role:  daemon.Destination,
		Reads: []daemon.File{{Flag: "--expect-payload", Path: c.ExpectPayload}},
		Check: c.check, Finish: d.finish,
		NewNode: func(r radio.Radio, observer node.Observer) (daemon.Node, error) {
			observer = daemon.Combine(node.Observer{Frame: d.holes.add}, observer)
			return node.NewDestination(r, node.DestinationConfig{Out: d, Detector: c.Detector, Network: uint8(c.Network), Observer: observer})
		},
	}
	if c.ExpectPayload != "" {
		job.OpenInput = d.openExpected
	}
	if c.Out != "" {
		job.CreateOutput = d.createOutput
	}
	if c.Receive != "" {
		job.CreateOutput, job.OutputFlag = d.createReceiver, "--receive"
	}
	if !payload.IsUDP(c.Out) {
		job.Writes = []daemon.File{{Flag: "--out", Path: c.Out}}
	}
	return daemon.Run(ctx, log, inv, &c.Flags, c.watchingDetector(log, job))
}

func (c *command) check() error {
	if err := payload.CheckOutput(c.Out); err != nil {
		return fmt.Errorf("--out: %w", err)
	}
	if c.ExpectPayload == "-" {
		return errors.New("--expect-payload needs a file: give /dev/stdin for standard input")
	}
	if c.ExpectFrames != nil && *c.ExpectFrames < 0 {
		return fmt.Errorf("--expect-frames %d is negative", *c.ExpectFrames)
	}
	return c.checkReceive()
}

// delivery passes each payload to --out or --receive, and to the replay checks.
type delivery struct {
	*command
	log      *zap.Logger
	out      payload.Output
	receiver *transfer.Receiver // out, if that is --receive
	holes    holes
	sawFile  bool
	comparer *payload.Comparer
	// difference is the comparer's verdict, taken before its file is closed.
	difference string
}

type closerFunc func() error

func (f closerFunc) Close() error { return f() }

func (d *delivery) openExpected() (io.Closer, error) {
	f, err := os.Open(d.ExpectPayload)
	if err != nil {
		return nil, cli.About("--expect-payload", err)
	}
	if d.comparer, err = payload.NewComparer(f); err != nil {
		f.Close()
		return nil, cli.About("--expect-payload", err)
	}
	return closerFunc(func() (err error) {
		defer f.Close()
		d.difference, err = d.comparer.Difference()
		return cli.About("--expect-payload", err)
	}), nil
}

func (d *delivery) createOutput(ctx context.Context, options spool.Options) (_ payload.Output, err error) {
	d.out, err = payload.Create(ctx, d.Out, options, d.log)
	return d.out, err
}

func (d *delivery) Write(frame []byte) (int, error) {
	d.warnOfFiles(frame)
	if d.out != nil {
		if _, err := d.out.Write(frame); err != nil {
			return 0, cli.About("--out", err)
		}
	}
	if d.comparer != nil {
		if _, err := d.comparer.Write(frame); err != nil {
			return 0, cli.About("--expect-payload", err)
		}
	}
	return len(frame), nil
}

func (d *delivery) finish(report *daemon.Report) error {
	if warning := d.holes.warning(report.OutDropped); warning != "" && d.Out != "" && report.PayloadBytes > 0 {
		d.log.Warn(warning)
	}
	var faults []string
	if err := d.reportFiles(report); err != nil {
		faults = append(faults, err.Error())
	}
	if d.ExpectFrames != nil && report.FramesOK < *d.ExpectFrames {
		faults = append(faults, fmt.Sprintf("%d frames decoded, and --expect-frames wants %d", report.FramesOK, *d.ExpectFrames))
	}
	if d.difference != "" {
		faults = append(faults, fmt.Sprintf("the payload differs from %s: %s", d.ExpectPayload, d.difference))
	}
	if faults == nil {
		return nil
	}
	return cli.WithExitCode(cli.ExitCheckFailed, fmt.Errorf("check failed: %s", strings.Join(faults, "; ")))
}
