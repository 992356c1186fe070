// Package radiotest is the conformance test of radio.Radio, which every backend runs.
package radiotest

import (
	"context"
	"errors"
	"io"
	"math"
	"math/cmplx"
	"sync/atomic"
	"testing"
	"time"

	"tandem/radio"
)

// Rig is a transmitter and a receiver that hears it with a gain from -10 to 6 dB, at least 30 dB
// above noise and DC, and with a carrier offset under 0.5% of the rate.
type Rig struct {
	// Open returns one of the two radios. The transmitter may be asked to receive as well.
	Open func(role Role, cfg radio.Config) (radio.Radio, error)
	// Recorded is true for files: the receiver is opened when the transmitter has been closed,
	// and the transmitter cannot receive.
	Recorded bool
	// LateBursts, if set, counts the bursts that a paced air refused. A transmitter that closes
	// straight after its last burst is no longer there to be told.
	LateBursts func() int64
}

// Role picks a radio of a Rig.
type Role string

// The two roles.
const (
	Transmitter Role = "transmitter"
	Receiver    Role = "receiver"
)

const (
	burstSamples = 3000
	amplitude    = 0.25
	// bursts is so many that a radio which loses two in five delivers them all once in 27,000 runs.
	bursts = 20
	// attempts is how often a live radio may report that this machine held it up.
	attempts = 50
	// hang is far longer than any test needs on any machine.
	hang = 2 * time.Minute
)

// frequency is that of a burst's tone, in cycles per sample.
func frequency(burst int) float64 { return [...]float64{0.05, -0.11, 0.17}[burst%3] }

// Run checks a backend. It calls newRig for each test, and closes the radios that it opens.
func Run(t *testing.T, newRig func(t *testing.T) Rig) {
	t.Run("bursts arrive whole and on time", func(t *testing.T) {
		checkDelivery(t, func() Rig { return newRig(t) })
	})
	t.Run("a late burst is refused", func(t *testing.T) { checkLateness(t, newRig(t)) })
	t.Run("an ended context ends calls", func(t *testing.T) { checkCancel(t, newRig(t)) })
	t.Run("a radio that receives does not wait to send", func(t *testing.T) { checkDuplex(t, newRig(t)) })
}

func (rig Rig) open(t testing.TB, role Role, cfg radio.Config) radio.Radio {
	t.Helper()
	r, err := rig.Open(role, cfg)
	if err != nil {
		t.Fatalf("opening the %s: %v", role, err)
	}
	info := r.Info()
	if info.Name == "" || !(info.RateHz > 0) || info.RxChannels > 0 != cfg.Receive || info.TxChannels > 0 != cfg.Transmit {
		t.Errorf("opened with %+v, the %s has %+v", cfg, role, info)
	}
	isFile := !info.Live && !info.Lockstep
	if isFile != rig.Recorded || info.Live && info.Lockstep {
		t.Errorf("the %s has %+v: a file is neither Live nor Lockstep, and any other radio is one of them", role, info)
	}
	if !isFile && info.Turnaround <= 0 {
		t.Errorf("the %s allows a relay no time: %+v", role, info)
	}
	return &closeOnce{Radio: r, t: t, info: info}
}

// closeOnce lets a test both close a radio at a chosen moment and defer that.
type closeOnce struct {
	radio.Radio
	t      testing.TB
	info   radio.Info
	closed bool
}

func (c *closeOnce) Close() error {
	if c.closed {
		return nil
	}
	c.closed = true
	if info := c.Info(); info != c.info {
		c.t.Errorf("Info changed from %+v to %+v", c.info, info)
	}
	if err := c.Radio.Close(); err != nil && !errors.Is(err, context.Canceled) {
		c.t.Errorf("Close: %v", err)
	}
	return nil
}

func tone(cyclesPerSample float64) [][]complex64 {
	x := make([]complex64, burstSamples)
	for n := range x {
		x[n] = complex64(cmplx.Rect(amplitude, 2*math.Pi*cyclesPerSample*float64(n)))
	}
	return [][]complex64{x}
}

// spacing is a gap between bursts that any radio can keep.
func spacing(info radio.Info) int64 {
	return 2*burstSamples + int64(info.Turnaround.Seconds()*info.RateHz)
}

func bounded(t testing.TB) (context.Context, context.CancelFunc) {
	return context.WithTimeout(t.Context(), hang)
}

// checkDelivery tries again only after a live radio has reported a loss, which a busy machine can
// cause. A loss that nothing reported fails at once.
func checkDelivery(t testing.TB, newRig func() Rig) {
	for range attempts {
		h, tx, reported := sendBursts(t, newRig())
		if t.Failed() {
			return
		}
		if !tx.Live || !reported {
			h.check(t, tx)
			return
		}
	}
	t.Errorf("the radios reported a loss in all %d attempts", attempts)
}

// sendBursts returns what the receiver heard, and whether either radio reported a loss.
func sendBursts(t testing.TB, rig Rig) (h hearing, info radio.Info, reported bool) {
	ctx, cancel := bounded(t)
	defer cancel()
	tx := rig.open(t, Transmitter, radio.Config{Transmit: true})
	info = tx.Info()
	listening, stopListening := context.WithCancel(ctx)
	defer stopListening()
	var sent atomic.Bool
	result := make(chan hearing, 1)
	listen := func() {
		rx := rig.open(t, Receiver, radio.Config{Receive: true})
		go func() {
			h := hear(listening, t, rx, rig.Recorded, &sent)
			_ = rx.Close()
			result <- h
		}()
	}
	if !rig.Recorded {
		listen()
	}

	at := tx.Earliest() + spacing(info)
	for i := 0; i < bursts && !reported; i++ {
		samples := tone(frequency(i))
		err := tx.Send(ctx, radio.Burst{At: at + int64(i)*spacing(info), Samples: samples})
		clear(samples[0]) // the radio must have taken a copy
		reported = info.Live && errors.Is(err, radio.ErrLate)
		if err != nil && !reported {
			t.Errorf("Send: %v", err)
		}
	}
	_ = tx.Close() // at once: the queued bursts must still go out
	sent.Store(true)
	reported = reported || tx.Stats() != radio.Stats{}
	if reported && info.Live {
		stopListening()
	}
	if rig.Recorded {
		listen()
	}
	h = <-result
	refused := rig.LateBursts != nil && rig.LateBursts() > 0
	return h, info, reported || refused || h.overflowed
}

func checkLateness(t *testing.T, rig Rig) {
	ctx, cancel := bounded(t)
	defer cancel()
	tx := rig.open(t, Transmitter, radio.Config{Transmit: true})
	defer tx.Close()
	defer rig.drain(t)()
	send := func(at int64) error { return tx.Send(ctx, radio.Burst{At: at, Samples: tone(0.1)}) }
	sendInTime := func() (at int64) {
		for range attempts {
			at = tx.Earliest()
			if tx.Info().Live {
				at += spacing(tx.Info())
			}
			err := send(at)
			if err == nil {
				return at
			}
			if !tx.Info().Live || !errors.Is(err, radio.ErrLate) {
				t.Fatalf("Send at Earliest: %v", err)
			}
		}
		t.Fatal("every burst was late")
		return 0
	}

	end := sendInTime() + burstSamples
	if err := send(end - 1); !errors.Is(err, radio.ErrLate) {
		t.Errorf("a burst that overlaps the last gave %v", err)
	}
	if tx.Earliest() < end {
		t.Errorf("Earliest is %d, within a burst that ends at %d", tx.Earliest(), end)
	}
	until := sendInTime() + 3*spacing(tx.Info())
	if err := tx.Silence(ctx, until); err != nil {
		t.Errorf("Silence: %v", err)
	}
	if tx.Earliest() < until {
		t.Errorf("Earliest is %d, after silence was promised until %d", tx.Earliest(), until)
	}
	sendInTime()
	if err := tx.Send(ctx, radio.Burst{At: tx.Earliest(), Samples: make([][]complex64, 9)}); err == nil {
		t.Error("a burst for nine antennas was accepted")
	}
}

// drain keeps the receiver reading, so that it does not hold up a transmitter in lockstep.
func (rig Rig) drain(t *testing.T) (stop func()) {
	if rig.Recorded {
		return func() {}
	}
	rx := rig.open(t, Receiver, radio.Config{Receive: true})
	ctx, cancel := bounded(t)
	done := make(chan struct{})
	go func() {
		defer close(done)
		for dst := room(rx, 4096); ; {
			if _, err := rx.Read(ctx, dst); err != nil {
				if !errors.Is(err, context.Canceled) && !errors.Is(err, io.EOF) {
					t.Errorf("Read: %v", err)
				}
				return
			}
		}
	}()
	return func() {
		cancel()
		<-done
		_ = rx.Close()
	}
}

func checkCancel(t *testing.T, rig Rig) {
	tx := rig.open(t, Transmitter, radio.Config{Transmit: true})
	defer tx.Close()
	defer rig.drain(t)() // which checks Read
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if rig.Recorded { // a file would be full of zeros by the time of a later cancel
		cancel()
	}
	defer time.AfterFunc(20*time.Millisecond, cancel).Stop()
	nextWeek := tx.Earliest() + int64(7*24*3600*tx.Info().RateHz)
	if err := tx.Silence(ctx, nextWeek); !errors.Is(err, context.Canceled) {
		t.Errorf("Silence until next week gave %v", err)
	}
}

func checkDuplex(t *testing.T, rig Rig) {
	if rig.Recorded {
		t.Skip("a file has one direction")
	}
	ctx, cancel := bounded(t)
	defer cancel()
	r := rig.open(t, Transmitter, radio.Config{Receive: true, Transmit: true})
	defer r.Close()
	defer rig.drain(t)()
	b, err := r.Read(ctx, room(r, 1000))
	if err != nil {
		t.Fatalf("Read: %v", err)
	}
	if r.Earliest() < b.At+int64(b.N) {
		t.Errorf("Earliest is %d, before the end of %+v", r.Earliest(), b)
	}
	if err := r.Send(ctx, radio.Burst{At: b.At, Samples: tone(0.1)}); !errors.Is(err, radio.ErrLate) {
		t.Errorf("a burst at a time already heard gave %v", err)
	}
	err = r.Send(ctx, radio.Burst{At: b.At + int64(2*hang.Seconds()*r.Info().RateHz), Samples: tone(0.1)})
	if err != nil && !errors.Is(err, radio.ErrDropped) {
		t.Errorf("a burst for minutes ahead gave %v", err)
	}
	cancel() // so that Close does not wait for that burst
}
