package driverhost

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"time"

	"go.uber.org/zap"

	"tandem/radio"
	"tandem/radio/soapy"
)

const (
	minBackoff = 100 * time.Millisecond
	maxBackoff = time.Second
	// A child that dies within stableAfter does not start the back-off afresh.
	stableAfter = 10 * time.Second
)

var (
	errClosed = errors.New("the radio is closed")
	errAway   = fmt.Errorf("%w: the radio is away", radio.ErrDropped)
)

// host is a radio whose driver runs in one child after another.
type host struct {
	info radio.Info
	log  *zap.Logger

	reader reader
	sender sender

	stop       context.CancelFunc
	supervised chan struct{}

	asking sync.Mutex // held from an order to its report

	mu      sync.Mutex
	opening opening       // with the gains in force
	txDB    float64       // their sum
	child   *process      // nil while there is none
	changed chan struct{} // closed, and replaced, when child or closed changes
	closed  bool
	past    radio.Stats // of the children that have died; Down until another has the radio
	// The latest time known to have passed, and when that was learnt; and the latest that has
	// been spoken of. A new child's clock starts after both.
	heard, spoken int64
	heardAt       time.Time
}

// Open is [soapy.Open], with the driver in a child process. The program must call [ServeIfChild].
// The radio is also a [radio.GainControl].
func Open(ctx context.Context, cfg radio.Config, opts soapy.Options) (radio.Radio, error) {
	if err := soapy.Check(cfg, opts); err != nil {
		return nil, err
	}
	h := &host{log: withoutRepeats(cmp.Or(opts.Log, zap.NewNop())), changed: make(chan struct{}), supervised: make(chan struct{})}
	opts.Log = nil
	h.opening = opening{Config: cfg, Options: opts}
	p, opened, err := launch(ctx, h.opening, h.log)
	if err != nil {
		if p.crashed() {
			h.resetTransmitter()
		}
		return nil, err
	}
	h.info, h.child, h.heardAt = opened.Info, p, time.Now()
	h.keepGains(opened)
	h.reader.calls.interrupt = h.interruptRead
	h.sender.calls.interrupt = h.interruptSend
	h.sender.lastEnd = math.MinInt64

	ctx, h.stop = context.WithCancel(context.WithoutCancel(ctx))
	go h.supervise(ctx, p)
	return h, nil
}

func (h *host) Info() radio.Info { return h.info }

func (h *host) Stats() radio.Stats {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.child == nil {
		return h.past
	}
	return add(h.past, h.child.stats())
}

func add(past, now radio.Stats) radio.Stats {
	now.LateBursts += past.LateBursts
	now.Underflows += past.Underflows
	now.Reopens += past.Reopens
	return now
}

// supervise replaces each child that dies, until ctx ends.
func (h *host) supervise(ctx context.Context, p *process) {
	defer close(h.supervised)
	var backoff time.Duration
	for p != nil {
		born := time.Now()
		select {
		case <-p.dead:
		case <-ctx.Done():
			return
		}
		h.bury(p)
		h.log.Warn("the radio's driver failed, and will be started again", zap.String("radio", h.info.Name), zap.Error(p.outcome()))
		if time.Since(born) > stableAfter {
			backoff = 0
		}
		p = h.replace(ctx, &backoff)
	}
}

func (h *host) bury(p *process) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.past = add(h.past, p.stats())
	h.past.Down = true
	h.setChild(nil)
}

// setChild wakes whoever waits for a change. The caller holds h.mu.
func (h *host) setChild(p *process) {
	h.child = p
	close(h.changed)
	h.changed = make(chan struct{})
}

// replace tries until a new child has the radio. It returns nil if ctx ends first.
func (h *host) replace(ctx context.Context, backoff *time.Duration) *process {
	since, complaint := time.Now(), ""
	// A new child starts with a rested radio's credit against --max-duty, which takes this long to earn.
	var rest time.Duration
	if o := h.settings(); o.Config.Transmit && o.Options.MaxDuty > 0 {
		rest = time.Duration((1 - o.Options.MaxDuty) * float64(time.Second))
	}
	for ; ; rest = 0 {
		*backoff = min(max(2**backoff, minBackoff), maxBackoff)
		select {
		case <-time.After(max(*backoff, rest)):
		case <-ctx.Done():
			return nil
		}
		p, opened, err := launch(ctx, h.settings(), h.log)
		if err == nil && (opened.Info.Name != h.info.Name || opened.Info.Timed != h.info.Timed) {
			p.abort()
			err = errors.New("a different kind of radio answered")
		}
		if err == nil {
			h.install(p, opened.Earliest)
			h.log.Info("the radio is back", zap.Duration("after", time.Since(since).Round(time.Millisecond)))
			return p
		}
		if ctx.Err() == nil && err.Error() != complaint {
			complaint = err.Error()
			h.log.Warn("still waiting for the radio", zap.Error(err))
		}
	}
}

func (h *host) settings() opening {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.opening
}

// install puts a new child to use. Its own clock has started from 0.
func (h *host) install(p *process, earliest int64) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.info.RxChannels > 0 {
		// Whatever was timed on the old clock must be late on the new one.
		p.offset = max(h.estimate(), h.spoken)
	} else {
		// A source's time has stood still, so that the burst which it holds is not late.
		p.offset = h.spoken - earliest
	}
	h.past.Reopens++
	h.past.Down = false
	h.setChild(p)
}

// estimate is the time on a receiver's clock, going by the host's. The caller holds h.mu.
func (h *host) estimate() int64 {
	return h.heard + int64(time.Since(h.heardAt).Seconds()*h.info.RateHz)
}

// current returns the child, or nil, and a channel that is closed when that changes.
func (h *host) current() (p *process, changed <-chan struct{}, err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.closed {
		return nil, nil, errClosed
	}
	return h.child, h.changed, nil
}

// await returns a child other than the one that has just failed the caller.
func (h *host) await(ctx context.Context, failed *process) (*process, error) {
	for ctx.Err() == nil {
		p, changed, err := h.current()
		if err != nil || p != nil && p != failed {
			return p, err
		}
		select {
		case <-changed:
		case <-ctx.Done():
		}
	}
	return nil, ctx.Err()
}

func (h *host) Close() error {
	h.mu.Lock()
	again := h.closed
	h.closed = true
	h.setChild(h.child)
	h.mu.Unlock()
	if again {
		return nil
	}
	h.stop()
	<-h.supervised

	var err error
	p := h.child
	if p != nil {
		err = h.dismiss(p)
	}
	if h.past.Down || p.crashed() {
		h.resetTransmitter()
	}
	return err
}

// dismiss has a child close the radio. Queued bursts may finish until a caller's context ends.
func (h *host) dismiss(p *process) error {
	aborted := func() bool { return h.reader.calls.hasEnded() || h.sender.calls.hasEnded() }
	if !aborted() {
		_ = send(p.control, order{Close: true}) // if it has died, the loop ends
	}
	for waiting := true; waiting && !aborted(); {
		select {
		case <-p.dead:
			waiting = false
		case <-time.After(heartbeat / 5):
		}
	}
	p.abort()
	switch {
	case p.closed != nil:
		return p.closed.err()
	case h.info.TxChannels > 0 && !aborted():
		return fmt.Errorf("%s: the last bursts may not have been sent: %w", h.info.Name, p.cause)
	}
	h.log.Warn("the radio's driver failed as it closed", zap.Error(p.cause))
	return nil
}

// resetTransmitter is for any role, since a LimeSDR's transmitters are on from its opening.
func (h *host) resetTransmitter() {
	o := h.settings()
	if err := reset(o.Options.Args); err != nil && o.Config.Transmit {
		h.log.Warn("the radio could not be told to stop transmitting: if it is plugged in, unplug it", zap.Error(err))
	}
}
