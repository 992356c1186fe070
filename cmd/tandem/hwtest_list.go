package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"go.uber.org/zap"

	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/driverhost"
	"tandem/hwtest"
	"tandem/radio/soapy"
)

type hwtestList struct {
	Radio string `placeholder:"SPEC" help:"Describe this radio alone. One on another host is found in no other way."`
}

func (c *hwtestList) Run(ctx context.Context, log *zap.Logger) error {
	if c.Radio != "" {
		args, err := soapyArgs(c.Radio)
		if err != nil {
			return err
		}
		d := driverhost.Probe(ctx, args, log)
		if d.Err == nil {
			printDevice(d)
		}
		return d.Err
	}
	devices, asked, err := driverhost.List(ctx, log)
	for _, d := range devices {
		printDevice(d)
	}
	switch {
	case ctx.Err() != nil:
		return errors.New("the listing was interrupted")
	case err != nil || len(devices) > 0:
		return err
	case len(asked) == 0:
		err = errors.New("SoapySDR has no driver for a local radio: on Debian, install soapysdr-module-hackrf, soapysdr-module-uhd or soapysdr-module-lms7")
	default:
		err = fmt.Errorf("no radio was found by the drivers %s: check the USB cable, that you may use the device (group plugdev), "+
			"and that its SoapySDR module is installed", strings.Join(asked, ", "))
	}
	return cli.WithExitCode(cli.ExitCheckFailed, err)
}

func printDevice(d soapy.Device) {
	defer fmt.Println()
	fmt.Printf("--radio soapy:%s\n", d.Args)
	if d.Err != nil {
		fmt.Printf("  %v\n", d.Err)
		return
	}
	timing := "no timestamps"
	if d.Timed {
		timing = "timestamps"
	}
	if !d.Known {
		timing += ", a driver that Tandem does not know"
	}
	fmt.Printf("  %s (%s): %d receive and %d transmit channels, %s\n", d.Name, d.Hardware, d.RxChannels, d.TxChannels, timing)
	roles := hwtest.RolesOf(d)
	list := func(schemes []string) string { return cmp.Or(strings.Join(schemes, ", "), "no") }
	fmt.Printf("  source:       %s\n  relay:        %s\n", list(roles.Source), list(roles.Relay))
	if len(roles.LoneRelay) > 0 {
		fmt.Printf("  lone relay:   %s\n", list(roles.LoneRelay))
	}
	fmt.Printf("  destination:  %s\n", list(roles.Destination))
	if !d.Timed && len(roles.Relay) > 0 {
		fmt.Println("  To relay with it, give the source --preset hackrf.")
	}
}
