package e2e

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"tandem/cmd/internal/control"
	"tandem/cmd/internal/control/client"
	"tandem/cmd/internal/measure"
)

const labToken = "a-secret-for-this-test"

func (l lab) write(name, text string) {
	l.Helper()
	if err := os.WriteFile(filepath.Join(l.dir, name), []byte(text), 0o600); err != nil {
		l.Fatal(err)
	}
}

// serve starts a program with controls, on any port if the address is 0, and returns where they are.
func (l lab) serve(command, address string) (*process, string) {
	l.Helper()
	p := l.start("exec " + command + " --control --control-token-file token --http " + address)
	var found []string
	l.waitFor(command, func() bool {
		found = regexp.MustCompile(`http://([0-9.:]+)/`).FindStringSubmatch(p.stderr.String())
		return found != nil
	})
	return p, found[1]
}

func (l lab) status(address string) control.Status {
	s, _ := client.New(address, labToken).Status(l.Context()) // a node that is starting has done nothing
	return s
}

func (l lab) roundsIn(name string) int {
	r, err := measure.ReadRecord(filepath.Join(l.dir, name))
	if err != nil {
		return 0
	}
	return len(r.Finished)
}

// columns returns some columns of a CSV file, with a line for each row.
func (l lab) columns(name string, wanted ...string) (text string) {
	l.Helper()
	rows, err := csv.NewReader(bytes.NewReader(l.read(name))).ReadAll()
	if err != nil {
		l.Fatal(err)
	}
	for _, row := range rows[1:] {
		for i, heading := range rows[0] {
			if strings.Contains(" "+strings.Join(wanted, " ")+" ", " "+heading+" ") {
				text += row[i] + " "
			}
		}
		text += "\n"
	}
	return text
}

// The air is in lockstep, so that a busy host loses no frame.
func TestMeasuringDaemons(t *testing.T) {
	l := newLab(t)
	l.write("token", labToken+"\r\n")
	l.write("room.toml", `rate = "250k"
		node = [{name = "source", reference_tx_gain_db = 30}, {name = "relay1"}, {name = "destination"}]
		link = [{from = "source", to = "relay1", snr_db = 25}, {from = "relay1", to = "destination", snr_db = 25}]`)
	const relayCommand = "tandem-relay --radio air:air.sock --id 1"
	_, air := l.serve("tandem air --lockstep --no-once --scenario room.toml", "0")
	_, source := l.serve("tandem-source --radio air:air.sock --tx-gain 25 --max-tx-gain 30", "0")
	relay, relayAt := l.serve(relayCommand, "0")
	_, destination := l.serve("tandem-destination --radio air:air.sock", "0")
	writePlan := func(frames, rounds int, gains string) {
		l.write("plan.toml", fmt.Sprintf(`frames = %d
			rounds = %d
			control-token-file = "token"
			nodes = {source = %q, relay1 = %q, destination = %q, air = %q}
			source = {relays = 1, frame-bytes = 10, tx-gain = %s}
			air."relay1>destination.snr_db" = 30`, frames, rounds, source, relayAt, destination, air, gains))
	}
	l.waitFor("the air to start", func() bool { return l.status(destination).Totals.SamplesRead > 0 && l.status(source).Name != "" })

	writePlan(60, 6, "[30, 31]")
	l.refuses("tandem measure plan.toml", 2, "at source.tx-gain=31: source: tx-gain 31 is above")
	l.refuses("echo another-secret-than-theirs > other; tandem measure plan.toml --control-token-file other", 1, "token is missing or wrong")
	if s := l.status(source); s.Totals.FramesSent != 0 || s.Settings["tx-gain"] != 25.0 {
		t.Fatalf("a plan that was refused left the source at %+v", s)
	}

	// A relay that stays dead ends the run, and one that comes back does not.
	writePlan(60, 6, "[-40, 30]")
	run := l.start("exec tandem measure plan.toml --csv out.csv --patience 300ms")
	l.waitFor("a round", func() bool { return l.roundsIn("out.run.json") > 0 })
	_ = relay.Process.Kill()
	if code := run.exitCode(); code != 1 || !strings.Contains(run.stderr.String(), "goes on from there") {
		t.Fatalf("with a dead relay it exited with %d:\n%s", code, &run.stderr)
	}
	kept := l.roundsIn("out.run.json")
	relay, _ = l.serve(relayCommand, relayAt)
	run = l.start("exec tandem measure plan.toml --csv out.csv --plot out.svg")
	l.waitFor("another round", func() bool { return l.roundsIn("out.run.json") > kept })
	_ = relay.Process.Kill()
	relay.exitCode()
	l.serve(relayCommand, relayAt)
	if code := run.exitCode(); code != 0 || !strings.Contains(run.stderr.String(), fmt.Sprintf(`"rounds_finished": %d`, kept)) {
		t.Fatalf("the resumed run exited with %d:\n%s", code, &run.stderr)
	}
	if got := l.columns("out.csv", "source.tx-gain", "frames", "frame_errors"); got != "-40 60 60 \n30 60 0 \n" {
		t.Errorf("the results are\n%s", got)
	}
	if s, links := l.status(source).Settings, l.status(air).Settings; s["tx-gain"] != 25.0 || s["relays"] != nil || links["relay1>destination.snr_db"] != 25.0 {
		t.Errorf("the source was left at %v, and the air at %v", s, links)
	}

	writePlan(1e9, 1, "30")
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGKILL} {
		orders := l.status(source).Progress.Orders
		run = l.start("exec tandem measure plan.toml")
		l.waitFor("a run", func() bool { return l.status(source).Progress.Orders > orders })
		_ = run.Process.Signal(signal)
		run.exitCode()
		if signal == syscall.SIGINT && l.status(source).Progress.Frames != 0 {
			t.Error("Ctrl-C left the source sending")
		}
		l.waitFor("the source to stop", func() bool { return l.status(source).Progress.Over })
	}
}

func TestMeasureKeepsWhatIsThere(t *testing.T) {
	l := newLab(t)
	l.write("plan.toml", "frames = 1000\nrounds = 1000\n[source]\nframe-bytes = 10\ntx-gain = [20, 30]")
	run := l.start("exec tandem measure plan.toml --csv out.csv --workers 1")
	l.waitFor("a round", func() bool { return l.roundsIn("out.run.json") > 0 })
	_ = run.Process.Signal(syscall.SIGINT)
	code, rounds := run.exitCode(), l.roundsIn("out.run.json")
	if want := fmt.Sprintf("%d \n%[1]d \n", rounds); code != 130 || l.columns("out.csv", "frames") != want {
		t.Errorf("exited with %d after %d rounds, and left\n%s", code, rounds, l.read("out.csv"))
	}
	l.refuses("tandem measure plan.toml --csv out.csv --seed 2", 2, "another plan")
	l.refuses("tandem measure plan.toml --csv new.csv --resume", 2, "to resume")
	l.refuses("tandem measure plan.toml --csv plan.toml", 2, "write over plan.toml")
	l.refuses("tandem measure plan.toml --plot p.png --x-axis gain", 2, "it sweeps source.tx-gain")
	l.refuses("head -c 300 out.run.json > cut.run.json; tandem measure plan.toml --csv cut.csv", 2, "not the record")
}

func TestControlsAreOffOrGuarded(t *testing.T) {
	l := newLab(t)
	const relay = "tandem-relay --id 1 --radio air:air.sock --dry-run "
	l.refuses(relay+"--control", 2, "add --http")
	l.refuses(relay+"--control --http 0.0.0.0:0", 2, "add --control-token-file")
	l.refuses("echo short > token; "+relay+"--control --http 0 --control-token-file token", 2, "one word of 16")
	l.refuses(relay+"--http 0 --control-token-file token", 2, "add --control")
	l.refuses(relay+"--tx-gain 31 --max-tx-gain 30", 2, "above --max-tx-gain")
	l.refuses("tandem air --http 0", 2, "add --control")
}

func TestARestartKeepsEventsAndRecordings(t *testing.T) {
	l := newLab(t)
	l.start("exec tandem air --rate 100k --freq 0")
	const source = "tandem-source --radio air:air.sock --frames 2 --frame-bytes 9 --turnaround 0 --events e.jsonl --record run --tx-gain 5"
	said := l.run(source + ` --append; printf '{"cut' >> e.jsonl; ` + source + ` --append; ls run.sigmf-data run-2.sigmf-meta`).stderr.String()
	if events := string(l.read("e.jsonl")); strings.Count(events, `{"result":"sent"`) != 4 || !strings.Contains(events, "{\"cut\n") {
		t.Errorf("the events are\n%s", events)
	}
	if !strings.Contains(said, "no reference_tx_gain_db") {
		t.Errorf("no word of the ignored gain in\n%s", said)
	}

	// A script that runs a daemon again reads only that run's events, as in the first release.
	l.refuses(source, 1, "already exists")
	l.run("rm run.sigmf-*; " + source)
	if events := string(l.read("e.jsonl")); strings.Count(events, "\n") != 2 {
		t.Errorf("without --append the events are\n%s", events)
	}
}

func TestDurationEndsAFileByItsSamplesAndAQuietPipeByTheClock(t *testing.T) {
	l := newLab(t)
	l.run(`tandem-source --rate 100k --frames forever --frame-bytes 9 --radio file:s.cf32 --duration 30s --log-level warn
		mkfifo quiet; exec 3<>quiet; tandem-destination --rate 2M --radio file:quiet --format cf32 --duration 50ms`)
	if seconds := float64(len(l.read("s.cf32"))) / 8 / 100e3; math.Abs(seconds-30) > 0.1 {
		t.Errorf("the file holds %.2f s", seconds)
	}
}

func TestDurationEndsTheWaitForAnAir(t *testing.T) {
	l := newLab(t)
	said := l.run("tandem-destination --radio air:absent.sock --duration 50ms").stderr.String()
	if !strings.Contains(said, "the radio has not opened") {
		t.Errorf("it said\n%s", said)
	}
}

func TestEventsGiveTheChannelAndOneRunNumber(t *testing.T) {
	l := newLab(t)
	l.write("echo.toml", `node = [{name = "source"}, {name = "relay1", noise_db = -70}]
		link = [{from = "source", to = "relay1", gain_db = -6, paths = [{}, {delay_samples = 3, gain_db = -6, phase_deg = 90}]}]`)
	l.run(`tandem-source --rate 2M --frames 3 --relays 1 --radio file:s.cf32 --events source
		tandem iq channel --scenario echo.toml --to relay1 --out h.cf32 source=s.cf32
		tandem-relay --rate 2M --id 1 --rx file:h.cf32 --tx file:r.cf32 --events relay --events-detail
		tandem-destination --rate 2M --radio file:r.cf32 --events destination --events-detail`)
	echo := math.Pow(10, -6.0/20)
	runs := map[int]bool{}
	for name, want := range map[string]func(carrier float64) complex128{
		"source": nil,
		"relay": func(k float64) complex128 {
			return (1 + cmplx.Rect(echo, math.Pi/2-2*math.Pi*3*k/64)) * complex(echo/math.Hypot(1, echo), 0)
		},
		"destination": func(float64) complex128 { return 1 },
	} {
		for line := range bytes.Lines(l.read(name)) {
			var e struct {
				Run     *int
				Symbols [][2]float64
				Heard   []struct{ Channel [][52][2]float64 }
			}
			if err := json.Unmarshal(line, &e); err != nil {
				t.Fatal(err)
			}
			runs[*e.Run] = true
			if want == nil {
				continue
			}
			for i, pair := range e.Heard[0].Channel[0] {
				carrier := float64(i - 26 + i/26)
				if got := complex(pair[0], pair[1]); cmplx.Abs(got-want(carrier)) > 0.03 {
					t.Fatalf("%s, carrier %v: got %.3f, want %.3f", name, carrier, got, want(carrier))
				}
			}
			for _, s := range e.Symbols[:100] {
				if math.Hypot(math.Abs(s[0])-math.Sqrt(0.5), math.Abs(s[1])-math.Sqrt(0.5)) > 0.15 {
					t.Fatalf("%s has the symbol %v, which is not QPSK", name, s)
				}
			}
		}
	}
	if len(runs) != 1 {
		t.Errorf("the nodes give the runs %v", runs)
	}
}
