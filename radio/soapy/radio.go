package soapy

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"tandem/radio"
)

const (
	timedTurnaround = 20 * time.Millisecond
	// decodeAllowance is what a half-duplex relay is given to decode, beyond its radio's needs.
	decodeAllowance = 50 * time.Millisecond
	// A source keeps sendAhead of bursts queued, and starts startAhead from now.
	sendAhead  = 100 * time.Millisecond
	startAhead = 50 * time.Millisecond
	// maxNotice is the furthest ahead that a relay may queue a burst, which holds up all later ones.
	maxNotice = time.Minute
)

var errClosed = errors.New("soapy: the radio is closed")

// hardware is an open radio.
//
// One goroutine at a time drives the device, and only the driver replaces the link: Read's caller
// if the radio receives, else a goroutine of our own, or Send's caller if synchronous. A timed
// relay also has a goroutine that writes, because a write may wait for earlier bursts.
type hardware struct {
	*settings
	info  radio.Info
	units tuning // for times and rates, which every link shares
	queue *queue

	driver        *driver // of every link, as are the limits
	limits        [2]gainLimits
	changingGains sync.Mutex

	driving   sync.Mutex
	outage    outage // guarded by driving
	finishing bool   // likewise: Close is sending the last bursts
	closed    atomic.Bool

	using sync.RWMutex // held for reading by all but the driver, while they call the device
	link  *link        // nil while the device is away

	now     atomic.Int64 // the latest time known to have passed
	moved   chan struct{}
	lastEnd atomic.Int64
	notice  int64
	down    atomic.Bool
	reopens atomic.Int64

	reader, sender lastContext
	stop           context.CancelFunc
	background     sync.WaitGroup
}

// Open opens a device and starts its streams. It transmits nothing before the first Send or Silence.
// A device that is absent now is an error; one that goes away later is opened again. The radio is
// also a [radio.GainControl].
func Open(ctx context.Context, cfg radio.Config, opts Options) (radio.Radio, error) {
	s, err := newSettings(cfg, opts)
	if err != nil {
		return nil, err
	}
	h := &hardware{settings: s, queue: newQueue(s), moved: make(chan struct{}, 1)}
	l, err := openLink(ctx, s, h.queue, 0)
	if err != nil {
		return nil, err
	}
	h.link, h.units, h.info = l, l.tuning, describe(l)
	h.driver, h.limits = l.driver, l.limits
	h.lastEnd.Store(math.MinInt64)
	s.Log.Info("opened the radio", l.describe()...)
	if l.tx != nil {
		h.notice = l.tx.notice()
		if l.driver == unknownDriver {
			s.Log.Warn("Tandem does not know this driver: check it with `tandem hwtest` before you rely on its timing")
		}
		if !l.timed && s.FixedDelaySamples != 0 {
			s.Log.Warn("--fixed-delay is ignored: this radio has no timestamps")
		}
	}

	ctx, h.stop = context.WithCancel(context.WithoutCancel(ctx))
	switch {
	case s.Synchronous || !s.Transmit:
	case !s.Receive:
		h.background.Go(func() { h.driveSource(ctx) })
	case l.timed && l.needsFeeding():
		h.background.Go(func() { h.writeBursts(ctx, feedEvery/5) })
	case l.timed:
		h.background.Go(func() { h.writeBursts(ctx, callTimeout) })
	}
	return h, nil
}

func describe(l *link) radio.Info {
	info := radio.Info{
		Name: l.name, RateHz: l.RateHz, FreqHz: l.FreqHz,
		Timed: l.timed, Live: !l.Synchronous, Lockstep: l.Synchronous, Turnaround: timedTurnaround,
	}
	if l.Receive {
		info.RxChannels = l.Channels
	}
	if l.Transmit {
		info.TxChannels = l.Channels
	}
	if s, ok := l.tx.(*switcher); ok {
		// One block to deliver the last sample, and one because it turns round only between blocks.
		info.Turnaround = l.duration(s.notice()+2*l.ticksToSamples(int64(l.rx.batch))) + decodeAllowance
	}
	return info
}

func (h *hardware) Info() radio.Info { return h.info }

func (h *hardware) Stats() radio.Stats {
	return radio.Stats{
		LateBursts: h.queue.late.Load(), Underflows: h.queue.underflows.Load(),
		Reopens: h.reopens.Load(), Down: h.down.Load(),
	}
}

func (h *hardware) Read(ctx context.Context, dst [][]complex64) (radio.Block, error) {
	if !h.Receive {
		return radio.Block{}, fmt.Errorf("%s is not open for receiving", h.info.Name)
	}
	if len(dst) != h.Channels || len(dst[0]) == 0 {
		panic("soapy: Read needs room for a sample on each antenna")
	}
	h.reader.note(ctx)
	h.driving.Lock()
	defer h.driving.Unlock()
	for {
		if err := ctx.Err(); err != nil {
			return radio.Block{}, err
		}
		if h.link != nil && h.link.rx.ready() {
			return h.link.rx.take(dst), nil
		}
		if err := h.drive(ctx); err != nil {
			return radio.Block{}, err
		}
	}
}

func (h *hardware) Send(ctx context.Context, b radio.Burst) error {
	if err := h.checkBurst(b); err != nil || len(b.Samples) == 0 || len(b.Samples[0]) == 0 {
		return err
	}
	if b.At < h.lastEnd.Load() {
		return radio.ErrLate
	}
	if err := h.Silence(ctx, b.At); err != nil {
		return err
	}
	if h.Receive && h.down.Load() {
		return fmt.Errorf("%w: the radio is away", radio.ErrDropped)
	}
	if h.Receive || h.info.Timed { // a plain stream has no deadline
		now := h.clock()
		if b.At < now+h.notice {
			return radio.ErrLate
		}
		if b.At > now+h.units.samples(maxNotice) {
			return fmt.Errorf("%w: it is more than %v ahead", radio.ErrDropped, maxNotice)
		}
	}
	if err := h.queue.push(b, h.Channels, !h.Receive); err != nil {
		return err
	}
	h.lastEnd.Store(b.At + int64(len(b.Samples[0])))
	if h.Synchronous && h.info.Timed {
		h.schedule(ctx, h.now.Load())
	}
	return nil
}

func (h *hardware) checkBurst(b radio.Burst) error {
	switch {
	case !h.Transmit:
		return fmt.Errorf("%s is not open for transmitting", h.info.Name)
	case len(b.Samples) > h.Channels:
		return fmt.Errorf("a burst for %d antennas needs --channels %d", len(b.Samples), len(b.Samples))
	case len(b.Samples) > 0 && len(b.Samples[0]) > maxQueuedSamples/2:
		return fmt.Errorf("a burst of %d samples is more than the %d that a radio can queue", len(b.Samples[0]), maxQueuedSamples/2)
	}
	for _, x := range b.Samples {
		if len(x) != len(b.Samples[0]) {
			panic("soapy: a burst's antennas differ in length")
		}
	}
	return nil
}

// Silence also waits while a source's device is away. Its time stands still meanwhile, so the
// source loses only the frames that the device had taken.
func (h *hardware) Silence(ctx context.Context, until int64) error {
	h.sender.note(ctx)
	if h.closed.Load() {
		return errClosed
	}
	if err := ctx.Err(); err != nil || h.Receive {
		return err
	}
	h.queue.promise(min(until, math.MaxInt64-1))
	ahead := h.units.samples(sendAhead)
	for h.now.Load() < until-ahead || h.down.Load() {
		var err error
		if h.Synchronous {
			err = h.driveOnce(ctx)
		} else {
			err = waitFor(ctx, h.moved, callTimeout)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (h *hardware) Earliest() int64 {
	at := h.clock() + h.notice
	switch {
	case h.Receive:
		at += h.units.samples(usbMargin)
	case h.info.Timed:
		at += h.units.samples(startAhead)
	}
	return max(at, h.queue.free())
}

func (h *hardware) Close() error {
	if h.closed.Swap(true) {
		return nil
	}
	h.stop()
	h.using.RLock()
	if h.link != nil && h.aborted() {
		h.link.fail(errClosed) // ends a write that is waiting
	}
	h.using.RUnlock()
	h.background.Wait()
	h.driving.Lock()
	defer h.driving.Unlock()
	if h.link == nil {
		return nil
	}
	var err error
	if h.Transmit {
		err = h.finishBursts()
	}
	if closeErr := h.detach().close(); err == nil {
		err = closeErr
	}
	if err != nil {
		return fmt.Errorf("%s: %w", h.info.Name, err)
	}
	return nil
}
