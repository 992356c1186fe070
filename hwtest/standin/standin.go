// Package standin builds the stand-in radios in its src folder for tests, and joins them to a
// virtual air.
package standin

import (
	"context"
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"tandem/channel"
	"tandem/internal/testenv"
	"tandem/radio/air"
	"tandem/radio/soapy"
)

// Module builds the SoapySDR module "standin", and has this process and its children load it.
// SoapySDR looks for modules once, so call this before anything else uses it.
func Module(t testing.TB) {
	t.Helper()
	nameModule(t, build(t, "c++", "module.cpp", "SoapySDR/Device.hpp", "libsoapysdr-dev", "-std=c++17", "-O3", "-lSoapySDR"))
	switch err := probeModule(); {
	case err == nil:
	case strings.Contains(err.Error(), "without cgo"):
		t.Skip(err)
	default:
		t.Fatal(err)
	}
}

// probeModule runs once, since SoapySDR refuses to open a device that a parallel test is closing.
var probeModule = sync.OnceValue(func() error { return soapy.Probe("driver=standin,model=plain", nil).Err })

var (
	building sync.Mutex
	built    = map[string]string{}
)

// build compiles a shared library, or finds it in the user's cache: the module takes ten seconds.
func build(t testing.TB, compiler, source, header, debianPackage string, flags ...string) string {
	t.Helper()
	building.Lock()
	defer building.Unlock()
	if path, ok := built[source]; ok {
		return path
	}
	version, err := exec.Command(compiler, "--version").Output()
	testenv.Need(t, err == nil, "g++")
	testenv.Need(t, exec.Command(compiler, "-E", "-x", "c++", "-include", header, os.DevNull).Run() == nil, debianPackage)

	dir := filepath.Join(testenv.Root(t), "hwtest", "standin", "src")
	headers, _ := filepath.Glob(filepath.Join(dir, "*.hpp"))
	if folder := filepath.Dir(source); folder != "." {
		own, _ := filepath.Glob(filepath.Join(dir, folder, "*.hpp"))
		headers = append(headers, own...)
	}
	inputs := fmt.Append(version, flags)
	for _, name := range append(headers, filepath.Join(dir, source)) {
		text, err := os.ReadFile(name)
		if err != nil {
			t.Fatal(err)
		}
		inputs = append(inputs, text...)
	}
	path := filepath.Join(cacheDir(t), fmt.Sprintf("%.8x.so", sha256.Sum256(inputs)))
	if _, err := os.Stat(path); err != nil {
		partial := fmt.Sprint(path, ".", os.Getpid()) // another package's tests may be building it too
		args := append([]string{"-shared", "-fPIC", "-o", partial, filepath.Join(dir, source)}, flags...)
		if out, err := exec.Command(compiler, args...).CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", source, err, out)
		}
		if err := os.Rename(partial, path); err != nil {
			t.Fatal(err)
		}
	}
	built[source] = path
	return path
}

func cacheDir(t testing.TB) string {
	t.Helper()
	cache, err := os.UserCacheDir()
	if err != nil {
		cache = filepath.Join(testenv.Root(t), "build")
	}
	cache = filepath.Join(cache, "tandem", "standin")
	if err := os.MkdirAll(cache, 0o755); err != nil {
		t.Fatal(err)
	}
	return cache
}

// Bench is a running air for stand-ins to join.
type Bench struct {
	*air.Air
	Socket string
	// Over is closed when the air's run has ended.
	Over <-chan struct{}

	t   testing.TB
	dir string
}

// NewBench starts an air that lasts as long as the test. The test fails if a stand-in was used in
// a way that its real driver would punish.
func NewBench(t testing.TB, scenario channel.Scenario, cfg air.Config) *Bench {
	t.Helper()
	Module(t)
	// A socket's path is limited to about 100 bytes, which a test's own folder may pass.
	dir, err := os.MkdirTemp("", "tandem")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	over := make(chan struct{})
	b := &Bench{Socket: filepath.Join(dir, "air"), Over: over, t: t, dir: dir}
	if b.Air, err = air.New(scenario, cfg); err != nil {
		t.Fatal(err)
	}
	listener, err := air.Listen(b.Socket)
	if err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { _ = b.Serve(ctx, listener) })
	running.Go(func() { _ = b.Run(ctx); close(over) })
	t.Cleanup(func() {
		stop()
		running.Wait()
		for _, node := range scenario.Nodes {
			if misuses := b.Trace(node.Name, "misuse:"); len(misuses) > 0 {
				t.Errorf("%s: %q", node.Name, slices.Compact(misuses))
			}
		}
	})
	return b
}

// Args selects a stand-in as the named node. model may go on with more arguments: "usrp,late_at=0.2".
func (b *Bench) Args(node, model string) string {
	return fmt.Sprintf("driver=standin,air=%s,node=%s,trace=%s,model=%s", b.Socket, node, filepath.Join(b.dir, node), model)
}

// Trace returns the calls made so far to a node's stand-in that start with any of the prefixes.
func (b *Bench) Trace(node string, prefixes ...string) []string {
	return linesOf(b.t, filepath.Join(b.dir, node), prefixes...)
}
