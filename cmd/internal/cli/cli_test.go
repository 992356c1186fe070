package cli

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"tandem/internal/testenv"
)

type relayFlags struct {
	Rate     Hertz
	LOOffset *Hertz `name:"lo-offset"`
	TxGain   string
	Mod      string `choices:"qpsk, 16qam"`
	Wait     time.Duration
	SNR      []float64 `name:"snr"`
	SwapIQ   bool      `name:"swap-iq"`
	Count    int       `default:"7"`
	Seed     *uint64
}

type toolFlags struct {
	Ber relayFlags `cmd:""`
	IQ  struct {
		Info relayFlags `cmd:""`
	} `cmd:"" name:"iq"`
}

func configFile(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "my lab.toml")
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func parseRelay(args ...string) (flags relayFlags, inv Invocation, err error) {
	inv, err = Program{Name: "tandem-relay", Commands: &flags}.Parse(args)
	return flags, inv, err
}

func TestConfigSetsEveryKindOfFlag(t *testing.T) {
	want := relayFlags{2e6, new(Hertz(-5e5)), "AMP=0,VGA=20", "16qam", 20 * time.Millisecond, []float64{5, 7.5}, true, 1000, nil}
	for name, args := range map[string][]string{
		"typed": strings.Fields("--rate 2M --lo-offset -500k --tx-gain AMP=0,VGA=20 --mod 16-QAM --wait 20ms --snr 5,7.5 --swap-iq --count 1000"),
		"as text": {"--config", configFile(t, "\ufeffrate='2M'\r\nlo-offset='-500k'\r\ntx-gain='AMP=0,VGA=20'\r\nmod='16qam'\r\n"+
			"wait='20ms'\r\nsnr='5,7.5'\r\nswap-iq='true'\r\ncount='1000'")},
		"as TOML values": {"--config", configFile(t, "Rate=2e6\nlo_offset=-500_000\ntx_gain={VGA=20, AMP=0}\nmod='16QAM'\n"+
			"wait='20ms'\nsnr=[5, 7.5]\nswap_iq=true\ncount=1e3")},
	} {
		if got, _, err := parseRelay(args...); !reflect.DeepEqual(got, want) || err != nil {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestCommandLineBeatsOwnTableBeatsTopLevel(t *testing.T) {
	path := configFile(t, "rate=1e6\ncount=1\ntx-gain=1\n[relay]\ncount=2\ntx-gain=2\n[source]\ncount=9\nscheme='direct'")
	got, inv, err := parseRelay("--tx-gain", "3", "--config", path)
	if want := (relayFlags{Rate: 1e6, Count: 2, TxGain: "3"}); !reflect.DeepEqual(got, want) || err != nil {
		t.Errorf("got %+v, %v", got, err)
	}
	if !inv.Typed("tx-gain") || inv.Typed("count") || !inv.Given("count") || inv.Given("mod") || inv.ConfigFile != path {
		t.Errorf("origins are wrong: %+v", inv)
	}
	if _, inv, _ := parseRelay(); inv.Given("count") {
		t.Error("a default counts as given")
	}
}

func TestSubcommandsReadTheirOwnTables(t *testing.T) {
	path := configFile(t, "rate=1e6\n[ber]\ncount=2\n[iq.info]\ncount=3\n[relay]\nid=1")
	var got toolFlags
	if _, err := (Program{Name: "tandem", Commands: &got}).Parse([]string{"iq", "info", "--config", path}); err != nil {
		t.Fatal(err)
	}
	if got.IQ.Info.Count != 3 || got.IQ.Info.Rate != 1e6 {
		t.Errorf("got %+v", got.IQ.Info)
	}
}

func TestBadConfigNamesFileAndCause(t *testing.T) {
	for text, want := range map[string]string{
		"rat=2e6":                        `"rat" is not a setting`,
		"[relay]\nscheme='direct'":       `"scheme" is not a setting`,
		"[realy]\ncount=1":               `"realy" is not a setting`,
		"\nrate=2M":                      "line 2",
		"rate='fast'":                    `rate: "fast" is not a number of hertz`,
		"count=1.5":                      "count: ",
		"wait=20":                        "wait: ",
		"count=2026-01-01":               "count: give a number",
		"tx-gain=1\ntx_gain=2":           "set twice",
		"config='other.toml'":            "only on the command line",
		"# caf\xe9":                      "line 1 is not UTF-8",
		strings.Repeat("#", 1<<20):       "larger than the limit",
		"snr=" + strings.Repeat("[", 60): "line 1",
	} {
		_, _, err := parseRelay("--config", configFile(t, text))
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "my lab.toml") {
			t.Errorf("%.30q: got %v, want %q", text, err, want)
		}
	}
}

func TestNumbersMeanWhatWasTyped(t *testing.T) {
	for args, want := range map[string]relayFlags{
		"--snr|-3":               {Count: 7, SNR: []float64{-3}},
		"--snr|2,-0.5":           {Count: 7, SNR: []float64{2, -0.5}},
		"--count|010|--seed|008": {Count: 10, Seed: new(uint64(8))},
		"--count|1e3":            {Count: 1000},
		"--count|-2":             {Count: -2},
		"--wait|20 ms":           {Count: 7, Wait: 20 * time.Millisecond},
		"--tx-gain|-":            {Count: 7, TxGain: "-"},
		"--tx-gain|-rate":        {Count: 7, TxGain: "-rate"},
		"--tx-gain||--swap-iq":   {Count: 7, SwapIQ: true},
	} {
		if got, _, err := parseRelay(strings.Split(args, "|")...); !reflect.DeepEqual(got, want) || err != nil {
			t.Errorf("%s: got %+v, %v", args, got, err)
		}
	}
}

func TestHelpAndVersionNeedNoDashes(t *testing.T) {
	parser, err := Program{Name: "tandem", Commands: new(toolFlags)}.parser(new(globalFlags))
	if err != nil {
		t.Fatal(err)
	}
	for args, want := range map[string]string{
		"": "--help", "help": "--help", "help iq info": "iq info --help", "version": "--version", "iq info help": "iq info help",
	} {
		if got, err := prepareArgs(parser.Model.Node, strings.Fields(args)); strings.Join(got, " ") != want || err != nil {
			t.Errorf("%q became %q, %v; want %q", args, got, err, want)
		}
	}
}

func TestBadFlags(t *testing.T) {
	for args, want := range map[string]string{
		"--tx-gain --swap-iq": "--tx-gain needs a value",
		"--rate":              "--rate needs a value",
		"--mod 8psk":          "choose from qpsk, 16qam",
		"-rate 2M":            "-rate needs two dashes",
		"--wait 20":           "such as 500us, 20ms",
		"--count 2.5":         "not a whole number",
		"--count 1e30":        "too large",
		"--count nan":         "not a whole number",
		"--seed -1":           "not a whole number from 0",
		"--rat 2M":            "unknown flag --rat",
	} {
		if _, _, err := parseRelay(strings.Fields(args)...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", args, err, want)
		}
	}
}

func TestBashCompletes(t *testing.T) {
	_, err := exec.LookPath("bash")
	testenv.Need(t, err == nil, "bash")
	parser, err := Program{Name: "tandem", Commands: new(toolFlags)}.parser(new(globalFlags))
	if err != nil {
		t.Fatal(err)
	}
	script := bashCompletion(parser.Model.Node, nil)
	for words, want := range map[string]string{
		"''":                "ber iq",
		"iq ''":             "info",
		"iq info --r":       "--rate",
		"ber --lo":          "--log-level --log-format --lo-offset",
		"ber --mod ''":      "qpsk 16qam",
		"ber --mod = q":     "qpsk",
		"ber --mod =":       "qpsk 16qam",
		"--log-level w":     "warn",
		"ber --config ''":   "",
		"ber --tx-gain f :": "",
	} {
		try := fmt.Sprintf(`COMP_WORDS=(tandem %s); COMP_CWORD=$((${#COMP_WORDS[@]}-1)); _tandem; echo "${COMPREPLY[*]}"`, words)
		out, err := exec.Command("bash", "-c", script+try).CombinedOutput()
		if got := strings.TrimSpace(string(out)); got != want || err != nil {
			t.Errorf("tandem %s: got %q, %v; want %q", words, got, err, want)
		}
	}
}
