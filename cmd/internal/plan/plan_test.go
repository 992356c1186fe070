package plan

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"tandem/internal/testenv"
)

func TestPointsAndWhatEachNodeGets(t *testing.T) {
	p, err := Parse(`
		frames = "1e2"
		rounds = 7
		[nodes]
		source = 8080
		Relay_1 = "http://a.example:1/"
		relay2 = "[::1]:2"
		destination = ":3"
		[source]
		Scheme = ["direct", "tr-ofdm"]
		frame_bytes = "100"
		[all]
		tx-gain = [25, 30.5]
		rx-gain = 1
		[relay]
		rx-gain = { VGA = 20, LNA = 8 }
		[relay2]
		tx-gain = 10`, "")
	if err != nil {
		t.Fatal(err)
	}
	points := p.Points()
	got := fmt.Sprintln(len(points), p.Label(points[1]), p.Addresses)
	for _, node := range p.Nodes() {
		got += fmt.Sprintln(node, p.For(node, points[1]))
	}
	const want = `4 source.scheme=direct all.tx-gain=30.5 map[destination:127.0.0.1:3 relay1:a.example:1 relay2:[::1]:2 source:127.0.0.1:8080]
source map[frame-bytes:100 scheme:direct tx-gain:30.5]
relay1 map[rx-gain:LNA=8,VGA=20 tx-gain:30.5]
relay2 map[rx-gain:LNA=8,VGA=20 tx-gain:10]
destination map[rx-gain:1]
`
	if got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
	var frames int64
	for round := range p.Rounds {
		frames += p.FramesIn(round)
	}
	if frames != 100 {
		t.Errorf("the rounds hold %d frames of 100", frames)
	}
}

func TestWhatAPlanIsRefusedFor(t *testing.T) {
	const nodes = "[nodes]\nsource = 1\ndestination = 2\n"
	ten := "[0,1,2,3,4,5,6,7,8,9]"
	for text, want := range map[string]string{
		"":                               "empty",
		"frame = 3":                      `unknown key "frame"`,
		"[sorce]":                        "unknown table [sorce]",
		"[[source]]\nmod = 'qpsk'":       `unknown key "source"`,
		"[relay7]":                       "numbered 1 to 4",
		"frames = 0":                     "whole number",
		"frames = [1, 2]":                "whole number",
		"frames = 3\nrounds = 4":         "cannot fill",
		"scenario = 'absent.toml'":       "absent.toml",
		"[source]\nscheme = direct":      "line 2",
		"[source]\nframes = 3":           "top of the plan",
		"[source]\ntx-gain = []":         "lists 0 values",
		"[source]\ntx-gain = [1, 1.0]":   "lists 1 twice",
		"[source]\ntx-gain = [[1]]":      "cannot hold lists",
		"[source]\ntx-gain=1\ntx_gain=2": "set twice",
		"[all]\nmod = 'qpsk'":            "[all] takes",
		"[nodes]":                        "has no source",
		nodes + "relay = 3":              `unknown node "relay"`,
		nodes + "relay1 = 2":             "one address of its own",
		nodes + "relay1 = 'host'":        "HOST:PORT",
		nodes + "relay1 = 'a@b/c:1'":     "HOST:PORT",
		nodes + "[relay1]\ntx-gain = 1":  "does not have",
		nodes + "[air]\nsnr_db = 1":      "does not have",
		nodes + "[source]\ntx-gain = 1\n[all]\ntx-gain = [1, 2]":          "overrides it",
		"[source]\na=" + ten + "\nb=" + ten + "\nc=" + ten + "\nd=" + ten: "over 1000 points",
	} {
		if _, err := Parse(text, t.TempDir()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestTheExamplesLoad(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join(testenv.Root(t), "examples", "plans", "*.toml"))
	if len(paths) == 0 {
		t.Fatal("there are no examples")
	}
	for _, path := range paths {
		if _, err := Load(path); err != nil {
			t.Error(err)
		}
	}
}
