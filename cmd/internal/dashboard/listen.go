package dashboard

import (
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"os"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"tandem/cmd/internal/cli"
)

// Listener is a bound address that is not yet served.
type Listener struct {
	tcp   net.Listener
	bound netip.AddrPort
	names []string // that a request may call this host by, in lower case
}

// Listen binds "8080", ":8080", "HOST:8080" or "http://HOST:8080/". With no host it binds
// loopback, and port 0 takes any free port.
func Listen(address string) (*Listener, error) {
	host, port, err := splitAddress(address)
	if err != nil {
		return nil, err
	}
	tcp, err := net.Listen("tcp", net.JoinHostPort(host, port))
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("--http %s: %w: choose another port, or 0 for any free one", address, syscall.EADDRINUSE)
	} else if err != nil {
		return nil, fmt.Errorf("--http %s: %w: give an address of this host and a port above 1023", address, err)
	}
	l := &Listener{tcp: tcp, names: []string{"localhost", strings.ToLower(host)}}
	if addr, ok := tcp.Addr().(*net.TCPAddr); ok {
		l.bound = addr.AddrPort()
	}
	if name, err := os.Hostname(); err == nil {
		l.names = append(l.names, strings.ToLower(name), strings.ToLower(name)+".local")
	}
	return l, nil
}

func splitAddress(address string) (host, port string, err error) {
	bare := strings.TrimSuffix(strings.TrimPrefix(strings.TrimSpace(address), "http://"), "/")
	if !strings.Contains(bare, ":") {
		bare = ":" + bare
	}
	if host, port, err = net.SplitHostPort(bare); err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil {
		return "", "", cli.Usagef("--http %q is not an address: give PORT or HOST:PORT, such as 8080", address)
	}
	if host == "" {
		host = "127.0.0.1"
	}
	return host, port, nil
}

// URL returns the page's address, as seen from this host.
func (l *Listener) URL() string {
	if l.bound.Addr().IsUnspecified() {
		return fmt.Sprintf("http://127.0.0.1:%d/", l.bound.Port())
	}
	return "http://" + l.tcp.Addr().String() + "/"
}

// Loopback reports whether only this host can reach the address.
func (l *Listener) Loopback() bool { return l.bound.Addr().IsLoopback() }

// Close releases the address.
func (l *Listener) Close() error { return l.tcp.Close() }

// ownNames refuses a request made under a foreign name. A site that points its own name at this
// host (DNS rebinding) would otherwise count as the same origin.
func (l *Listener) ownNames(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		host := r.Host
		if h, _, err := net.SplitHostPort(host); err == nil {
			host = h
		}
		_, err := netip.ParseAddr(strings.Trim(host, "[]"))
		if err != nil && !slices.Contains(l.names, strings.ToLower(strings.TrimSuffix(host, "."))) {
			http.Error(w, "unknown host name: use this host's IP address, or give the name in --http", http.StatusForbidden)
			return
		}
		next.ServeHTTP(w, r)
	})
}
