package air

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"strconv"
	"strings"
	"syscall"
)

// longestSocketPath is what every Unix allows.
const longestSocketPath = 103

// parseAddress tells a TCP address, whose host is loopback unless given, from a socket's path.
func parseAddress(address string) (network, target string, err error) {
	target, tcp := strings.CutPrefix(address, "tcp://")
	if _, err := strconv.ParseUint(target, 10, 64); err == nil {
		target = ":" + target
	}
	if host, port, err := net.SplitHostPort(target); err == nil && host != "unix" && !strings.Contains(target, "/") {
		if _, err := strconv.ParseUint(port, 10, 16); err != nil {
			return "", "", fmt.Errorf("%q is not a port: give a number up to 65535, or a socket's path such as ./air.sock", port)
		}
		if host == "" {
			host = "127.0.0.1"
		}
		return "tcp", net.JoinHostPort(host, port), nil
	}
	target = strings.TrimPrefix(strings.TrimPrefix(target, "unix://"), "unix:")
	switch {
	case tcp || target == "" || strings.Contains(target, "://"):
		return "", "", fmt.Errorf("%q is no address for the air: give a socket's path such as air.sock, or 127.0.0.1:PORT", address)
	case len(target) > longestSocketPath:
		return "", "", fmt.Errorf("a socket's path has at most %d bytes, and %s has %d: use a shorter or a relative one",
			longestSocketPath, target, len(target))
	}
	return "unix", target, nil
}

// Listen opens an address for [Air.Serve]: the path of a Unix socket, or PORT or HOST:PORT for TCP,
// on loopback if no host is given. It replaces a socket that a dead air left behind.
func Listen(address string) (net.Listener, error) {
	network, target, err := parseAddress(address)
	if err != nil {
		return nil, err
	}
	listener, err := net.Listen(network, target)
	if network == "unix" && errors.Is(err, syscall.EADDRINUSE) && removeIfDead(target) {
		listener, err = net.Listen(network, target)
	}
	if !errors.Is(err, syscall.EADDRINUSE) {
		return listener, err
	}
	if info, err := os.Lstat(target); network == "unix" && err == nil && info.Mode().Type() != fs.ModeSocket {
		return nil, fmt.Errorf("%s exists and is not a socket: choose another address", target)
	}
	return nil, fmt.Errorf("%s is in use: stop what holds it, or choose another address", target)
}

func removeIfDead(path string) bool {
	if info, err := os.Lstat(path); err != nil || info.Mode().Type() != fs.ModeSocket {
		return false
	}
	conn, err := net.Dial("unix", path)
	if err == nil {
		_ = conn.Close()
	}
	return errors.Is(err, syscall.ECONNREFUSED) && os.Remove(path) == nil
}
