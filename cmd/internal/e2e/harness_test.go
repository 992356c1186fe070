// Package e2e tests the built daemons as their users run them, from a shell.
package e2e

import (
	"bytes"
	"context"
	"encoding/json"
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

// hangLimit only turns a hang into a failure. Nothing here is timed.
const hangLimit = 5 * time.Minute

// lab is a folder in which commands run, with the programs on the path.
type lab struct {
	*testing.T
	dir, bin string
}

func newLab(t *testing.T) lab {
	t.Helper()
	_, err := exec.LookPath("bash")
	testenv.Need(t, err == nil, "bash")
	t.Parallel()
	return lab{t, t.TempDir(), testenv.Bin(t)}
}

// output collects a stream that is read while it grows.
type output struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (o *output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(p)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}

type process struct {
	*exec.Cmd
	stdout, stderr output
}

// start runs a script, which ends with the test at the latest. To signal a daemon, exec it.
func (l lab) start(script string) *process {
	l.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), hangLimit)
	p := &process{Cmd: exec.CommandContext(ctx, "bash", "-e", "-o", "pipefail", "-c", script)}
	p.Dir, p.Stdout, p.Stderr = l.dir, &p.stdout, &p.stderr
	p.Env = append(os.Environ(), "PATH="+l.bin+":"+os.Getenv("PATH"))
	p.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	p.Cancel = func() error { return syscall.Kill(-p.Process.Pid, syscall.SIGKILL) }
	if err := p.Start(); err != nil {
		l.Fatal(err)
	}
	l.Cleanup(func() {
		cancel()
		p.exitCode()
	})
	return p
}

// exitCode waits for the process. It is -1 for death by a signal.
func (p *process) exitCode() int {
	if p.ProcessState == nil {
		_ = p.Wait() // the code says it all
	}
	return p.ProcessState.ExitCode()
}

// run runs a script that must succeed.
func (l lab) run(script string) *process {
	l.Helper()
	p := l.start(script)
	if code := p.exitCode(); code != 0 {
		l.Fatalf("%s\nexited with %d:\n%s%s", script, code, &p.stdout, &p.stderr)
	}
	return p
}

// stop signals a daemon, which must then exit with 0.
func (l lab) stop(p *process, signal syscall.Signal) {
	l.Helper()
	if err := p.Process.Signal(signal); err != nil {
		l.Fatal(err)
	}
	if code := p.exitCode(); code != 0 {
		l.Fatalf("exited with %d on %v:\n%s", code, signal, &p.stderr)
	}
}

// refuses runs a script that must exit with the code, and say only one line, which holds want.
func (l lab) refuses(script string, code int, want string) {
	l.Helper()
	p := l.start(script)
	got := p.exitCode()
	if said := p.stderr.String(); got != code || strings.Count(said, "\n") != 1 || !strings.Contains(said, want) {
		l.Errorf("%s\nexited with %d, saying:\n%swant %d and one line with %q", script, got, said, code, want)
	}
}

func (l lab) waitFor(what string, done func() bool) {
	l.Helper()
	for start := time.Now(); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Since(start) > hangLimit {
			l.Fatalf("gave up waiting for %s", what)
		}
	}
}

func (l lab) waitForSize(name string, size int64) {
	l.Helper()
	l.waitFor(name, func() bool {
		info, err := os.Stat(filepath.Join(l.dir, name))
		return err == nil && info.Size() >= size
	})
}

func (l lab) read(name string) []byte {
	l.Helper()
	data, err := os.ReadFile(filepath.Join(l.dir, name))
	if err != nil {
		l.Fatal(err)
	}
	return data
}

func (l lab) writeRandom(name string, size int) {
	l.Helper()
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{1}).Read(data)
	if err := os.WriteFile(filepath.Join(l.dir, name), data, 0o666); err != nil {
		l.Fatal(err)
	}
}

// recording leaves in.bin, and its frames of 1000 bytes in s.cf32 as sent and in r.cf32 as relayed.
func (l lab) recording(size int) {
	l.Helper()
	l.writeRandom("in.bin", size)
	l.run(`tandem-source --rate 2M --in in.bin --radio file:s.cf32
		tandem-relay --rate 2M --id 1 --rx file:s.cf32 --tx file:r.cf32`)
}

// report reads a report by its keys, as an outside script would, and checks those given.
func (l lab) report(name string, want map[string]any) map[string]any {
	l.Helper()
	var got map[string]any
	if err := json.Unmarshal(l.read(name), &got); err != nil {
		l.Fatal(err)
	}
	for key, value := range want {
		if count, ok := value.(int); ok {
			value = float64(count)
		}
		if got[key] != value {
			l.Errorf("%s has %s = %v, want %v", name, key, got[key], value)
		}
	}
	return got
}
