// Package formatflags holds the flags that set what a source announces, which its live controls
// and measuring plans share.
package formatflags

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/alecthomas/kong"

	"tandem/cmd/internal/cli"
	"tandem/dsp"
	"tandem/frame"
	"tandem/node"
	"tandem/radio"
	"tandem/scheme"
)

// Flags set what the source announces in each header.
type Flags struct {
	Scheme           string        `group:"Format" placeholder:"NAME" default:"tr-ofdm" choices:"${schemes}" help:"One of ${schemes} (default: ${default})."`
	Mod              string        `group:"Format" placeholder:"NAME" default:"qpsk" choices:"bpsk, qpsk, 16qam" help:"Modulation: bpsk, qpsk or 16qam (default: ${default})."`
	FEC              string        `group:"Format" name:"fec" placeholder:"RATE" default:"1/2" choices:"none, 1/2, 2/3, 3/4" help:"Code rate: none, 1/2, 2/3 or 3/4 (default: ${default})."`
	Relays           int           `group:"Format" placeholder:"N" help:"Relays that take part, up to 4 where the scheme allows (default: the scheme's own, mostly 2)."`
	MaxDelay         int           `group:"Format" placeholder:"SAMPLES" help:"Spread in the relays' arrival to tolerate (default: the scheme's own, 8 for OFDM)."`
	Turnaround       time.Duration `group:"Format" placeholder:"TIME" help:"Time allowed to a relay, such as 20ms (default: 20ms on hardware, the least possible on files)."`
	Batch            int           `group:"Format" placeholder:"N" default:"1" help:"Frames sent back to back before the relays answer (default: ${default})."`
	AntennaSwitching bool          `group:"Format" help:"Send the second burst of nt-af or nt-sdf from antennas 3 and 4 (default: on with --channels 4; =false turns it off)."`
	Preset           string        `group:"Format" placeholder:"NAME" choices:"hackrf" help:"hackrf: otp-df, with the turnaround, guard and batch that HackRF relays can keep. Flags that you give win."`
}

// names lists the flags above.
var names = []string{"scheme", "mod", "fec", "relays", "max-delay", "turnaround", "batch", "antenna-switching", "preset"}

// Parse reads the values of flags, by name, as the command line would. It passes over other flags.
func Parse(values map[string]string) (f Flags, given func(flag string) bool, err error) {
	var args []string
	for _, name := range names {
		if text, ok := values[name]; ok {
			args = append(args, "--"+name+"="+text)
		}
	}
	program := cli.Program{Commands: &f, Vars: kong.Vars{"schemes": strings.Join(scheme.Names(), ", ")}}
	inv, err := program.Parse(args)
	return f, inv.Given, err
}

// Format takes each setting from its flag if that was given, else from the preset, else from the
// radio or the scheme.
func (f *Flags) Format(given func(flag string) bool, info radio.Info, deviceRate *cli.Hertz, frameBytes int) (format node.Format, err error) {
	relayless := scheme.NamesWhere(func(s *scheme.Scheme) bool { return s.MaxRelays == 0 })
	switch {
	case f.Relays < 0 || f.Relays > frame.MaxRelays || f.Relays == 0 && given("relays") && !slices.Contains(relayless, f.Scheme):
		return format, fmt.Errorf("--relays %d is out of range: give 1 to %d, or --scheme %s for none", f.Relays, frame.MaxRelays, relayless[0])
	case f.MaxDelay < 0:
		return format, fmt.Errorf("--max-delay %d is negative: give the spread in arrival, in samples", f.MaxDelay)
	case f.Turnaround < 0:
		return format, fmt.Errorf("--turnaround %v is negative: give a time such as 20ms, or 0 for the least possible", f.Turnaround)
	case f.Batch < 1:
		return format, fmt.Errorf("--batch %d is out of range: give 1 or more", f.Batch)
	}
	format = node.Format{Scheme: f.Scheme, Relays: f.Relays, MaxDelaySamples: -1, Turnaround: info.Turnaround,
		Batch: f.Batch, AntennaSwitching: f.AntennaSwitching, FixedAntennas: given("antenna-switching") && !f.AntennaSwitching}
	if format.Mod, err = dsp.ParseModulation(f.Mod); err != nil {
		return format, cli.About("--mod", err)
	}
	if format.FEC, err = frame.ParseFEC(f.FEC); err != nil {
		return format, cli.About("--fec", err)
	}
	if f.Preset == "hackrf" {
		var deviceRateHz float64 // the relays' is taken to be the source's
		if deviceRate != nil {
			deviceRateHz = float64(*deviceRate)
		}
		format = node.HackRFFormat(format, info.RateHz, deviceRateHz, frameBytes)
	}
	if given("scheme") && f.Scheme != format.Scheme {
		format.Scheme, format.MaxDelaySamples = f.Scheme, -1 // the preset's guard is for its own scheme
	}
	if given("relays") {
		format.Relays = f.Relays
	}
	if given("max-delay") {
		format.MaxDelaySamples = f.MaxDelay
	}
	if given("turnaround") {
		format.Turnaround = f.Turnaround
	}
	if given("batch") {
		format.Batch = f.Batch
	}
	return format, nil
}

// Unused lists the flags on which a one-way format's frames do not depend, and says why.
func Unused(f node.Format) (flags []string, why string) {
	s, _, err := scheme.Lookup(f.Scheme)
	if err != nil || s.MaxRelays > 0 {
		return nil, ""
	}
	if f.Relays > 0 { // to ask for none is no mistake
		flags = []string{"relays"}
	}
	return append(flags, "max-delay", "batch"), s.Name + " uses no relay"
}
