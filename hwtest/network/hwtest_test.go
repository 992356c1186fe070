//go:build radios

package network

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"tandem/hwtest/standin"
	"tandem/internal/testenv"
	"tandem/radio/air"
)

// hwtest runs `tandem hwtest`, and requires its exit code and that its output matches a pattern.
func hwtest(t *testing.T, env []string, args string, code int, pattern string) {
	t.Helper()
	if out, got := runHWTest(t, env, args); got != code || !regexp.MustCompile(pattern).Match(out) {
		t.Errorf("exit code %d, and no match for %s", got, pattern)
	}
}

func runHWTest(t *testing.T, env []string, args string) (out []byte, code int) {
	t.Helper()
	cmd := exec.Command(filepath.Join(testenv.Bin(t), "tandem"), flags("hwtest "+args)...)
	cmd.Env = append(os.Environ(), env...)
	out, _ = cmd.CombinedOutput()
	t.Logf("tandem hwtest %s\n%s", args, out)
	return out, cmd.ProcessState.ExitCode()
}

func TestHWTestLists(t *testing.T) {
	t.Parallel()
	u := newUSB(t, "")
	hwtest(t, u.env, "list --radio soapy:driver=hackrf", 0, `HackRF One.*no timestamps\n.*\n  relay: +otp-df.*\n  lone relay: +tr-ofdm(?s:.*)--preset hackrf`)
	hwtest(t, nil, "list --radio soapy:serial=1", 1, `name the radio's driver`)
}

func TestHWTestPrintsFlagsOrAReason(t *testing.T) {
	t.Parallel()
	on := func(node, model string) string {
		b := standin.NewBench(t, scenario(1e6, 915e6), air.Config{Lockstep: true, Patience: patience, WaitFor: []string{node}})
		return " --synchronous --rate 1M --freq 915M --radio soapy:" + b.Args(node, model)
	}
	hwtest(t, nil, "loopback --tx-gain 0"+on("relay1", "usrp"), 0, `--fixed-delay=(57.0\d|56.9\d)\n.*--turnaround=\d+ms`)
	hwtest(t, nil, "loopback --tx-gain 0"+on("destination", "lime"), 3, `no burst came back`)
	hwtest(t, nil, "loopback"+on("relay1", "usrp"), 2, `explicit --tx-gain`)
	hwtest(t, nil, "stream --duration 300ms --tx-gain 0"+on("relay1", "hackrf"), 0, `none lost(?s:.*)Transmitted: +\d+ bursts`)
	hwtest(t, nil, "crystal --duration 300ms"+on("relay1", "lime"), 3, `no source was heard`)

	b := standin.NewBench(t, scenario(1e6, 915e6), air.Config{Lockstep: true, Patience: patience, WaitFor: []string{"source", "relay1"}})
	const tuned = " --synchronous --rate 1M --freq 915M --radio soapy:"
	start(t, "source", nil, flags("--frames forever --scheme direct --tx-gain 0"+tuned+b.Args("source", "usrp"))...)
	hwtest(t, nil, "crystal --duration 1s"+tuned+b.Args("relay1", "hackrf"), 0, `--ppm=-(40.0\d|39.9\d)`)
}
