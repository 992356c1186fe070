package trial

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"syscall"
)

const needs = "run as root, or let users make namespaces (sysctl kernel.unprivileged_userns_clone=1, " +
	"or on Ubuntu kernel.apparmor_restrict_unprivileged_userns=0)"

// AsRoot runs this program again as the root of a user namespace, unless it is root already. That
// root may make network namespaces, and has no more power over the host than the user has.
func AsRoot(ctx context.Context) (ranAgain bool, err error) {
	if os.Geteuid() == 0 {
		return false, nil
	}
	again := exec.CommandContext(ctx, "/proc/self/exe", os.Args[1:]...)
	again.Stdout, again.Stderr = os.Stdout, os.Stderr
	again.Cancel = func() error { return again.Process.Signal(syscall.SIGTERM) }
	again.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags: syscall.CLONE_NEWUSER, Pdeathsig: syscall.SIGKILL,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}},
	}
	if err := again.Start(); err != nil {
		return true, fmt.Errorf("cannot make a user namespace (%w): %s", errors.Unwrap(err), needs)
	}
	return true, again.Wait()
}

// namespace is a network namespace, held by one thread. Interfaces and sockets that are made on
// that thread stay in it, whichever thread then uses them.
type namespace chan func()

func newNamespace() (namespace, error) {
	n, made := make(namespace), make(chan error)
	go func() {
		runtime.LockOSThread() // and never unlocked, so that no other goroutine gets this thread
		err := syscall.Unshare(syscall.CLONE_NEWNET)
		made <- err
		if err != nil {
			return
		}
		for work := range n {
			work()
		}
	}()
	if err := <-made; err != nil {
		return nil, fmt.Errorf("cannot make a network namespace (%w): %s", err, needs)
	}
	return n, nil
}
