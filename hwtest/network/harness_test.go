//go:build radios

// Package network runs the built daemons through the real libSoapySDR, on stand-in radios.
// `make test-radios` runs it.
package network

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"tandem/channel"
	"tandem/internal/testenv"
	"tandem/node"
)

// patience only turns a hang into a failure. No test passes or fails by being quick.
const patience = 5 * time.Minute

// scenario has 25 dB on every hop, crystals 20 ppm either way, and relays that hear themselves
// louder than the source. The destination does not hear the source.
func scenario(rateHz, freqHz float64) channel.Scenario {
	const noiseRMS = 0.008
	front := channel.FrontEnd{NoiseRMS: noiseRMS, IQGainDB: 0.1, IQPhaseDeg: 0.5}
	hop := func(from, to string, snrDB, delaySamples float64) channel.Link {
		return channel.Link{From: from, To: to, GainDB: channel.GainForSNR(snrDB, noiseRMS), DelaySamples: delaySamples}
	}
	return channel.Scenario{
		RateHz: rateHz, FreqHz: freqHz, Seed: 1,
		Nodes: []channel.Node{
			{Name: "source", PPM: 20, FrontEnd: front}, {Name: "relay1", PPM: -20, FrontEnd: front},
			{Name: "relay2", PPM: 20, FrontEnd: front}, {Name: "destination", PPM: -20, FrontEnd: front},
		},
		Links: []channel.Link{
			hop("source", "relay1", 25, 0.3), hop("source", "relay2", 25, 1.2),
			hop("relay1", "destination", 25, 0), hop("relay2", "destination", 25, 2.4),
			hop("relay1", "relay1", 32, 0), hop("relay2", "relay2", 32, 0),
			hop("relay1", "relay2", 25, 1), hop("relay2", "relay1", 25, 1),
		},
	}
}

// daemon is a running program, with its log, events and report in files.
type daemon struct {
	t      *testing.T
	name   string
	dir    string
	cmd    *exec.Cmd
	exited chan struct{}
}

// start runs the daemon for a node: "source", "relay1", "relay2" or "destination".
func start(t *testing.T, name string, env []string, args ...string) *daemon {
	t.Helper()
	d := &daemon{t: t, name: name, dir: t.TempDir()}
	role := strings.TrimRight(name, "12")
	args = append(args, "--report", d.path("report"), "--events", d.path("events"))
	switch role {
	case "relay":
		args = append(args, "--id", strings.TrimPrefix(name, role))
	case "destination":
		args = append(args, "--out", d.path("out"))
	}
	d.launch(env, filepath.Join(testenv.Bin(t), "tandem-"+role), args...)
	return d
}

func (d *daemon) launch(env []string, program string, args ...string) {
	t := d.t
	log, err := os.Create(d.path("log"))
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	d.cmd, d.exited = exec.Command(program, args...), make(chan struct{})
	d.cmd.Env, d.cmd.Stderr = append(os.Environ(), env...), log
	if err := d.cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() { _ = d.cmd.Wait(); close(d.exited) }()
	t.Cleanup(func() {
		d.kill()
		if text := d.read("log"); t.Failed() {
			t.Logf("%s said:\n%s", d.name, text[max(0, len(text)-3000):])
		}
	})
}

func (d *daemon) path(name string) string { return filepath.Join(d.dir, name) }

func (d *daemon) read(name string) []byte {
	data, _ := os.ReadFile(d.path(name)) // not there yet is the same as empty
	return data
}

func (d *daemon) kill() {
	_ = d.cmd.Process.Kill()
	<-d.exited
}

// wait requires the daemon to end well, and returns its report.
func (d *daemon) wait() node.Totals {
	d.t.Helper()
	select {
	case <-d.exited:
	case <-time.After(patience):
		d.t.Fatalf("%s did not exit", d.name)
	}
	var totals node.Totals
	if !d.cmd.ProcessState.Success() {
		d.t.Fatalf("%s: %v", d.name, d.cmd.ProcessState)
	} else if err := json.Unmarshal(d.read("report"), &totals); err != nil {
		d.t.Fatalf("%s's report: %v", d.name, err)
	}
	return totals
}

func (d *daemon) stop() node.Totals {
	d.t.Helper()
	_ = d.cmd.Process.Signal(syscall.SIGTERM)
	return d.wait()
}

// until waits for a condition, for as long as the daemon lives.
func (d *daemon) until(what string, done func() bool) {
	d.t.Helper()
	for deadline := time.After(patience); !done(); {
		select {
		case <-d.exited:
			d.t.Fatalf("%s exited before %s: %v", d.name, what, d.cmd.ProcessState)
		case <-deadline:
			d.t.Fatalf("%s: waited in vain until %s", d.name, what)
		case <-time.After(50 * time.Millisecond):
		}
	}
}

// events returns those with the given result, so far.
func (d *daemon) events(result node.Result) []node.Event {
	var events []node.Event
	for line := range bytes.Lines(d.read("events")) {
		var e node.Event
		if json.Unmarshal(line, &e) == nil && e.Result == result { // the last line may be unfinished
			events = append(events, e)
		}
	}
	return events
}

// heardFrom counts the good frames in which a destination heard all of these relays.
func (d *daemon) heardFrom(relays ...int) int {
	frames := 0
	for _, e := range d.events(node.OK) {
		missing := func(id int) bool {
			return !slices.ContainsFunc(e.Heard, func(a node.Arrival) bool { return a.ID == id })
		}
		if !slices.ContainsFunc(relays, missing) {
			frames++
		}
	}
	return frames
}

// payload is a file of numbered frames of random bytes.
type payload struct {
	path       string
	data       []byte
	frameBytes int
}

func newPayload(t *testing.T, frames, frameBytes int) payload {
	p := payload{filepath.Join(t.TempDir(), "in"), make([]byte, frames*frameBytes), frameBytes}
	_, _ = rand.NewChaCha8([32]byte{}).Read(p.data)
	for i := range frames {
		binary.BigEndian.PutUint32(p.data[i*frameBytes:], uint32(i))
	}
	if err := os.WriteFile(p.path, p.data, 0o600); err != nil {
		t.Fatal(err)
	}
	return p
}

func (p payload) flags() []string {
	return []string{"--in", p.path, "--frame-bytes", strconv.Itoa(p.frameBytes)}
}

// delivered counts the frames in a destination's output, and requires each to be right and in order.
func (p payload) delivered(t *testing.T, out []byte) (frames, last int) {
	t.Helper()
	if len(out)%p.frameBytes != 0 {
		t.Fatalf("the output's %d bytes are not whole frames", len(out))
	}
	for last = -1; len(out) > 0; out = out[p.frameBytes:] {
		i := int(binary.BigEndian.Uint32(out))
		if i <= last || i*p.frameBytes >= len(p.data) || !bytes.HasPrefix(p.data[i*p.frameBytes:], out[:p.frameBytes]) {
			t.Fatalf("a wrong payload was delivered after frame %d", last)
		}
		frames, last = frames+1, i
	}
	return frames, last
}

func flags(text string, more ...string) []string { return append(strings.Fields(text), more...) }

// said counts the times that some words are in the log.
func (d *daemon) said(words string) int { return bytes.Count(d.read("log"), []byte(words)) }

// driver returns the child process that has the daemon's radio.
func (d *daemon) driver() *os.Process {
	d.t.Helper()
	lists, _ := filepath.Glob("/proc/" + strconv.Itoa(d.cmd.Process.Pid) + "/task/*/children")
	for _, list := range lists {
		text, _ := os.ReadFile(list) // the thread may have ended
		if pid, err := strconv.Atoi(strings.TrimSpace(string(text))); err == nil {
			child, _ := os.FindProcess(pid) // which never fails on Unix
			return child
		}
	}
	d.t.Fatalf("%s has no child", d.name)
	return nil
}

func (d *daemon) pauseDriver(pause time.Duration) {
	child := d.driver()
	_ = child.Signal(syscall.SIGSTOP)
	time.Sleep(pause)
	_ = child.Signal(syscall.SIGCONT)
}
