package payload

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"sync/atomic"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

// UsualDatagramBytes is the most that one Ethernet frame carries, and what ffmpeg sends by default.
const UsualDatagramBytes = 1472

const (
	udpPrefix = "udp://"
	// queueDatagrams is the burst that a source can take in while its radio is busy.
	queueDatagrams   = 2048
	maxDatagramBytes = 1 << 16
)

// IsUDP reports whether an --in or --out names a UDP address, and so no file.
func IsUDP(spec string) bool { return strings.HasPrefix(strings.ToLower(spec), udpPrefix) }

// CheckOutput reports what is wrong with the form of an --out, without opening it.
func CheckOutput(spec string) error {
	if !IsUDP(spec) {
		return CheckInput(spec)
	}
	address, err := resolve(spec)
	if err == nil && address.Port == 0 {
		return fmt.Errorf("%s has port 0: give the port that your program listens on", spec)
	}
	return err
}

// CheckInput reports what is wrong with the form of an --in, without opening it.
func CheckInput(spec string) error {
	if IsUDP(spec) {
		_, err := resolve(spec)
		return err
	}
	// Taken as a path, a mistyped address would quietly become a file.
	if kind, _, found := strings.Cut(spec, ":"); found && !strings.Contains(kind, "/") &&
		(strings.Contains(spec, "://") || strings.EqualFold(kind, "udp") || kind == "file") {
		return fmt.Errorf("%q is not understood: give a plain path, - or udp://HOST:PORT", spec)
	}
	return nil
}

// resolve reads udp://HOST:PORT. With no host, as in udp://:5000 and udp://5000, it means loopback.
// VLC puts an @ before the host.
func resolve(spec string) (*net.UDPAddr, error) {
	address := strings.TrimPrefix(strings.TrimSuffix(spec[len(udpPrefix):], "/"), "@")
	if !strings.Contains(address, ":") {
		address = ":" + address
	}
	host, port, err := net.SplitHostPort(address)
	if err != nil || port == "" || strings.Trim(port, "0123456789") != "" {
		return nil, fmt.Errorf("%q is not an address: write udp://HOST:PORT, such as udp://127.0.0.1:5000", spec)
	}
	if host == "" {
		host = "127.0.0.1"
	}
	return net.ResolveUDPAddr("udp", net.JoinHostPort(host, port))
}

// sparingly returns a logger that gives each message at most once in five seconds.
func sparingly(log *zap.Logger) *zap.Logger {
	return log.WithOptions(zap.WrapCore(func(core zapcore.Core) zapcore.Core {
		return zapcore.NewSamplerWithOptions(core, 5*time.Second, 1, 0)
	}))
}

// Refused counts the datagrams that did not become frames.
type Refused struct {
	Oversize int64 `json:"datagrams_oversize"`
	Empty    int64 `json:"datagrams_empty"`
	Dropped  int64 `json:"datagrams_dropped"` // the queue was full
}

// Listener is the Input that makes a frame of each datagram.
type Listener struct {
	conn        *net.UDPConn
	queue, free chan []byte // queue is closed once err is set
	err         error
	current     []byte
	idle        *time.Timer

	oversize, empty, dropped atomic.Int64
}

func listen(spec string, frameBytes int, log *zap.Logger) (Input, error) {
	address, err := resolve(spec)
	if err != nil {
		return nil, err
	}
	if address.IP.IsMulticast() {
		return nil, fmt.Errorf("%s is a multicast group: give an address of this host", address)
	}
	conn, err := net.ListenUDP("udp", address)
	if err != nil {
		return nil, err
	}
	_ = conn.SetReadBuffer(4 << 20) // a wish: the kernel has its own limit
	l := &Listener{conn: conn, idle: time.NewTimer(idleWait),
		queue: make(chan []byte, queueDatagrams), free: make(chan []byte, queueDatagrams+2)}
	go func() {
		defer close(l.queue)
		l.err = l.receive(frameBytes, sparingly(log))
	}()
	return l, nil
}

func (l *Listener) receive(frameBytes int, log *zap.Logger) error {
	datagram := make([]byte, maxDatagramBytes)
	for {
		n, err := l.conn.Read(datagram)
		switch {
		case err != nil:
			return err
		case n == 0:
			log.Warn("ignored an empty datagram", zap.Int64("so_far", l.empty.Add(1)))
		case n > frameBytes:
			log.Warn("ignored a datagram longer than a frame: raise --frame-bytes or send shorter ones",
				zap.Int("bytes", n), zap.Int("frame_bytes", frameBytes), zap.Int64("so_far", l.oversize.Add(1)))
		case len(l.queue) == cap(l.queue):
			log.Warn("dropped a datagram: they come faster than the radio sends them", zap.Int64("so_far", l.dropped.Add(1)))
		default:
			var buffer []byte
			select {
			case buffer = <-l.free:
			default:
			}
			l.queue <- append(buffer[:0], datagram[:n]...)
		}
	}
}

// Next implements Input.
func (l *Listener) Next(ctx context.Context) ([]byte, error) {
	if l.current != nil {
		l.free <- l.current
		l.current = nil
	}
	l.idle.Reset(idleWait)
	select {
	case datagram, more := <-l.queue:
		if !more {
			return nil, l.err
		}
		l.current = datagram
		return datagram, nil
	case <-l.idle.C:
		return nil, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// Addr returns the address that the Listener is bound to.
func (l *Listener) Addr() net.Addr { return l.conn.LocalAddr() }

// Refused is safe from any goroutine.
func (l *Listener) Refused() Refused {
	return Refused{l.oversize.Load(), l.empty.Load(), l.dropped.Load()}
}

// Close implements Input.
func (l *Listener) Close() error { return l.conn.Close() }

// sender writes a datagram for each frame. Its socket is not connected: a connected one would
// lose a frame to report that nobody had been listening to the one before.
type sender struct {
	conn    *net.UDPConn
	to      netip.AddrPort
	log     *zap.Logger
	dropped atomic.Int64
}

func dial(spec string, log *zap.Logger) (Output, error) {
	address, err := resolve(spec)
	if err != nil {
		return nil, err
	}
	network, local := "udp6", new(net.UDPAddr)
	if address.IP.To4() != nil {
		network = "udp4"
	}
	if address.IP.IsLoopback() {
		local.IP = address.IP
	}
	conn, err := net.ListenUDP(network, local)
	if err != nil {
		return nil, err
	}
	to := address.AddrPort()
	return &sender{conn: conn, to: netip.AddrPortFrom(to.Addr().Unmap(), to.Port()), log: sparingly(log)}, nil
}

// Write outlives a network that is down for a while: the frame is counted as dropped.
func (s *sender) Write(frame []byte) (int, error) {
	if _, err := s.conn.WriteToUDPAddrPort(frame, s.to); err != nil {
		s.log.Warn("could not send a frame on", zap.Error(err), zap.Int64("so_far", s.dropped.Add(1)))
	}
	return len(frame), nil
}

func (s *sender) Dropped() int64 { return s.dropped.Load() }
func (s *sender) Close() error   { return s.conn.Close() }
