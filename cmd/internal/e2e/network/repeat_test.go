package network

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"tandem/internal/testenv"
)

// scripted runs frames through an example scenario, and returns the destination's events.
func scripted(t *testing.T, scenario, airFlags, sourceFlags string, nodes []string) (n *network, events []byte) {
	n = newNetwork(t, map[string]string{
		"air":         fmt.Sprintf("--lockstep --linger 100ms --patience %v --scenario air.toml %s", hangLimit, airFlags),
		"source":      "--frames 60 --frame-bytes 200 " + sourceFlags,
		"destination": "--events events.jsonl",
	})
	text, err := os.ReadFile(filepath.Join(testenv.Root(t), "examples", "scenarios", scenario))
	n.check(err)
	n.check(os.WriteFile(filepath.Join(n.dir, "air.toml"), text, 0o600))
	n.startAll(nil, nodes...)
	n.finish()
	if late := n.total("air", "late_bursts") + n.total("air", "overflows"); late > 0 {
		t.Errorf("%v bursts were late or samples lost, in lockstep", late)
	}
	return n, n.read("events.jsonl")
}

func TestASeedGivesOneResult(t *testing.T) {
	t.Parallel()
	run := func(seed string, nodes ...string) []byte {
		n, events := scripted(t, "fading.toml", "--seed "+seed, "", nodes)
		return append(events, n.read("destination.json")...)
	}
	first := run("5", daemons...)
	if !bytes.Contains(first, []byte(`"snr_db"`)) {
		t.Fatalf("nothing was heard: %s", first)
	}
	if again := run("5", "destination", "relay2", "relay1", "source"); !bytes.Equal(again, first) {
		t.Errorf("two runs differ:\n%s\n%s", first, again)
	}
	if bytes.Equal(run("6", daemons...), first) {
		t.Error("another seed gave the same run")
	}
}

func TestEveryFrameCrossesTheExampleScenarios(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		scenario, sourceFlags string
		nodes                 []string
	}{
		{"rough.toml", "", daemons},
		{"four-relays.toml", "--scheme otp-df --relays 4 --max-delay 200", append([]string{"relay3", "relay4"}, daemons...)},
	} {
		n, _ := scripted(t, c.scenario, "", c.sourceFlags, c.nodes)
		if ok, wrong := n.total("destination", "frames_ok"), n.total("destination", "pattern_bit_errors"); ok != 60 || wrong != 0 {
			t.Errorf("%s: %v of 60 frames arrived, with %v wrong bits", c.scenario, ok, wrong)
		}
	}
}
