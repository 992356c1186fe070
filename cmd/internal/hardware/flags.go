// Package hardware has the flags for real radios and opens them, for the daemons and `tandem hwtest`.
package hardware

import (
	"go.uber.org/zap"

	"tandem/cmd/internal/cli"
	"tandem/radio/soapy"
)

// Flags are the settings that only a SoapySDR radio has.
type Flags struct {
	TxAntenna   string    `group:"Hardware" placeholder:"NAME" help:"Transmit connector, such as BAND1 (default: chosen for the driver and the carrier)."`
	RxAntenna   string    `group:"Hardware" placeholder:"NAME" help:"Receive connector, such as RX2 or LNAW (default: likewise)."`
	Bandwidth   cli.Hertz `group:"Hardware" placeholder:"HZ" help:"Width of the analogue filter (default: chosen for each driver)."`
	ClockSource string    `group:"Hardware" placeholder:"NAME" help:"Frequency reference of a USRP: internal, external or gpsdo."`
	PPM         float64   `group:"Hardware" name:"ppm" placeholder:"PPM" help:"How fast the crystal runs, from 'tandem hwtest crystal'. Tuning and resampling make up for it."`
	FixedDelay  float64   `group:"Hardware" placeholder:"SAMPLES" help:"A timed relay's receive plus transmit delay, from 'tandem hwtest loopback'. Needed when relays differ."`
	MaxDuty     float64   `group:"Hardware" placeholder:"SHARE" default:"0.9" help:"Most of the time that bursts may fill, up to 1. A source slows down to keep it; a relay drops bursts (default: ${default})."`
	StreamArgs  string    `group:"Hardware" placeholder:"K=V,..." help:"Stream arguments for the driver, such as remote:prot=tcp."`
	Synchronous bool      `group:"Hardware" help:"Do not read ahead. Only for a simulated device whose clock waits for the host."`
}

// Common are the settings that recordings have too, and that each program declares for itself.
type Common struct {
	TxGain, RxGain       string
	DeviceRate, LOOffset *cli.Hertz
}

// Options returns the settings for the device that args selects.
func (f *Flags) Options(args string, c Common, log *zap.Logger) (soapy.Options, error) {
	opts := soapy.Options{
		Args: args, StreamArgs: f.StreamArgs, TxGain: c.TxGain, RxGain: c.RxGain,
		TxAntenna: f.TxAntenna, RxAntenna: f.RxAntenna, LOOffsetHz: (*float64)(c.LOOffset),
		BandwidthHz: float64(f.Bandwidth), ClockSource: f.ClockSource, PPM: f.PPM,
		FixedDelaySamples: f.FixedDelay, MaxDuty: f.MaxDuty, Synchronous: f.Synchronous, Log: log,
	}
	if c.DeviceRate != nil {
		opts.DeviceRateHz = float64(*c.DeviceRate)
	}
	if f.MaxDuty == 0 { // which the backend would take for its default
		return opts, cli.Usagef("--max-duty 0 would allow no burst at all: give a share from 0.001 to 1")
	}
	return opts, nil
}
