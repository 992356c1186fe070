package air

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"time"

	"tandem/channel"
	"tandem/radio"
)

// errBroken marks the errors after which a node should join again.
var errBroken = errors.New("lost the air")

// remote is a port at the far end of a connection. One goroutine may read while another does the rest.
type remote struct {
	conn     net.Conn
	antennas int
	// leastAsked spares a caller with little room a round trip for each read. It is zero in
	// lockstep, where a read tells the air how far the node has got.
	leastAsked int

	// listen hands over the answers, and closes done, with err set, when there will be no more.
	blocks chan heardBlock
	spare  chan [][]complex64
	clocks chan status
	done   chan struct{}
	err    error

	// A call whose context ends leaves its request open, for the next call to take up.
	reading, waiting bool
	held             heardBlock // what the last answer had beyond the caller's room
	taken            int

	writeMu sync.Mutex
	out     []byte
}

type heardBlock struct {
	samplesHead
	samples [][]complex64
}

func connect(ctx context.Context, network, target string, h hello) (*remote, welcomeHead, error) {
	ctx, cancel := context.WithTimeout(ctx, helloTimeout)
	defer cancel()
	conn, err := new(net.Dialer).DialContext(ctx, network, target)
	if err != nil {
		return nil, welcomeHead{}, err
	}
	stop := context.AfterFunc(ctx, func() { _ = conn.Close() })
	in := newDecoder(conn)
	welcome, err := greet(conn, in, h)
	if !stop() {
		err = errors.New("it accepts connections but does not answer")
	}
	if err != nil {
		_ = conn.Close()
		return nil, welcome, err
	}
	r := &remote{
		conn: conn, antennas: h.antennas, done: make(chan struct{}),
		blocks: make(chan heardBlock, 1), spare: make(chan [][]complex64, 1), clocks: make(chan status, 1),
	}
	if !welcome.Terms.lockstep() {
		r.leastAsked = int(welcome.Terms.Lead)
	}
	go func() {
		r.err = r.listen(in)
		close(r.done)
	}()
	return r, welcome, nil
}

func greet(conn net.Conn, in *decoder, h hello) (welcomeHead, error) {
	flags := flagIf(h.receives, flagReceives) | flagIf(h.transmits, flagTransmits) | flagIf(h.hasGain, flagHasGain)
	if _, err := conn.Write(encode(nil, kindHello, helloHead{magic, version, flags, uint32(h.antennas)}, h.name)); err != nil {
		return welcomeHead{}, err
	}
	m, err := in.next()
	if err != nil {
		return welcomeHead{}, err
	}
	if m.kind != kindWelcome {
		return welcomeHead{}, unexpected(m)
	}
	w := decode[welcomeHead](m)
	tuning := channel.Scenario{RateHz: w.Terms.RateHz, FreqHz: w.Terms.FreqHz, Nodes: []channel.Node{{Name: sourceNode}}}
	if tuning.Validate() != nil || w.Terms.Block == 0 || w.Terms.Turnaround <= 0 {
		return w, violation("WELCOME has impossible terms")
	}
	return w, checkTime(w.Status.Now)
}

func unexpected(m message) error {
	if m.kind == kindError {
		return refusal{reason: string(m.tail), retry: decode[flagsHead](m).Flags&flagRetry != 0}
	}
	return violation("the air sent a message of type %d unasked", m.kind)
}

func (r *remote) listen(in *decoder) error {
	for {
		m, err := in.next()
		if _, fatal := errors.AsType[refusal](err); fatal {
			return err
		} else if err != nil {
			return fmt.Errorf("%w: %s", errBroken, err.Error()) // not wrapped: io.EOF means END
		}
		switch {
		case m.kind == kindEnd:
			return io.EOF
		case m.kind == kindClock && len(r.clocks) == 0:
			r.clocks <- decode[status](m)
		case m.kind == kindSamples && len(r.blocks) == 0:
			b := heardBlock{samplesHead: decode[samplesHead](m)}
			select {
			case b.samples = <-r.spare:
			default:
				b.samples = make([][]complex64, r.antennas)
			}
			if err := errors.Join(checkTime(b.At), m.samples(b.samples)); err != nil {
				return err
			}
			r.blocks <- b
		default:
			return unexpected(m)
		}
	}
}

func (r *remote) write(ctx context.Context, k kind, head any, samples ...[]complex64) error {
	defer context.AfterFunc(ctx, func() { _ = r.conn.SetWriteDeadline(time.Now()) })()
	r.writeMu.Lock()
	defer r.writeMu.Unlock()
	r.out = encode(r.out, k, head, "", samples...)
	if _, err := r.conn.Write(r.out); err == nil {
		return nil
	}
	select { // the air's last words say more than the failed write
	case <-r.done:
		return r.err
	case <-ctx.Done():
	case <-time.After(partingTimeout):
	}
	_ = r.conn.Close() // half a message may have gone
	return errBroken
}

// await prefers an answer that has come to the news that no more will.
func await[T any](ctx context.Context, r *remote, answers chan T) (answer T, err error) {
	select {
	case answer = <-answers:
	case <-ctx.Done():
		err = ctx.Err()
	case <-r.done:
		if len(answers) == 0 {
			return answer, r.err
		}
		answer = <-answers
	}
	return answer, err
}

func (r *remote) read(ctx context.Context, dst [][]complex64, from int64) (_ radio.Block, _ status, err error) {
	if r.held.samples == nil {
		if !r.reading {
			if err := r.write(ctx, kindRead, readHead{from, uint32(min(max(len(dst[0]), r.leastAsked), mostSamples))}); err != nil {
				return radio.Block{}, status{}, err
			}
			r.reading = true
		}
		if r.held, err = await(ctx, r, r.blocks); err != nil {
			return radio.Block{}, status{}, err
		}
		r.reading, r.taken = false, 0
	}
	b := radio.Block{At: r.held.At + int64(r.taken), Overflow: r.taken == 0 && r.held.Flags&flagLost != 0}
	for antenna, x := range r.held.samples {
		b.N = copy(dst[antenna], x[r.taken:])
	}
	r.taken += b.N
	if r.taken == len(r.held.samples[0]) {
		select {
		case r.spare <- r.held.samples:
		default:
		}
		r.held.samples = nil
	}
	return b, r.held.Status, nil
}

func (r *remote) wait(ctx context.Context, until int64) (status, error) {
	for {
		if !r.waiting {
			if err := r.write(ctx, kindWait, timeHead{until}); err != nil {
				return status{}, err
			}
			r.waiting = true
		}
		st, err := await(ctx, r, r.clocks)
		r.waiting = err != nil
		if err != nil || st.Now >= until {
			return st, err
		}
	}
}

func (r *remote) promise(ctx context.Context, until int64) error {
	return r.write(ctx, kindPromise, timeHead{until})
}

func (r *remote) burst(ctx context.Context, b radio.Burst, continues bool) error {
	part := make([][]complex64, len(b.Samples))
	for sent := 0; sent < len(b.Samples[0]); sent += mostSamples {
		for antenna, x := range b.Samples {
			part[antenna] = x[sent:min(sent+mostSamples, len(x))]
		}
		head := burstHead{b.At + int64(sent), flagIf(continues || sent > 0, flagContinues), uint32(len(part))}
		if err := r.write(ctx, kindBurst, head, part...); err != nil {
			return err
		}
	}
	return nil
}

// leave waits for the air to close the connection, because closing it here could reset it and
// lose bursts that the air has yet to read. Without a BYE the air stops them itself.
func (r *remote) leave(finished bool) {
	ctx, cancel := context.WithTimeout(context.Background(), helloTimeout)
	defer cancel()
	if finished && r.write(ctx, kindBye, flagsHead{flagFinished}) == nil {
		select {
		case <-r.done:
		case <-ctx.Done():
		}
	}
	_ = r.conn.Close()
	<-r.done
}
