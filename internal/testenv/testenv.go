// Package testenv finds what tests need from outside their own package.
package testenv

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"syscall"
	"testing"
)

// startDir is taken early, because a test may change directory.
var startDir, _ = os.Getwd()

// Need skips the test unless ok, naming the package to install. With CI=true it fails instead.
func Need(t testing.TB, ok bool, debianPackage string) {
	t.Helper()
	switch {
	case ok:
	case os.Getenv("CI") == "true":
		t.Fatalf("needs the Debian package %s: run `make deps`", debianPackage)
	default:
		t.Skipf("needs the Debian package %s: run `make deps`", debianPackage)
	}
}

// Root returns the folder that holds go.mod.
func Root(t testing.TB) string {
	t.Helper()
	for dir := startDir; ; dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
		if dir == filepath.Dir(dir) {
			t.Fatalf("no go.mod above %s", startDir)
		}
	}
}

// Shared returns a path in the folder of outside test material beside the checkout, and skips
// the test if it is absent.
func Shared(t testing.TB, relPath string) string {
	t.Helper()
	path := filepath.Join(Root(t), "..", "shared", relPath)
	if _, err := os.Stat(path); err != nil {
		t.Skipf("needs ../shared/%s, which is not part of the repository", relPath)
	}
	return path
}

var built struct {
	once sync.Once
	dir  string
	err  error
}

// Bin returns the folder of tandem, tandem-source, tandem-relay and tandem-destination. It is
// $TANDEM_BIN, which `make test` sets; otherwise Bin runs `make build`, once.
func Bin(t testing.TB) string {
	t.Helper()
	root := Root(t)
	built.once.Do(func() {
		built.dir = os.Getenv("TANDEM_BIN")
		if built.dir == "" {
			built.dir, built.err = filepath.Join(root, "bin"), build(root)
		}
		if built.err == nil {
			built.err = dependOnSources(root)
		}
	})
	if built.err != nil {
		t.Fatal(built.err)
	}
	return built.dir
}

func build(root string) error {
	lock, err := os.Open(filepath.Join(root, "Makefile")) // packages are tested side by side
	if err != nil {
		return err
	}
	defer lock.Close()
	if err := syscall.Flock(int(lock.Fd()), syscall.LOCK_EX); err != nil {
		return err
	}
	if out, err := exec.Command("make", "-C", root, "build").CombinedOutput(); err != nil {
		return fmt.Errorf("make build: %w\n%s", err, out)
	}
	return nil
}

// dependOnSources looks at every source file. The go command notes what a test looks at, and
// would otherwise reuse a cached pass after the programs have changed.
func dependOnSources(root string) error {
	return filepath.WalkDir(root, func(path string, entry os.DirEntry, err error) error {
		if err != nil {
			return err
		}
		switch filepath.ToSlash(path[len(root):]) {
		case "/.git", "/bin", "/build", "/dist":
			if entry.IsDir() {
				return filepath.SkipDir
			}
		default:
			_, err = os.Lstat(path)
		}
		return err
	})
}
