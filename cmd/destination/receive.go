package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/daemon"
	"tandem/cmd/internal/payload"
	"tandem/cmd/internal/spool"
	"tandem/cmd/internal/transfer"
)

// receiveFlags take whole files.
type receiveFlags struct {
	Receive string `group:"Destination" placeholder:"DIR" help:"Keep the files of a source's --send here, whole or not at all. Exit with 3 if one is incomplete."`
}

// settleReceive lets one kind of output, typed, set aside the other in a config file.
func (c *command) settleReceive(inv cli.Invocation) {
	switch {
	case inv.Typed("receive") && !inv.Typed("out"):
		c.Out = ""
	case inv.Typed("out") && !inv.Typed("receive"):
		c.Receive = ""
	}
}

func (c *command) checkReceive() error {
	switch {
	case c.Receive == "":
		return nil
	case c.Out != "":
		return errors.New("--receive and --out both say where payloads go: give one")
	case c.ExpectPayload != "":
		return errors.New("--expect-payload is for a raw stream: --receive checks each file by its SHA-256")
	case c.Receive == "-" || payload.IsUDP(c.Receive):
		return fmt.Errorf("--receive %s is not a folder: for a stream, give --out", c.Receive)
	}
	if info, err := os.Stat(c.Receive); err == nil && !info.IsDir() {
		return fmt.Errorf("--receive %s is not a folder: give the folder in which files are to appear", c.Receive)
	}
	return nil
}

func (d *delivery) createReceiver(_ context.Context, options spool.Options) (payload.Output, error) {
	receiver, err := transfer.NewReceiver(d.Receive, transfer.ReceiveOptions{Lossy: options.Lossy, OnError: options.OnError}, d.log)
	if err != nil {
		return nil, err
	}
	d.out, d.receiver = receiver, receiver
	return receiver, nil
}

// reportFiles counts the files. Its error describes those that were begun and not finished.
func (d *delivery) reportFiles(report *daemon.Report) error {
	if d.receiver == nil {
		return nil
	}
	whole, incomplete := d.receiver.Files()
	report.FilesReceived, report.FilesIncomplete = &whole, &incomplete
	return d.receiver.Incomplete()
}

// warnOfFiles tells the user of --out, once, that its bytes are not the file that was sent.
func (d *delivery) warnOfFiles(frame []byte) {
	if d.Out != "" && !d.sawFile && transfer.IsPacket(frame) {
		d.sawFile = true
		d.log.Warn("the source is sending a file with --send, and --out keeps only its raw frames: give --receive DIR")
	}
}
