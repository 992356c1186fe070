// Package network tests the air and four daemons as separate processes, with faults.
package network

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"tandem/internal/testenv"
)

// hangLimit only turns a hang into a failure.
const hangLimit = 2 * time.Minute

var daemons = []string{"source", "relay1", "relay2", "destination"}

// network is the five processes, by the name of their node or "air", in a folder of their own.
type network struct {
	*testing.T
	dir, bin string
	flags    map[string]string // beyond those that every run has
	running  map[string]*process
}

type process struct {
	*exec.Cmd
	stdin io.WriteCloser
	done  chan struct{}
}

func newNetwork(t *testing.T, flags map[string]string) *network {
	return &network{T: t, dir: t.TempDir(), bin: testenv.Bin(t), flags: flags, running: map[string]*process{}}
}

func (n *network) check(err error) {
	n.Helper()
	if err != nil {
		n.Fatal(err)
	}
}

// start runs a node or the air. Its log is NAME.log and its totals NAME.json; the destination's
// payloads go to stdout.
func (n *network) start(name string, stdout io.Writer) {
	n.Helper()
	line := "tandem-" + strings.Replace(name, "relay", "relay --id ", 1) + " --radio air:air.sock --report " + name + ".json"
	create := func(suffix string) *os.File {
		f, err := os.Create(filepath.Join(n.dir, name+suffix))
		n.check(err)
		return f
	}
	if name == "air" {
		totals := create(".json")
		defer totals.Close()
		line, stdout = "tandem air --json", totals
	}
	log := create(".log")
	defer log.Close()

	words := strings.Fields(line + " " + n.flags[name])
	p := &process{Cmd: exec.Command(filepath.Join(n.bin, words[0]), words[1:]...), done: make(chan struct{})}
	p.Dir, p.Stdout, p.Stderr = n.dir, stdout, log
	var err error
	p.stdin, err = p.StdinPipe()
	n.check(err)
	n.check(p.Start())
	go func() {
		defer close(p.done)
		_ = p.Wait() // finish looks at the exit code
	}()
	n.Cleanup(func() {
		_ = p.Process.Kill()
		<-p.done
	})
	n.running[name] = p
}

// startAll returns when the given daemons have all joined a new air.
func (n *network) startAll(stdout io.Writer, names ...string) {
	n.Helper()
	n.start("air", nil)
	n.waitFor("the air", func() bool { return n.logged("the air is open") > 0 })
	for _, name := range names {
		n.start(name, stdout)
	}
	n.waitFor("every node", func() bool { return n.logged("node joined") >= len(names) })
}

func (n *network) signal(name string, signal syscall.Signal) {
	n.Helper()
	n.check(n.running[name].Process.Signal(signal))
}

func (n *network) kill(name string) {
	n.Helper()
	n.signal(name, syscall.SIGKILL)
	<-n.running[name].done
	delete(n.running, name)
}

// finish waits for every process to exit by itself, with 0.
func (n *network) finish() {
	n.Helper()
	for name, p := range n.running {
		select {
		case <-p.done:
		case <-time.After(hangLimit):
			n.Fatalf("%s did not exit%s", name, n.logTails())
		}
		if code := p.ProcessState.ExitCode(); code != 0 {
			n.Fatalf("%s exited with %d%s", name, code, n.logTails())
		}
	}
}

func (n *network) read(name string) []byte {
	n.Helper()
	data, err := os.ReadFile(filepath.Join(n.dir, name))
	n.check(err)
	return data
}

// logged counts a phrase in the log of the present air.
func (n *network) logged(phrase string) int { return bytes.Count(n.read("air.log"), []byte(phrase)) }

func (n *network) logTails() string {
	var text strings.Builder
	for name := range n.running {
		log := n.read(name + ".log")
		text.WriteString("\n--- " + name + "\n" + string(log[max(len(log)-1000, 0):]))
	}
	return text.String()
}

func (n *network) waitFor(what string, done func() bool) {
	n.Helper()
	for start := time.Now(); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Since(start) > hangLimit {
			n.Fatalf("gave up waiting for %s%s", what, n.logTails())
		}
	}
}

// total returns a number from the totals of a process that has exited.
func (n *network) total(name, key string) float64 {
	n.Helper()
	var totals map[string]any
	n.check(json.Unmarshal(n.read(name+".json"), &totals))
	value, ok := totals[key].(float64)
	if !ok {
		n.Fatalf("the totals of %s have no %s", name, key)
	}
	return value
}

const frameBytes = 100

// payload is a frame's number and then bytes that follow from it.
func payload(number, size int) []byte {
	var seed [32]byte
	binary.LittleEndian.PutUint64(seed[:], uint64(number))
	frame := make([]byte, size)
	_, _ = rand.NewChaCha8(seed).Read(frame)
	copy(frame, seed[:8])
	return frame
}

// ledger takes the destination's output, and fails the test on a wrong, repeated or reordered frame.
type ledger struct {
	t       *testing.T
	size    int // of a frame, in bytes
	mu      sync.Mutex
	partial []byte
	arrived []int
}

func (l *ledger) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for l.partial = append(l.partial, p...); len(l.partial) >= l.size; l.partial = l.partial[l.size:] {
		number := int(binary.LittleEndian.Uint64(l.partial))
		switch last := len(l.arrived) - 1; {
		case !bytes.Equal(l.partial[:l.size], payload(number, l.size)):
			l.t.Errorf("a wrong payload came after %d good ones", len(l.arrived))
		case last >= 0 && number <= l.arrived[last]:
			l.t.Errorf("frame %d came after frame %d", number, l.arrived[last])
		default:
			l.arrived = append(l.arrived, number)
		}
	}
	return len(p), nil
}

// forgetPartial drops what a killed destination had half written.
func (l *ledger) forgetPartial() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.partial = nil
}

// count returns how many of the frames numbered from first up to end have arrived.
func (l *ledger) count(first, end int) (count int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for i := len(l.arrived) - 1; i >= 0 && l.arrived[i] >= first; i-- {
		if l.arrived[i] < end {
			count++
		}
	}
	return count
}
