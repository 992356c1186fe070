package air

import (
	"context"
	"errors"
	"io"
	"net"
	"strings"
	"sync"
	"time"

	"go.uber.org/zap"

	"tandem/radio"
)

const (
	helloTimeout = 10 * time.Second
	// partingTimeout bounds the last words on a connection whose other end may be stuck.
	partingTimeout = 2 * time.Second
	acceptPause    = 100 * time.Millisecond
)

// Serve lets other processes join through the listener, which it closes. It returns when ctx ends,
// or when the run is over and the nodes have left or had Config.Patience in which to do so. It
// returns an error only if the listener was closed under it.
func (a *Air) Serve(ctx context.Context, listener net.Listener) error {
	ctx, cancel := context.WithCancel(ctx)
	var watcher, sessions sync.WaitGroup
	defer watcher.Wait()
	defer sessions.Wait()
	defer cancel()
	watcher.Go(func() {
		a.awaitDepartures(ctx)
		cancel()
		_ = listener.Close()
	})
	for {
		conn, err := listener.Accept()
		switch {
		case err == nil:
			sessions.Go(func() { a.serve(ctx, conn) })
		case ctx.Err() != nil:
			return nil
		case errors.Is(err, net.ErrClosed):
			return err
		default: // out of descriptors, say, which passes
			a.cfg.Log.Warn("cannot accept a node", zap.Error(err))
			time.Sleep(acceptPause)
		}
	}
}

func (a *Air) awaitDepartures(ctx context.Context) {
	select {
	case <-ctx.Done():
		return
	case <-a.over:
	}
	ctx, cancel := context.WithTimeout(ctx, a.cfg.Patience)
	defer cancel()
	for ctx.Err() == nil {
		a.mu.Lock()
		if len(a.ports) == 0 {
			a.mu.Unlock()
			return
		}
		gone := a.ports[0].gone
		a.mu.Unlock()
		select {
		case <-ctx.Done():
		case <-gone:
		}
	}
}

// session is the air's end of one connection.
type session struct {
	conn net.Conn
	in   *decoder
	port *port
	// READ and WAIT are answered from goroutines of their own, so that neither holds up a BURST.
	// Each answer is one Write, which a connection never interleaves with another.
	reads chan readHead
	waits chan int64
	burst [][]complex64
}

func (a *Air) serve(ctx context.Context, conn net.Conn) {
	ctx, cancel := context.WithCancel(ctx)
	var answerers sync.WaitGroup
	defer answerers.Wait()
	defer cancel()
	context.AfterFunc(ctx, func() { _ = conn.Close() })

	s := &session{conn: conn, in: newDecoder(conn), reads: make(chan readHead, 1), waits: make(chan int64, 1)}
	finished, err := false, s.greet(a)
	if err == nil {
		answerers.Go(func() { s.answerReads(ctx); cancel() })
		answerers.Go(func() { s.answerWaits(ctx); cancel() })
		finished, err = s.listen(ctx)
	}
	if s.port != nil {
		s.port.leave(finished)
	}
	if r, ok := errors.AsType[refusal](err); ok {
		if !r.retry {
			a.cfg.Log.Warn("refused a node", zap.Error(err))
		}
		_ = conn.SetWriteDeadline(time.Now().Add(partingTimeout))
		text := strings.ToValidUTF8(r.reason[:min(len(r.reason), mostErrorBytes)], "")
		_, _ = conn.Write(encode(nil, kindError, flagsHead{flagIf(r.retry, flagRetry)}, text))
	}
}

func (s *session) greet(a *Air) error {
	_ = s.conn.SetDeadline(time.Now().Add(helloTimeout))
	m, err := s.in.next()
	if err != nil {
		return err
	}
	if m.kind != kindHello {
		return violation("the first message must be HELLO")
	}
	h := decode[helloHead](m)
	if h.Magic != magic || h.Version != version {
		return violation("HELLO has magic %#x and version %d; use programs of one release", h.Magic, h.Version)
	}
	p, st, err := a.join(hello{
		name: string(m.tail), antennas: int(h.Antennas),
		receives: h.Flags&flagReceives != 0, transmits: h.Flags&flagTransmits != 0, hasGain: h.Flags&flagHasGain != 0,
	})
	if err != nil {
		return err
	}
	s.port, s.burst = p, make([][]complex64, p.antennas)
	if _, err := s.conn.Write(encode(nil, kindWelcome, p.welcome(st), "")); err != nil {
		return err
	}
	return s.conn.SetDeadline(time.Time{})
}

// listen handles messages until the node says BYE, or fails.
func (s *session) listen(ctx context.Context) (finished bool, err error) {
	for {
		m, err := s.in.next()
		if err != nil {
			return false, err
		}
		switch {
		case m.kind == kindBye:
			return decode[flagsHead](m).Flags&flagFinished != 0, nil
		case m.kind == kindRead && s.port.receives:
			h := decode[readHead](m)
			if h.Most < 1 || h.Most > mostSamples {
				return false, violation("READ asks for %d samples", h.Most)
			}
			err = request(s.reads, h, h.From)
		case m.kind == kindWait:
			until := decode[timeHead](m).Until
			err = request(s.waits, until, until)
		case m.kind == kindPromise:
			until := decode[timeHead](m).Until
			if err = checkTime(until); err == nil {
				err = s.port.promise(ctx, until)
			}
		case m.kind == kindBurst && s.port.transmits:
			err = s.transmit(ctx, m)
		case m.kind == kindGain && s.port.transmits:
			err = s.port.gain(ctx, decode[gainHead](m).TxDB)
		default:
			err = violation("this node may not send a message of type %d", m.kind)
		}
		if err != nil {
			return false, err
		}
	}
}

func request[T any](queue chan T, value T, at int64) error {
	if err := checkTime(at); err != nil {
		return err
	}
	select {
	case queue <- value:
		return nil
	default:
		return violation("a request came before the answer to the last")
	}
}

func (s *session) transmit(ctx context.Context, m message) error {
	h := decode[burstHead](m)
	if h.Antennas < 1 || h.Antennas > uint32(len(s.burst)) {
		return violation("BURST has %d antennas, and the node %d", h.Antennas, len(s.burst))
	}
	b := radio.Burst{At: h.At, Samples: s.burst[:h.Antennas]}
	if err := errors.Join(checkTime(h.At), m.samples(b.Samples)); err != nil {
		return err
	}
	return s.port.burst(ctx, b, h.Flags&flagContinues != 0)
}

func (s *session) answerReads(ctx context.Context) {
	block := make([][]complex64, s.port.antennas)
	answerEach(ctx, s, s.reads, func(buffer []byte, h readHead) ([]byte, error) {
		resize(block, int(h.Most))
		b, st, err := s.port.read(ctx, block, h.From)
		resize(block, b.N)
		return encode(buffer, kindSamples, samplesHead{st, b.At, flagIf(b.Overflow, flagLost)}, "", block...), err
	})
}

func (s *session) answerWaits(ctx context.Context) {
	answerEach(ctx, s, s.waits, func(buffer []byte, until int64) ([]byte, error) {
		st, err := s.port.wait(ctx, until)
		return encode(buffer, kindClock, st, ""), err
	})
}

// answerEach returns when the connection should close.
func answerEach[T any](ctx context.Context, s *session, requests chan T, answer func([]byte, T) ([]byte, error)) {
	var buffer []byte
	for {
		var err error
		select {
		case <-ctx.Done():
			return
		case r := <-requests:
			buffer, err = answer(buffer, r)
		}
		switch {
		case errors.Is(err, io.EOF):
			buffer = encode(buffer, kindEnd, nil, "")
		case errors.Is(err, errLeft): // serve may still have an ERROR to send
			select {
			case <-ctx.Done():
			case <-time.After(partingTimeout):
			}
			return
		case err != nil:
			return
		}
		if _, err := s.conn.Write(buffer); err != nil {
			requests = nil // the node is gone, but its last bursts and its BYE may be still unread
		}
	}
}
