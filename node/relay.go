package node

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"tandem/dsp"
	"tandem/frame"
	"tandem/node/internal/link"
	"tandem/radio"
	"tandem/scheme"
	"tandem/sync"
)

// RelayConfig sets up a Relay.
type RelayConfig struct {
	ID       int // 1 to frame.MaxRelays
	Network  uint8
	Observer Observer
}

// Relay forwards the source's frames, each in the slot that its header announces. It times that
// slot from the source's preamble on its own sample counter, and shares no clock with anyone.
type Relay struct {
	listener
	id        int
	modulator *frame.Modulator
	outbox    outbox
	forwarder scheme.Forwarder
	silent    atomic.Bool
	evidence  scheme.Evidence // for Observer.Symbols alone

	waiting bool // for the rest of the source's burst in heard
	heard   sourceBurst
}

// sourceBurst is a source's burst, as a relay heard it.
type sourceBurst struct {
	sync.Burst
	scheme  *scheme.Scheme
	layout  frame.Layout
	seq     int64
	symbols []complex64 // if the observer wants them
	channel Channel     // likewise
}

func (b *sourceBurst) end() int64 { return b.Start + int64(b.layout.SourceSamples()) }

// NewRelay returns a relay that receives and transmits on r.
func NewRelay(r radio.Radio, cfg RelayConfig) (*Relay, error) {
	if cfg.ID < 1 || cfg.ID > frame.MaxRelays {
		return nil, fmt.Errorf("there is no relay %d: give --id from 1 to %d", cfg.ID, frame.MaxRelays)
	}
	if err := checkTransmits(r.Info()); err != nil {
		return nil, err
	}
	relay := &Relay{id: cfg.ID, modulator: frame.NewModulator(), outbox: newOutbox(r.Info())}
	if err := relay.init(r, cfg.Network, cfg.Observer); err != nil {
		return nil, err
	}
	return relay, nil
}

// Run forwards frames until the input or the context ends. It does not close the radio.
func (r *Relay) Run(ctx context.Context) error { return unlessStopped(ctx, r.listen(ctx, r)) }

// SetSilent has the relay listen and send nothing, from the next frame that it hears. It is safe
// from any goroutine.
func (r *Relay) SetSilent(silent bool) { r.silent.Store(silent) }

var errSilent = errors.New("this relay has been told to be silent")

func (r *Relay) found(b *sync.Burst) {
	if b.Header.Sender != 0 {
		return // a burst in the relays' slot, perhaps this one's own
	}
	if r.waiting {
		r.leaveOut(BadPayload, "the next burst began inside this one: samples were lost, or two sources share the channel")
	}
	var err error
	r.heard.Burst, r.heard.symbols, r.heard.channel = *b, nil, r.channel(r.heard.channel)
	r.heard.scheme, r.heard.layout, err = scheme.Plan(&b.Header)
	if err == nil {
		err = r.objection()
	}
	r.waiting = err == nil
	switch {
	case errors.Is(err, errNotCalled):
		if r.admit(link.HeaderOnly) {
			r.count(func(t *Totals) { t.FramesSkipped++ })
		}
	case err != nil:
		r.leaveOut(Skipped, err.Error())
	}
}

// errNotCalled is no fault: a two-way link leaves the relays out while its direct path is better.
var errNotCalled = errors.New("the link has not called for relays")

// objection says why this relay must stay out of the frame that it has heard.
func (r *Relay) objection() error {
	h, s, layout := &r.heard.Header, r.heard.scheme, r.heard.layout
	switch {
	case layout.Senders == 0 && h.Direction != frame.OneWay:
		return errNotCalled
	case r.silent.Load():
		return errSilent
	case layout.Senders == 0:
		return fmt.Errorf("the source's scheme, %s, has no relays: give it another --scheme", s.Name)
	case r.id > h.Relays:
		return fmt.Errorf("the source asks for %d relays and this is number %d: lower --id, or raise the source's --relays", h.Relays, r.id)
	case min(r.info.RxChannels, r.info.TxChannels) < s.Antennas:
		return fmt.Errorf("%s needs %d antennas at the relay: give --channels %[2]d", s.Name, s.Antennas)
	case !r.info.Timed && layout.Together():
		return fmt.Errorf("%s has no timestamps and sends milliseconds early or late, so it cannot be one of the simultaneous "+
			"relays of %s: give the source --preset hackrf, for %s with a slot for each relay, or --relays 1",
			r.info.Name, s.Name, untimedScheme())
	}
	return link.CheckSlot(h, layout)
}

// admit shows the frame that was heard to the link layer, and reports whether it is fresh.
func (r *Relay) admit(proof link.Proof) bool {
	b := &r.heard
	verdict := r.judge(b.Header.Direction, link.Frame{
		Stream: b.Header.Stream, Seq: b.Header.Seq, SentAt: b.Start, Samples: int64(b.layout.SourceSamples()),
		Senders: 1, Proof: proof,
	})
	b.seq = verdict.Seq
	return verdict.Fresh
}

// leaveOut reports the frame that was heard as one that this relay does not forward.
func (r *Relay) leaveOut(result Result, reason string) {
	if r.admit(link.HeaderOnly) {
		r.describe(&r.heard)
		r.reportReason(result, reason)
	}
}

// describe starts a frame's event.
func (r *Relay) describe(b *sourceBurst) {
	e := r.newEvent(b.scheme, &b.Header, b.layout)
	e.Seq, e.AtSample, e.Samples = b.seq, b.Start, int64(b.layout.SourceSamples())
	e.addArrival(0, r.arrival(&b.Burst, b.layout), b.channel)
	e.Symbols = b.symbols
}

// arrivedAt returns when the burst that is arriving will be whole.
func (r *Relay) arrivedAt() int64 {
	if !r.waiting {
		return never
	}
	return r.heard.end() + dueMarginSamples
}

func (r *Relay) nextDue() int64 { return min(r.arrivedAt(), r.outbox.nextDue()) }

func (r *Relay) oldest() int64 {
	if !r.waiting {
		return never
	}
	return r.heard.Start
}

func (r *Relay) settled(ctx context.Context, until int64) error {
	if !isFile(r.info) {
		return nil
	}
	if r.waiting {
		until = min(until, r.slotAt())
	}
	return r.radio.Silence(ctx, min(until, r.outbox.firstSlot()))
}

// slotAt returns the time of this relay's burst. The offset counts the source's samples. One
// crystal drives a radio's carrier and its sample clock, so the carrier offset tells how much
// faster those pass than this relay's.
func (r *Relay) slotAt() int64 {
	// Two crystals of ±100 ppm differ by this much. A larger offset is a difference in tuning.
	const mostError = 200e-6
	offset := float64(r.heard.Header.OffsetSamples + r.heard.layout.BeaconAt(r.id))
	if faster := r.heard.CFO * r.info.RateHz / r.info.FreqHz; math.Abs(faster) < mostError {
		offset /= 1 + faster
	}
	return r.heard.Start + int64(math.Round(r.heard.Fraction+offset))
}

func (r *Relay) work(ctx context.Context) error {
	if r.outbox.nextDue() < r.arrivedAt() {
		return r.sendFirst(ctx)
	}
	r.waiting = false
	if !r.finder.HasBody(&r.heard.Burst, r.heard.layout.SourceBodySamples) {
		r.leaveOut(BadPayload, "a beacon came with no body: the source was cut off, or its signal faded")
		return nil
	}
	b := r.outbox.blank()
	if r.observer.Symbols {
		r.heard.symbols = r.equalise(b.heard.symbols)
	}
	if !r.forward(&b.buffer) {
		r.outbox.recycle(b)
		if r.admit(link.HeaderOnly) {
			r.describe(&r.heard)
			r.report(BadPayload)
		}
		return nil
	}
	if !r.admit(link.BodyHeard) {
		r.outbox.recycle(b)
		return nil
	}
	free := b.heard.channel
	b.heard, b.at = r.heard, r.slotAt()
	r.heard.channel = free // the held burst keeps its own
	return r.post(ctx, b)
}

// equalise returns some data symbols of the burst that was heard, in the memory given. A relay that
// amplifies has no use for them itself.
func (r *Relay) equalise(memory []complex64) []complex64 {
	r.evidence.Reset()
	r.evidence.Symbols = slices.Grow(memory[:0], shownSymbols)
	r.workers.For(&r.heard.Header).Direct(&r.evidence, &r.heard.Burst)
	return r.evidence.Symbols
}

// forward builds this relay's burst. The result is false if the scheme has it stay silent.
func (r *Relay) forward(out *burstBuffer) bool {
	in := &r.heard
	out.shape(0, in.scheme.Antennas, in.layout.BurstSamples(r.id), in.layout.BodyAt(r.id))
	noiseDB, ok := r.forwarder.Forward(r.workers.For(&in.Header), out.body, r.id, &in.Burst)
	if !ok {
		return false
	}
	h := in.Header
	h.Sender, h.HeardSNRdB, h.NoiseDB = r.id, int(math.Round(in.SNRdB())), noiseDB
	out.announce(r.modulator, &h)
	for _, x := range out.samples {
		// Putting the source's offset back lands every relay on the source's carrier.
		dsp.Mix(x, x, 0, in.CFO)
		dsp.Clip(x, frame.PeakLimit)
	}
	return true
}
