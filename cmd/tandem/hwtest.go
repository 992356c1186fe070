package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"go.uber.org/zap"

	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/hardware"
	"tandem/hwtest"
	"tandem/radio"
	"tandem/radio/soapy"
)

type hwtestCommand struct {
	List     hwtestList     `cmd:"" default:"withargs" help:"List the radios, and the roles and schemes that each can serve."`
	Stream   hwtestStream   `cmd:"" help:"Check that a radio receives, and with --tx-gain transmits, without loss."`
	Loopback hwtestLoopback `cmd:"" help:"Measure a timed radio's fixed delay, burst accuracy and turnaround. It transmits."`
	Crystal  hwtestCrystal  `cmd:"" help:"Measure a radio's crystal against a running source."`
}

func (*hwtestCommand) Help() string {
	return `A check that fails says why, gives no figure, and exits with 3.

Examples:

	tandem hwtest list
	tandem hwtest stream --radio soapy:driver=hackrf --rate 2M --freq 915M
	tandem hwtest loopback --radio soapy:driver=uhd --rate 2M --freq 915M --tx-gain 60
	tandem hwtest crystal --radio soapy:driver=lime --rate 2M --freq 915M`
}

// radioUnderTest has the daemons' flags for one piece of hardware.
type radioUnderTest struct {
	Radio      string         `group:"Radio" required:"" placeholder:"SPEC" help:"soapy:driver=NAME,serial=..."`
	Rate       cli.Hertz      `group:"Radio" placeholder:"HZ" help:"Sample rate of the waveform, such as 2M."`
	Freq       cli.Hertz      `group:"Radio" placeholder:"HZ" help:"Carrier, such as 915M."`
	Channels   int            `group:"Radio" placeholder:"N" help:"Antennas: 1 or 2 (default: 1)."`
	TxGain     string         `group:"Hardware" placeholder:"DB" help:"Transmit gain, overall or by name. Nothing is sent without it."`
	RxGain     string         `group:"Hardware" placeholder:"DB" help:"Receive gain, overall or by name."`
	DeviceRate *cli.Hertz     `group:"Hardware" placeholder:"HZ" help:"Sample rate of the device itself (default: chosen for each driver)."`
	LOOffset   *cli.Hertz     `group:"Hardware" name:"lo-offset" placeholder:"HZ" help:"How far off the carrier to tune (default: chosen for each driver)."`
	Tuning     hardware.Flags `embed:""`
}

// transmitFlags are those that a check has no use for unless it transmits.
var transmitFlags = []string{"tx-gain", "tx-antenna", "max-duty", "fixed-delay"}

func soapyArgs(spec string) (string, error) {
	if kind, args, _ := strings.Cut(spec, ":"); strings.EqualFold(kind, "soapy") {
		return args, nil
	}
	return "", cli.Usagef("--radio %q is not hardware: give soapy:driver=NAME, as `tandem hwtest list` prints it", spec)
}

// with opens the radio for the length of a check.
func (u *radioUnderTest) with(ctx context.Context, log *zap.Logger, cfg radio.Config, check func(radio.Radio) error) error {
	args, err := soapyArgs(u.Radio)
	if err != nil {
		return err
	}
	opts, err := u.Tuning.Options(args, hardware.Common{TxGain: u.TxGain, RxGain: u.RxGain, DeviceRate: u.DeviceRate, LOOffset: u.LOOffset}, log)
	if err != nil {
		return err
	}
	cfg.RateHz, cfg.FreqHz, cfg.Channels = float64(u.Rate), float64(u.Freq), u.Channels
	if err := soapy.Check(cfg, opts); err != nil {
		return cli.WithExitCode(cli.ExitUsage, err)
	}
	r, err := hardware.Open(ctx, cfg, opts)
	if err != nil {
		return err
	}
	err = check(r)
	switch closeErr := r.Close(); {
	case ctx.Err() != nil:
		return errors.New("the check was interrupted")
	case errors.Is(err, hwtest.ErrFailed):
		return cli.WithExitCode(cli.ExitCheckFailed, err)
	case err == nil:
		return closeErr
	}
	return err
}

func checkDuration(d time.Duration) error {
	if d <= 0 || d > 24*time.Hour {
		return cli.Usagef("--duration %v is out of range: give a time such as 10s, of at most 24h", d)
	}
	return nil
}

type hwtestStream struct {
	Under    radioUnderTest `embed:""`
	Duration time.Duration  `default:"10s" placeholder:"TIME" help:"How long to run each direction (default: ${default})."`
}

func (c *hwtestStream) Run(ctx context.Context, log *zap.Logger, inv cli.Invocation) error {
	if err := checkDuration(c.Duration); err != nil {
		return err
	}
	if c.Under.TxGain == "" {
		inv.WarnIgnored(log, "nothing is sent without --tx-gain", transmitFlags...)
	}
	err := c.Under.with(ctx, log, radio.Config{Receive: true}, func(r radio.Radio) error {
		got, err := hwtest.Receive(ctx, r, c.Duration)
		if err == nil {
			fmt.Printf("Received:     %d samples at %vS/s, none lost\nLevel:        %.1f dBFS, with DC at %.1f dBFS\n",
				got.Samples, c.Under.Rate, got.LevelDB, got.DCDB)
		}
		return err
	})
	if err != nil || c.Under.TxGain == "" {
		return err
	}
	return c.Under.with(ctx, log, radio.Config{Transmit: true}, func(r radio.Radio) error {
		bursts, err := hwtest.Transmit(ctx, r, c.Duration)
		if err == nil {
			fmt.Printf("Transmitted:  %d bursts, none reported late or cut\n", bursts)
		}
		return err
	})
}

type hwtestLoopback struct {
	Under radioUnderTest `embed:""`
}

func (*hwtestLoopback) Help() string {
	return `Join the transmit port to the receive port through at least 30 dB of attenuation. The delay
depends on the rates and the bandwidth, so use those that the relay will.

Example:

	tandem hwtest loopback --radio soapy:driver=uhd --rate 2M --freq 915M --tx-gain 60`
}

func (c *hwtestLoopback) Run(ctx context.Context, log *zap.Logger, inv cli.Invocation) error {
	if inv.Typed("fixed-delay") { // a config file may well hold the last result
		inv.WarnIgnored(log, "this check measures it", "fixed-delay")
	}
	c.Under.Tuning.FixedDelay = 0
	return c.Under.with(ctx, log, radio.Config{Receive: true, Transmit: true}, func(r radio.Radio) error {
		t, err := hwtest.Loopback(ctx, r, func(turnaround time.Duration, kept, of int) {
			log.Info("tried a turnaround", zap.Duration("turnaround", turnaround), zap.Int("kept", kept), zap.Int("bursts", of))
		})
		if err == nil {
			fmt.Printf("SNR:             %.1f dB\nFixed delay:     %.2f samples (%.2f us)\nBurst accuracy:  within %.2f samples\n"+
				"Turnaround:      %v, before decoding\n\nGive this relay:  --fixed-delay=%.2[2]f\nGive the source:  --turnaround=%[6]v, or more for a slower relay\n",
				t.SNRdB, t.FixedDelaySamples, 1e6*t.FixedDelaySamples/float64(c.Under.Rate), t.SpreadSamples, t.Turnaround, t.SafeTurnaround)
		}
		return err
	})
}

type hwtestCrystal struct {
	Under    radioUnderTest `embed:""`
	Duration time.Duration  `default:"10s" placeholder:"TIME" help:"The longest to listen (default: ${default})."`
}

func (*hwtestCrystal) Help() string {
	return `First start tandem-source --frames forever --scheme direct on another radio, with the same --rate
and --freq. The result is relative to that radio's crystal.

Example:

	tandem hwtest crystal --radio soapy:driver=lime --rate 2M --freq 915M`
}

func (c *hwtestCrystal) Run(ctx context.Context, log *zap.Logger, inv cli.Invocation) error {
	if err := checkDuration(c.Duration); err != nil {
		return err
	}
	inv.WarnIgnored(log, "this check does not transmit", transmitFlags...)
	return c.Under.with(ctx, log, radio.Config{Receive: true}, func(r radio.Radio) error {
		o, err := hwtest.Crystal(ctx, r, c.Duration)
		if err == nil {
			fmt.Printf("Heard:           %d frames at %.1f dB\nCarrier offset:  %+.0f Hz, 80%% of frames within %.0f Hz\n\nGive this radio:  --ppm=%.2f\n",
				o.Frames, o.SNRdB, o.CarrierHz, o.SpreadHz, c.Under.Tuning.PPM+o.PPM)
		}
		return err
	})
}
