package air

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"tandem/radio"
)

// pacedAhead stands for a transmitter's buffer, which carries a source over a stall of its host.
const pacedAhead = 100 * time.Millisecond

var (
	errClosed = errors.New("the radio is closed")
	errOver   = errors.New("the air's run is over")
)

// line leads to the air: it is a port, or a remote one.
type line interface {
	read(ctx context.Context, dst [][]complex64, from int64) (radio.Block, status, error)
	burst(ctx context.Context, b radio.Burst, continues bool) error
	gain(ctx context.Context, txDB float64) error
	promise(ctx context.Context, until int64) error
	wait(ctx context.Context, until int64) (status, error)
	leave(finished bool)
}

// visit is one stay on an air. The radio's time is that air's plus offset.
type visit struct {
	line
	offset int64
	counts status // as last heard

	gainTold bool
	txDB     float64 // as last told
}

// client is the radio.Radio of one node. Its times are the radio's, which run on across visits.
type client struct {
	info  radio.Info
	terms terms
	dial  func(context.Context) (*remote, welcomeHead, error) // nil in the air's own process

	life      context.Context // ends at Close
	close     context.CancelFunc
	rejoining sync.WaitGroup

	mu       sync.Mutex
	visit    *visit        // nil while the air is away
	back     chan struct{} // closed when it has returned, or failure is set
	failure  error
	now      int64 // the air's clock, as of heardAt
	heardAt  time.Time
	readTo   int64
	lost     bool  // samples, since the last Read
	promised int64 // no burst may start before this
	backlog  backlog
	stats    radio.Stats
	callers  [2]context.Context // the latest two, since two goroutines may call
	aborted  bool               // a caller's context has ended

	gains  radio.Gains
	txDB   float64 // the sum of gains.Tx
	heeded bool    // the air applies it
}

func newClient(name string, h hello, l line, w welcomeHead, dial func(context.Context) (*remote, welcomeHead, error)) *client {
	c := &client{dial: dial, visit: &visit{line: l}, readTo: w.Status.Now, info: radio.Info{
		Name: name, RateHz: w.Terms.RateHz, FreqHz: w.Terms.FreqHz,
		Timed: true, Live: !w.Terms.lockstep(), Lockstep: w.Terms.lockstep(), Turnaround: w.Terms.Turnaround,
	}}
	c.terms, c.heeded = w.Terms.shared()
	if h.receives {
		c.info.RxChannels = h.antennas
	}
	if h.transmits {
		c.info.TxChannels = h.antennas
	}
	c.life, c.close = context.WithCancel(context.Background())
	c.callers = [2]context.Context{context.Background(), context.Background()}
	c.note(c.visit, w.Status)
	return c
}

func (c *client) Info() radio.Info { return c.info }

func (c *client) Stats() radio.Stats {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.stats
}

// note takes in a status. The caller holds c.mu.
func (c *client) note(v *visit, st status) {
	if v != c.visit || st.Now < v.counts.Now {
		return
	}
	c.stats.LateBursts += max(st.Late+st.Dropped-v.counts.Late-v.counts.Dropped, 0)
	v.counts = status{Now: st.Now, Late: max(st.Late, v.counts.Late), Dropped: max(st.Dropped, v.counts.Dropped)}
	c.now, c.heardAt = st.Now+v.offset, time.Now()
	c.promised = max(c.promised, st.Earliest+v.offset)
}

// deadline returns the time before which a burst is certainly late, with a margin if the air is
// paced. The caller holds c.mu.
func (c *client) deadline(margin int64) int64 {
	if !c.info.Live || c.visit == nil {
		return c.promised
	}
	return max(c.promised, c.now+c.terms.samples(time.Since(c.heardAt))+margin)
}

func (c *client) Earliest() int64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.info.RxChannels == 0 {
		return c.deadline(c.ahead() / 2)
	}
	return c.deadline(int64(c.terms.Block))
}

func (c *client) Read(ctx context.Context, dst [][]complex64) (radio.Block, error) {
	if c.info.RxChannels == 0 {
		return radio.Block{}, fmt.Errorf("%s is not open for receiving", c.info.Name)
	}
	if len(dst) < c.info.RxChannels || len(dst[0]) == 0 {
		panic("air: Read needs room for each antenna")
	}
	var b radio.Block
	err := c.use(ctx, true, func(v *visit) (err error) {
		var st status
		if b, st, err = v.read(ctx, dst, 0); err != nil {
			return err
		}
		c.mu.Lock()
		defer c.mu.Unlock()
		if v != c.visit { // Send has found the air gone meanwhile, and time has moved on
			return errBroken
		}
		c.note(v, st)
		b.At, b.Overflow = b.At+v.offset, b.Overflow || c.lost
		c.readTo, c.lost = b.At+int64(b.N), false
		return nil
	})
	if errors.Is(err, errOver) {
		err = io.EOF
	}
	if err != nil {
		b = radio.Block{}
	}
	return b, err
}

func (c *client) Send(ctx context.Context, b radio.Burst) error {
	if len(b.Samples) > c.info.TxChannels {
		return fmt.Errorf("%s transmits on %d antennas, not %d", c.info.Name, c.info.TxChannels, len(b.Samples))
	}
	for _, x := range b.Samples {
		if len(x) != len(b.Samples[0]) {
			panic("air: a burst's antennas differ in length")
		}
	}
	if len(b.Samples) == 0 || len(b.Samples[0]) == 0 {
		return nil
	}
	return c.transmit(ctx, b.At, func(v *visit) error {
		if err := c.pace(ctx, v, b.At); err != nil {
			return err
		}
		if err := c.tellGain(ctx, v); err != nil {
			return err
		}
		if err := c.admit(b); err != nil {
			return err
		}
		err := v.burst(ctx, radio.Burst{At: b.At - v.offset, Samples: b.Samples}, false)
		if errors.Is(err, errBroken) { // some of it may have gone out, so it is not sent again
			c.lose(v)
			return radio.ErrDropped
		}
		return err
	})
}

func (c *client) admit(b radio.Burst) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case b.At < c.deadline(0):
		return radio.ErrLate
	case !c.backlog.admit(b, c.now):
		return radio.ErrDropped
	}
	c.promised = end(b)
	return nil
}

func (c *client) Silence(ctx context.Context, until int64) error {
	err := c.transmit(ctx, until, func(v *visit) error {
		if err := c.pace(ctx, v, until); err != nil {
			return err
		}
		c.mu.Lock()
		news := until > c.promised
		c.promised = max(c.promised, until)
		c.mu.Unlock()
		if !news {
			return nil
		}
		return v.promise(ctx, until-v.offset)
	})
	if errors.Is(err, radio.ErrDropped) {
		return nil // an absent air needs no promise
	}
	return err
}

// transmit runs a call about time at. A node that only transmits waits for an absent air, and so
// loses nothing meanwhile. One that receives must get back to its reading.
func (c *client) transmit(ctx context.Context, at int64, call func(*visit) error) error {
	if at > latestTime/2 {
		return fmt.Errorf("%s: time %d is out of range", c.info.Name, at)
	}
	err := c.use(ctx, c.info.RxChannels == 0, call)
	if c.info.RxChannels > 0 && (errors.Is(err, errBroken) || errors.Is(err, errOver)) {
		return radio.ErrDropped
	}
	return err
}

// ahead is how far beyond the air's clock a node that only transmits may queue bursts.
func (c *client) ahead() int64 {
	if c.info.Live {
		return c.terms.samples(max(pacedAhead, 2*c.terms.Turnaround))
	}
	return 2 * int64(c.terms.Lead)
}

// pace makes a node that only transmits wait until time at is near.
func (c *client) pace(ctx context.Context, v *visit, at int64) error {
	ahead := c.ahead()
	c.mu.Lock()
	near := at <= c.now+ahead
	c.mu.Unlock()
	if near || c.info.RxChannels > 0 {
		return nil
	}
	st, err := v.wait(ctx, at-ahead-v.offset)
	if err == nil {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.note(v, st)
	}
	return err
}

func (c *client) Close() error {
	c.watch(context.Background())
	c.mu.Lock()
	v, aborted := c.visit, c.aborted
	c.visit, c.failure = nil, errClosed
	c.mu.Unlock()
	c.close()
	c.rejoining.Wait()
	if v != nil {
		v.leave(!aborted)
	}
	return nil
}
