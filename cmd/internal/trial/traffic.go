package trial

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"time"
)

// echoRequest returns an ICMP echo of 64 bytes, as ping sends.
func echoRequest(seq uint16) []byte {
	const requestType = 8
	// All else is zero, so the checksum is the complement of type and number, with its carry.
	sum := uint32(requestType<<8) + uint32(seq)
	check := ^uint16(sum + sum>>16)
	return append([]byte{requestType, 0, byte(check >> 8), byte(check), 0, 0, byte(seq >> 8), byte(seq)}, make([]byte, 56)...)
}

// ping has the other end's kernel answer each echo in turn.
func ping(ctx context.Context, cfg Config, from, to *host) error {
	conn, err := inside(from, func() (*net.IPConn, error) { return net.ListenIP("ip4:icmp", nil) })
	if err != nil {
		return err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	reply := make([]byte, 1500)
	for seq := 1; seq <= cfg.Pings; seq++ {
		began := time.Now()
		if _, err := conn.WriteTo(echoRequest(uint16(seq)), &net.IPAddr{IP: to.address.AsSlice()}); err != nil {
			return err
		}
		if err := conn.SetReadDeadline(began.Add(patience)); err != nil {
			return err
		}
		n, _, err := conn.ReadFrom(reply)
		if errors.Is(err, os.ErrDeadlineExceeded) {
			return fmt.Errorf("no answer in %v: raise the scenario's SNR, or free a core", patience)
		} else if err != nil {
			return err
		}
		fmt.Fprintf(cfg.Out, "%d bytes from %s: icmp_seq=%d time=%d ms\n", n, to.address, seq, time.Since(began).Milliseconds())
	}
	return nil
}

// tcpRate sends for a time, and returns the rate at which the other end read.
func tcpRate(ctx context.Context, from, to *host, d time.Duration) (bitsPerSecond float64, err error) {
	address := net.TCPAddrFromAddrPort(netip.AddrPortFrom(to.address, 5001))
	listener, err := inside(to, func() (*net.TCPListener, error) { return net.ListenTCP("tcp4", address) })
	if err != nil {
		return 0, err
	}
	defer listener.Close()
	defer context.AfterFunc(ctx, func() { _ = listener.Close() })()
	dialer := net.Dialer{Timeout: patience}
	sender, err := inside(from, func() (net.Conn, error) { return dialer.DialContext(ctx, "tcp4", address.String()) })
	if err != nil {
		return 0, err
	}
	defer sender.Close()
	// A reset ends the connection at once, so that what is unsent does not slow the next trial.
	if err := errors.Join(sender.(*net.TCPConn).SetLinger(0), listener.SetDeadline(time.Now().Add(patience))); err != nil {
		return 0, err
	}
	go func() {
		block := make([]byte, 4096)
		for err := error(nil); err == nil; {
			_, err = sender.Write(block)
		}
	}()
	receiver, err := listener.Accept()
	if err != nil {
		return 0, err
	}
	defer receiver.Close()
	defer context.AfterFunc(ctx, func() { _ = receiver.Close() })()
	if err := receiver.SetReadDeadline(time.Now().Add(d)); err != nil {
		return 0, err
	}
	bytes, err := io.Copy(io.Discard, receiver)
	if !errors.Is(err, os.ErrDeadlineExceeded) {
		return 0, errors.Join(errors.New("the connection ended early"), err)
	}
	return 8 * float64(bytes) / d.Seconds(), nil
}
