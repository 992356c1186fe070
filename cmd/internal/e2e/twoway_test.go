package e2e

import (
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"tandem/internal/testenv"
)

// needTunnels skips unless this user can make an interface in a namespace of its own.
func needTunnels(t *testing.T) {
	testenv.Need(t, exec.Command("unshare", "-rn", "ip", "tuntap", "add", "x", "mode", "tun").Run() == nil,
		"iproute2, with /dev/net/tun and leave to make user namespaces")
}

func TestTwoWayFlagsAreChecked(t *testing.T) {
	l := newLab(t)
	const source, destination = "tandem-source --dry-run --radio air:none ", "tandem-destination --dry-run --radio air:none "
	for script, want := range map[string]string{
		source + "--tun t0 --frames 3":                               "--frames is for the one-way link",
		source + "--tun t0 --frame-bytes 100":                        "leave out --frame-bytes",
		source + "--tun t0 --scheme nt-af":                           "one antenna",
		source + "--tun t0 --turnaround 0":                           "--turnaround",
		source + "--tun t0 --scheme diff-ofdm --mod 16qam":           "16qam",
		source + "--tun t%d":                                         "cannot name an interface",
		source + "--tun ''":                                          "cannot name an interface",
		source + "--tun t0 --tun-address 10.77.0.1":                  "10.77.0.1/24",
		source + "--tun t0 --tun-address 10.77.0.1/32":               "no address for the other end",
		source + "--frames 3 --network 256":                          "0 to 255",
		destination + "--tun t0 --out x":                             "--out is for the one-way link",
		destination + "--pcap x":                                     "give --tun",
		destination + "--tun t0 --pcap x --report x":                 "--pcap",
		"tandem-destination --dry-run --tun t0 --radio file:in.cf32": "both send and receive",
	} {
		l.refuses(script, 2, want)
	}
	// What is typed sets aside its opposite in a config file.
	l.run(`printf 'frames = 3\nframe-bytes = 100\n' > one.toml; printf 'tun = "t0"\npcap = "x"\n' > two.toml
		` + source + "--config one.toml --tun t0\n" + source + "--config two.toml --frames 3")
}

func TestAnInterfaceThatCannotBeHadIsExplained(t *testing.T) {
	needTunnels(t)
	l := newLab(t)
	const daemon = "tandem-destination --radio air:none --tun "
	l.refuses("unshare -rn "+daemon+"t0", 1, "give --tun-address")
	l.refuses("unshare -rn "+daemon+"lo --tun-address 10.77.0.2/24", 1, "not a plain TUN interface")
	l.refuses("unshare -rn setpriv --bounding-set -net_admin "+daemon+"t0 --tun-address 10.77.0.2/24", 1, "CAP_NET_ADMIN")
}

// The air is in lockstep, so a busy host only makes this slower.
func TestDaemonsCarryPingBothWaysOnTheirOwnNetwork(t *testing.T) {
	needTunnels(t)
	for program, debianPackage := range map[string]string{"ping": "iputils-ping", "tcpdump": "tcpdump"} {
		_, err := exec.LookPath(program)
		testenv.Need(t, err == nil, debianPackage)
	}
	l := newLab(t)
	l.run(`cat > run.sh <<'END'
		node="--radio air:air.sock --network 9"
		tandem air --lockstep --rate 250k 2> air.log &
		tandem-relay $node --id 1 --report relay1.json 2> relay1.log &
		tandem-relay --radio air:air.sock --id 2 --report relay2.json 2> relay2.log &
		unshare -n tandem-destination $node --tun t0 --tun-address 10.77.0.2/24 2> destination.log &
		far=$!
		tandem-source $node --tun t0 --tun-address 10.77.0.1/24 --pcap link.pcap --report source.json 2> source.log &
		near=$!
		until grep -qs "link up" destination.log; do sleep 0.05; done
		ping -n -c 2 -i 0.2 -w 200 -s 3000 10.77.0.2
		nsenter -n -t $far ping -n -c 2 -i 0.2 -w 200 10.77.0.1
		kill $far
		until grep -qs "link down" source.log; do sleep 0.05; done
		kill $near
		wait $near
		kill $(jobs -p) 2> /dev/null || true
		wait
END
		unshare -rn bash -e run.sh`)
	seen := l.run("tcpdump -n -r - < link.pcap").stdout.String()
	for _, want := range []string{"1 > 10.77.0.2: ICMP echo request", "2 > 10.77.0.1: ICMP echo reply", "2 > 10.77.0.1: ICMP echo request"} {
		if !strings.Contains(seen, want) {
			t.Errorf("the capture lacks %q:\n%s", want, seen)
		}
	}
	if link, _ := l.report("source.json", nil)["link"].(map[string]any); link["up"] != false || link["bytes_received"].(float64) < 6000 {
		t.Errorf("the source reports %v", link)
	}
	if stranger := l.report("relay2.json", nil); stranger["frames_sent"] != 0.0 || stranger["frames_foreign"] == 0.0 {
		t.Errorf("the relay of another network reports %v", stranger)
	}
}

func TestTheFirstTryPrintsAPingAndARate(t *testing.T) {
	needTunnels(t)
	l := newLab(t)
	l.refuses("tandem link --time 0s", 2, "--time")
	// Only the form is checked: the figures depend on the host.
	out := l.run("tandem link --rate 250k --pings 1 --time 200ms").stdout.String()
	if !regexp.MustCompile(`(?s)from 10.77.0.2: icmp_seq=1 time=\d+ ms.*source to destination: \d+ kbit/s.*to source: \d+ kbit/s`).MatchString(out) {
		t.Errorf("it printed:\n%s", out)
	}
}
