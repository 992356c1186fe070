package main

import (
	"context"
	"errors"
	"io"
	"os"
	"strings"

	"go.uber.org/zap"

	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/daemon"
	"tandem/cmd/internal/payload"
	"tandem/cmd/internal/transfer"
)

// sendFlags send whole files.
type sendFlags struct {
	Send       []string `group:"Payload" placeholder:"FILE" sep:"none" help:"Send a file whole, to a destination with --receive. May be repeated."`
	Redundancy float64  `group:"Payload" placeholder:"SHARE" default:"0.25" help:"Repair frames for each frame of --send, 0 to 4 (default: ${default}, which survives a loss of 10%)."`
}

// settleSend parts a config file's list of names, which arrives joined by commas.
func (c *command) settleSend(inv cli.Invocation) {
	if len(c.Send) != 1 || inv.Typed("send") {
		return
	}
	if _, err := os.Lstat(c.Send[0]); err != nil {
		c.Send = strings.Split(c.Send[0], ",")
	}
}

func (c *command) sendOptions() transfer.SendOptions {
	return transfer.SendOptions{FrameBytes: c.FrameBytes, Redundancy: c.Redundancy}
}

func (c *command) checkSend(inv cli.Invocation) error {
	switch {
	case len(c.Send) == 0 && inv.Typed("redundancy"):
		return errors.New("--redundancy is for --send: nothing else has repair frames")
	case len(c.Send) == 0:
		return nil
	case c.In != "":
		return errors.New("--send and --in both say what to send: give one")
	case c.Frames != 0:
		return errors.New("--send and --frames both say what to send: give one")
	}
	return c.sendOptions().Check(c.Send)
}

// addSend makes the job open the files of --send as its input.
func (c *command) addSend(ctx context.Context, job *daemon.Job, in *payload.Input, log *zap.Logger) {
	if len(c.Send) == 0 {
		return
	}
	for _, path := range c.Send {
		job.Reads = append(job.Reads, daemon.File{Flag: "--send", Path: path})
	}
	job.OpenInput = func() (io.Closer, error) {
		sender, err := transfer.NewSender(ctx, c.Send, c.sendOptions(), log)
		if errors.Is(err, context.Canceled) {
			err = errors.New("stopped before anything was sent")
		}
		if err != nil {
			return nil, cli.About("--send", err)
		}
		*in = sender
		return sender, nil
	}
}
