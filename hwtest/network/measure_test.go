//go:build radios

package network

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"testing"
	"time"

	"tandem/channel"
	"tandem/hwtest/standin"
	"tandem/internal/testenv"
	"tandem/radio/air"
)

// controlled starts a daemon on a stand-in USRP, and returns the address of its controls.
func controlled(t *testing.T, bench *standin.Bench, name, address string) (*daemon, string) {
	args := flags("--rate 250k --freq 240M --control --http "+address, "--radio", "soapy:"+bench.Args(name, "usrp,delay=0"))
	if name != "destination" {
		args = flags("--tx-gain 10 --max-tx-gain 30", args...)
	}
	d := start(t, name, nil, args...)
	var found [][]byte
	d.until("it serves", func() bool {
		found = regexp.MustCompile(`http://([0-9.:]+)/`).FindSubmatch(d.read("log"))
		return found != nil
	})
	return d, string(found[1])
}

func TestAPlanOutlivesTheRestartOfARelay(t *testing.T) {
	// Relay 1 is out of reach, so frames arrive only through relay 2, which is the one restarted.
	room := scenario(250e3, 240e6)
	room.Links = slices.DeleteFunc(room.Links, func(l channel.Link) bool { return l.From == "relay1" })
	room.Node("source").ReferenceTxGainDB, room.Node("relay2").ReferenceTxGainDB = new(27.0), new(27.0)
	bench := standin.NewBench(t, room, air.Config{})
	plan := "frames = 100\nrounds = 5\n[source]\nrelays = [1, 2]\nframe-bytes = 50\nturnaround = '200ms'\n[all]\ntx-gain = [20, 27]\n[nodes]\n"
	daemons, addresses := map[string]*daemon{}, map[string]string{}
	for _, name := range nodes {
		daemons[name], addresses[name] = controlled(t, bench, name, "0")
		plan += fmt.Sprintf("%s = %q\n", name, addresses[name])
	}
	m := &daemon{t: t, name: "measure", dir: t.TempDir()}
	if err := os.WriteFile(m.path("plan.toml"), []byte(plan), 0o600); err != nil {
		t.Fatal(err)
	}
	m.launch(nil, filepath.Join(testenv.Bin(t), "tandem"), "measure", m.path("plan.toml"), "--csv", m.path("out.csv"), "--patience", "2m")
	m.until("a round is kept", func() bool { return len(m.read("out.csv")) > 0 })
	daemons["relay2"].kill()
	m.until("the relay is missed", func() bool { return m.said("will be made again") > 0 })
	controlled(t, bench, "relay2", addresses["relay2"])
	select {
	case <-m.exited:
	case <-time.After(patience):
		t.Fatal("the measurement did not end")
	}
	rows, err := csv.NewReader(bytes.NewReader(m.read("out.csv"))).ReadAll()
	if !m.cmd.ProcessState.Success() || err != nil || len(rows) != 5 {
		t.Fatalf("%v, with %d rows: %v", m.cmd.ProcessState, len(rows), err)
	}
	t.Logf("\n%s%s", m.read("log"), m.read("out.csv"))

	for _, row := range rows[1:] {
		cell := func(name string) float64 {
			value, _ := strconv.ParseFloat(row[slices.Index(rows[0], name)], 64) // an empty one is 0
			return value
		}
		// A busy host loses frames too, but then it must say so.
		switch lost := cell("frame_errors"); {
		case cell("frames")+cell("dropped_bursts")+cell("late_bursts") < 100:
			t.Errorf("frames are unaccounted for in %v", row)
		case cell("source.relays") == 1 && lost != cell("frames"):
			t.Errorf("frames came with no path in %v", row)
		case cell("source.relays") == 2 && (cell("clean_fer") > 0 || lost == cell("frames")):
			t.Errorf("the channel is blamed for losses in %v", row)
		case cell("source.relays") == 2 && math.Abs(cell("relay2_destination_snr_db")-(cell("all.tx-gain")-27+25)) > 1.5:
			t.Errorf("the second hop does not follow the gain in %v", row)
		}
	}
	var record struct {
		Sittings []struct {
			Nodes map[string]struct{ Flags map[string]string }
		}
	}
	if err := json.Unmarshal(m.read("out.run.json"), &record); err != nil || record.Sittings[0].Nodes["relay2"].Flags["tx-gain"] != "10" {
		t.Errorf("the record has %+v: %v", record, err)
	}
}
