package demo

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"tandem/internal/testenv"
)

func TestCommandEndsByItself(t *testing.T) {
	for _, c := range []struct {
		args, want string
		exit       int
	}{
		{"--frames 20", `both relays +\d+ of 20 .*\n.*one relay, same total power +\d+ of 20 `, 0},
		{"--http :0 --duration 1ms", `Open http://127\.0\.0\.1:\d+/`, 0},
		{"--frames 5 --relays 4", `df-ofdm(.*\n)+ +all four relays +\d+ of 5 `, 0},
		{"--frames 9 --set Relay1=false,snr-db=30", `SNR 30 dB(.*\n)+ +also +relay1=false(.*\n)+.*same total power +9 of 9 `, 0},
		{"--set snr_db=loud", `^tandem: --set: snr_db must be a number`, 2},
		{"--set scheme=diff-ofdm,mod=16qam", `^tandem: --set: .*16qam`, 2},
		{"--frames 5 --set doppler_hz=2", `^tandem: .*leave out`, 2},
		{"--picture demo.go", `^tandem: --picture demo.go: .*not a picture`, 2},
		{"--relays 1", `^tandem: --relays 1`, 2},
		{"--frames 0", `^tandem: --frames 0`, 2},
		{"--frames 5 --http 0", `^tandem: .*leave out`, 2},
		{"--duration=-1s", `^tandem: --duration -1s`, 2},
		{"--http nonsense", `^tandem: .*HOST:PORT`, 2},
	} {
		cmd := exec.Command(filepath.Join(testenv.Bin(t), "tandem"), strings.Fields("demo "+c.args)...)
		out, err := cmd.CombinedOutput()
		if cmd.ProcessState.ExitCode() != c.exit || !regexp.MustCompile(c.want).Match(out) {
			t.Errorf("%s: %v, want exit %d and %s in:\n%s", c.args, err, c.exit, c.want, out)
		}
	}
}
