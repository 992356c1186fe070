package soapy

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"tandem/radio/soapy/internal/capi"
)

const (
	// callTimeout bounds each blocking call, since none can be cancelled.
	callTimeout = 100 * time.Millisecond
	// stallTimeout is how long a stream may move nothing, beyond the time to drain its queue.
	stallTimeout = 1500 * time.Millisecond
	// lowLatencyRateHz is the fastest rate at which small USB transfers are worth their cost.
	lowLatencyRateHz = 5e6
	// timedStartLead is long enough for a busy host: a start that comes late fails the stream.
	timedStartLead = 250 * time.Millisecond
)

// link is a device from its opening to its closing. Recovery replaces the whole of it.
type link struct {
	*settings
	tuning
	device   capi.Device
	driver   *driver
	name     string
	timed    bool
	rxClock  bool      // a source that receives only to tell the time
	antennas [2]string // by capi.Direction, as is every pair here
	streams  [2]capi.Stream
	opened   time.Time
	fed      feeding

	limits       [2]gainLimits
	settingGains sync.Mutex // guards applied
	applied      [2][]gain
	appliedFrom  [2]atomic.Pointer[[]gain] // which of the settings' gains those are

	rx *receiver // nil if no receive stream is open
	tx sender    // nil unless transmitting

	reportedRateHz float64 // as the device read it back

	polled  int64    // the clock's last reading, on a source that does not receive
	ticking watchdog // for that clock

	askedAt atomic.Int64 // when the clock was last read, as a time.Duration since opened
	epoch   atomic.Pointer[epoch]
	failure atomic.Pointer[error] // found by a goroutine that does not own the link
}

// epoch ties radio time to the device's clock.
type epoch struct{ at, ns int64 }

// openLink opens and starts the device, with its clock reading from.
func openLink(ctx context.Context, s *settings, q *queue, from int64) (*link, error) {
	defer s.forwardLog()
	device, err := capi.Open(s.args.withDefaults().String())
	if err != nil {
		return nil, explainOpen(s.args, err)
	}
	l := &link{settings: s, device: device, opened: time.Now()}
	l.driver, l.name, l.timed = identify(device, s.args)
	l.rxClock = l.timed && !l.Receive && device.Channels(capi.RX) > 0 && (l.driver.clockNeedsRX || !l.clockRuns())
	if err = l.configure(ctx); err == nil {
		err = l.start(ctx, q, from)
	}
	if err != nil {
		_ = l.close() // the first error is the one that helps
		return nil, fmt.Errorf("%s: %w", l.name, err)
	}
	return l, nil
}

func identify(device capi.Device, a args) (d *driver, name string, timed bool) {
	key := device.DriverKey()
	d = findDriver(key, a.driver())
	name = d.name
	if name == "" {
		name = key + " radio"
	}
	// With one direction missing, there is nothing to be duplex about.
	duplex := d != unknownDriver || device.Channels(capi.TX) == 0 || device.Channels(capi.RX) == 0 || device.FullDuplex()
	return d, name, !d.untimed && duplex && device.HasTime()
}

// clockRuns reports whether the device's clock moves with no stream running.
func (l *link) clockRuns() bool {
	first, err := l.device.TimeNs()
	for tries := 0; err == nil && tries < 25; tries++ {
		var ns int64
		if ns, err = l.device.TimeNs(); err == nil && ns > first {
			return true
		}
		time.Sleep(pollInterval)
	}
	return false
}

func explainOpen(a args, err error) error {
	if errors.Is(err, capi.ErrUnavailable) {
		return err
	}
	module := a["driver"]
	if installed, _ := capi.Drivers(); !slices.Contains(installed, module) {
		debian := findDriver("", module).debianPackage
		if a.remote() {
			debian = "soapysdr-module-remote"
		} else if debian == "" {
			return fmt.Errorf("SoapySDR has no driver %q, only %v: check the name, or install its module", module, installed)
		}
		return fmt.Errorf("SoapySDR has no driver %q: install its module, on Debian %s", module, debian)
	}
	if a.remote() {
		return fmt.Errorf("cannot open %v (%w): check that SoapySDRServer runs there and has the radio", a, err)
	}
	checks := "that it is plugged in, that no other program has it"
	if hint := findDriver("", module).openHint; hint != "" {
		checks += ", " + hint
	}
	return fmt.Errorf("cannot open %v (%w): check %s, and that you may use its USB device; "+
		"`tandem hwtest list` shows what can be found", a, err, checks)
}

// start sets up every stream before it activates any, because a LimeSDR calibrates them all at once.
func (l *link) start(ctx context.Context, q *queue, from int64) error {
	for _, dir := range l.directions() {
		stream, err := l.device.Stream(dir, l.Channels, l.streamArgs.over(l.defaultStreamArgs(dir)).String())
		if err != nil {
			return fmt.Errorf("cannot set up its %v stream: %w", dir, err)
		}
		l.streams[dir] = stream
	}
	if err := l.confirmTuning(); err != nil {
		return err
	}
	if l.streams[capi.RX] != nil {
		if err := l.activate(capi.RX); err != nil {
			return err
		}
	}
	if l.Transmit && l.timed { // an untimed radio starts to radiate when activated
		if err := l.activate(capi.TX); err != nil {
			return err
		}
	}
	if err := l.startClock(ctx, from); err != nil {
		return err
	}
	if !l.Transmit {
		return nil
	}
	w, err := newWriter(l, q)
	switch {
	case err != nil:
		return err
	case l.timed:
		l.tx = newScheduler(w)
	case l.Receive:
		l.tx = &switcher{writer: w}
	default:
		l.tx = newStreamer(w, from)
	}
	return nil
}

func (l *link) defaultStreamArgs(dir capi.Direction) args {
	a := args{}
	if dir == capi.TX {
		a = a.over(l.driver.txStreamArgs)
	}
	if !l.Receive || !l.Transmit {
		return a
	}
	// With these and two channels a LimeSDR's MTU is 0, which is then all that a server reads.
	if l.deviceRateHz <= lowLatencyRateHz && (l.Channels == 1 || !l.args.remote()) {
		a = a.over(l.driver.relayArgs)
	}
	// A packet arrives only when it is full, so a relay's lasts about a millisecond. A multiple of 8
	// samples, with its header, never fills a USB packet exactly, which a B2xx handles badly.
	if samples := max(int(l.deviceRateHz/1000)/8*8, 64); dir == capi.RX && samples < l.driver.maxPacket {
		a[l.driver.packetArg] = strconv.Itoa(samples)
	}
	return a
}

func (l *link) activate(dir capi.Direction) error {
	if dir == capi.TX {
		l.fed = feeding{at: time.Now()}
	}
	err := l.streams[dir].Activate(0, 0)
	if err != nil && dir == capi.RX && l.timed && l.Channels > 1 {
		// A USRP starts two channels only at a given time, which is how it aligns them.
		if ns, clockErr := l.device.TimeNs(); clockErr == nil {
			err = l.streams[dir].Activate(capi.HasTime, ns+timedStartLead.Nanoseconds())
		}
	}
	if err != nil {
		return fmt.Errorf("cannot start its %v stream: %w", dir, err)
	}
	return l.restoreGain(dir)
}

func (l *link) startClock(ctx context.Context, from int64) (err error) {
	if l.streams[capi.RX] == nil {
		if l.timed {
			ns, err := l.device.TimeNs()
			l.epoch.Store(&epoch{from, ns})
			l.ticking = l.newWatchdog()
			return err
		}
		return nil
	}
	if l.rx, err = newReceiver(l, from); err != nil {
		return err
	}
	for l.timed && l.epoch.Load() == nil && err == nil {
		if err = ctx.Err(); err == nil {
			err = l.rx.fill()
		}
	}
	if l.rxClock && !l.driver.clockNeedsRX && errors.Is(err, errNoSamples) {
		l.Log.Warn("the radio's clock does not run, so its bursts will not be timed")
		l.timed, err = false, nil
	}
	return err
}

// clock asks a timed device what time it is.
func (l *link) clock() (int64, error) {
	l.askedAt.Store(int64(time.Since(l.opened)))
	e := l.epoch.Load()
	ns, err := l.device.TimeNs()
	if err != nil {
		return 0, fmt.Errorf("cannot read its clock: %w", err)
	}
	return e.at + l.ticksToSamples(l.nsToTicks(ns-e.ns)), nil
}

// clockIsStale spares a USRP a round trip over USB for each of a stream of short bursts.
func (l *link) clockIsStale() bool {
	return time.Since(l.opened)-time.Duration(l.askedAt.Load()) > usbMargin/4
}

// AwaitHang returns an error once a call into any driver has gone on for longer than it could in
// good health, or nil when ctx ends. Only ending the process frees such a driver.
func AwaitHang(ctx context.Context) error { return capi.AwaitHang(ctx) }

// blockTicks is how much to move at once in one direction.
func (l *link) blockTicks(dir capi.Direction) int {
	if l.driver.block > 0 {
		return l.driver.block
	}
	mtu, least := l.mtu(dir), int(l.deviceRateHz/500)
	return (least/mtu + 1) * mtu
}

func (l *link) mtu(dir capi.Direction) int {
	if mtu := l.streams[dir].MTU(); mtu > 0 {
		return min(mtu, 1<<20)
	}
	return 1024
}

func (l *link) fail(err error) { l.failure.CompareAndSwap(nil, &err) }

func (l *link) failed() error {
	if err := l.failure.Load(); err != nil {
		return *err
	}
	return nil
}

// close stops the transmitter first. A HackRF frees a stream's buffers without stopping USB, so
// every stream is deactivated before any is closed.
func (l *link) close() error {
	defer l.forwardLog()
	if l.tx != nil {
		l.tx.abort()
	}
	var errs []error
	for _, stream := range l.streams {
		if stream != nil {
			if err := stream.Deactivate(); !errors.Is(err, capi.NotSupported) {
				errs = append(errs, err)
			}
		}
	}
	for _, stream := range l.streams {
		if stream != nil {
			errs = append(errs, stream.Close())
		}
	}
	return errors.Join(append(errs, l.device.Close())...)
}

func (l *link) describe() []zap.Field {
	fields := []zap.Field{
		zap.String("radio", l.name), zap.Bool("timed", l.timed),
		zap.String("device_rate", hertz(l.deviceRateHz)), zap.String("lo_offset", hertz(l.offsetHz)),
	}
	for _, dir := range l.directions() {
		if len(l.applied[dir]) > 0 {
			fields = append(fields, zap.Stringers(dir.String()+"_gain", l.applied[dir]))
		}
		if l.antennas[dir] != "" {
			fields = append(fields, zap.String(dir.String()+"_antenna", l.antennas[dir]))
		}
	}
	return fields
}

// watchdog tells a stream that is waiting from one that has stopped.
type watchdog struct {
	limit       time.Duration
	synchronous bool
	misses      int
	since       time.Time
}

func (l *link) newWatchdog() watchdog {
	return watchdog{limit: stallTimeout + l.queueTime(), synchronous: l.Synchronous}
}

// queueTime is how long the driver takes to send all that it can hold.
func (l *link) queueTime() time.Duration {
	return l.duration(l.ticksToSamples(int64(l.driver.block * (l.driver.queued + l.driver.leadIn))))
}

// excess is how far a count of ticks has run ahead of the host's clock. No crystal is 1% fast, so
// only a queue, or a driver with no clock of its own, makes it positive.
func (l *link) excess(ticks int64, since time.Time) time.Duration {
	if l.Synchronous {
		return 0
	}
	return l.duration(l.ticksToSamples(ticks))*99/100 - time.Since(since)
}

func (w *watchdog) feed() { w.misses = 0 }

// starved notes a call that moved nothing, and reports whether that has gone on for too long. It
// counts calls as well as time, so that a host that was suspended does not blame its radio.
func (w *watchdog) starved() bool {
	w.misses++
	if w.misses == 1 {
		w.since = time.Now()
	} else {
		time.Sleep(time.Millisecond) // a call may fail without waiting
	}
	return time.Duration(w.misses)*callTimeout > w.limit && (w.synchronous || time.Since(w.since) > w.limit)
}

func sleep(ctx context.Context, d time.Duration) error { return waitFor(ctx, nil, d) }

// waitFor returns when the signal comes, d has passed or ctx ends.
func waitFor(ctx context.Context, signal <-chan struct{}, d time.Duration) error {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-signal:
	case <-timer.C:
	case <-ctx.Done():
	}
	return ctx.Err()
}

func notify(signal chan<- struct{}) {
	select {
	case signal <- struct{}{}:
	default:
	}
}
