package formatflags

import (
	"strings"
	"testing"
	"time"

	"github.com/alecthomas/kong"

	"tandem/cmd/internal/cli"
	"tandem/node"
	"tandem/radio"
)

func TestTurnaroundComesFromTheFlagThenThePresetThenTheRadio(t *testing.T) {
	info := radio.Info{RateHz: 2e6, Turnaround: 17 * time.Millisecond}
	for args, want := range map[string]time.Duration{
		"":                                 info.Turnaround,
		"--turnaround 0":                   0,
		"--preset hackrf":                  node.HackRFFormat(node.Format{}, info.RateHz, 0, 1000).Turnaround,
		"--preset hackrf --turnaround 5ms": 5 * time.Millisecond,
	} {
		var flags Flags
		inv, err := cli.Program{Commands: &flags, Vars: kong.Vars{"schemes": "tr-ofdm"}}.Parse(strings.Fields(args))
		if err != nil {
			t.Fatal(err)
		}
		if got, err := flags.Format(inv.Given, info, nil, 1000); got.Turnaround != want || err != nil {
			t.Errorf("%q: got %v, %v; want %v", args, got.Turnaround, err, want)
		}
	}
}
