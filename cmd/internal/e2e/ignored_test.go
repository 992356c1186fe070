package e2e

import (
	"regexp"
	"strings"
	"testing"
)

func TestNoFlagIsSilentlyIgnored(t *testing.T) {
	l := newLab(t)
	l.write("spare.toml", "redundancy = 1")
	l.write("chain.toml", "[ber]\nfec = '3/4'")
	l.write("tun.toml", "tun = 't0'\nframe-bytes = 100")
	l.run("tandem-source --rate 2M --frames 3 --scheme direct --radio file:s.cf32")
	const (
		source      = "tandem-source --dry-run --radio air:none "
		destination = "tandem-destination --rate 2M --radio file:s.cf32 "
		chain       = "tandem ber --full-chain --snr 30 --max-frames 1 --frame-bytes 9 "
		// These two warn, and then stop at a fault before they listen or open a radio.
		air    = "! tandem air --listen absent/air.sock "
		hwtest = "! tandem hwtest "
	)
	for script, want := range map[string]string{
		"tandem-relay --id 1 --dry-run --radio air:none --ppm 3 --swap-iq":                            "--ppm --swap-iq",
		"tandem-source --frames 1 --rate 2M --radio file:t.cf32 --tx-gain 3 --lo-offset 0 --member a": "--tx-gain --member",

		source + "--frames 1 --scheme direct --relays 2 --max-delay 9 --batch 2": "--relays --max-delay --batch",
		source + "--frames 1 --scheme direct --relays 0 --turnaround 1ms":        "",
		source + "--frames 1 --scheme otp-df --relays 2 --max-delay 9 --batch 2": "",
		source + "--frames 1 --config spare.toml":                                "--redundancy",
		source + "--tun t0 --scheme direct --relays 2 --max-delay 9":             "--relays --max-delay",
		source + "--tun t0 --scheme direct --relays 2 --max-delay 9 --batch 2":   "--relays",
		source + "--config tun.toml":                                             "--frame-bytes",

		destination + "--detector fast": "--detector",
		destination + "--detector ml":   "",

		air + "--wait-for source --linger 1s --patience 1s":            "--wait-for --linger --patience",
		air + "--wait-for source --linger 1s --patience 1s --once":     "--wait-for",
		air + "--wait-for source --linger 1s --patience 1s --lockstep": "",
		"tandem air --print-scenario --rate 1M --log-level warn":       "--rate",

		chain + "--scheme direct --relays 2 --delay 3 --max-bits 9":           "--relays --delay --max-bits",
		chain + "--scheme direct,tr-ofdm --relays 2 --delay 3":                "",
		"tandem ber --scheme direct --snr 0 --max-bits 1 --config chain.toml": "--fec",

		hwtest + "crystal --radio none --tx-gain 3 --rx-gain 3":       "--tx-gain",
		hwtest + "stream --radio none --tx-antenna A":                 "--tx-antenna",
		hwtest + "stream --radio none --tx-antenna A --tx-gain 3":     "",
		hwtest + "loopback --radio none --tx-gain 3 --fixed-delay 57": "--fixed-delay",

		"tandem demo --frames 1 --set scheme=direct,guard_samples=16,snr_db=9": "guard_samples",
	} {
		said := l.run(script).stderr.String()
		var got []string
		for _, found := range regexp.MustCompile(`(\S+) is ignored: \S`).FindAllStringSubmatch(said, -1) {
			got = append(got, found[1])
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s\nsaid:\n%swant warnings of %q", script, said, want)
		}
	}
}
