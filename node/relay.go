package node

import (
	"context"
	"fmt"
	"math"

	"tandem/dsp"
	"tandem/frame"
	"tandem/radio"
	"tandem/scheme"
	"tandem/sync"
)

// RelayConfig sets up a Relay.
type RelayConfig struct {
	ID       int // 1 to frame.MaxRelays
	Observer Observer
}

// Relay forwards the source's frames, each in the slot that its header announces. It times that
// slot from the source's preamble on its own sample counter, and shares no clock with anyone.
type Relay struct {
	listener
	id        int
	modulator *frame.Modulator
	buffer    burstBuffer
	order     sequencer

	// The source's burst that is still arriving, if waiting is set.
	waiting bool
	heard   sync.Burst
	scheme  *scheme.Scheme
	layout  frame.Layout
	seq     int64
}

// NewRelay returns a relay that receives and transmits on r.
func NewRelay(r radio.Radio, cfg RelayConfig) (*Relay, error) {
	if cfg.ID < 1 || cfg.ID > frame.MaxRelays {
		return nil, fmt.Errorf("there is no relay %d: give --id from 1 to %d", cfg.ID, frame.MaxRelays)
	}
	if err := checkTransmits(r.Info()); err != nil {
		return nil, err
	}
	relay := &Relay{id: cfg.ID, modulator: frame.NewModulator()}
	if err := relay.init(r, cfg.Observer); err != nil {
		return nil, err
	}
	return relay, nil
}

// Run forwards frames until the input or the context ends. It does not close the radio.
func (r *Relay) Run(ctx context.Context) error { return quietly(ctx, r.listen(ctx, r)) }

func (r *Relay) found(b *sync.Burst) {
	if b.Header.Sender != 0 {
		return // a burst in the relays' slot, perhaps this one's own
	}
	if r.waiting {
		r.describe()
		r.reportReason(BadPayload, "the next burst began inside this one: samples were lost, or two sources share the channel")
	}
	run := r.order.run(b, r.firstAt)
	seq, fresh := run.admit(b)
	if !fresh {
		r.waiting = false
		r.countDuplicate()
		return
	}
	r.reportMissed(run.finish(seq), seq)

	var err error
	r.heard, r.seq = *b, seq
	r.scheme, r.layout, err = scheme.Plan(&b.Header)
	if err == nil {
		err = r.objection()
	}
	if r.waiting = err == nil; !r.waiting {
		r.describe()
		r.reportReason(Skipped, err.Error())
	}
}

// objection says why this relay must stay out of the frame that it has heard.
func (r *Relay) objection() error {
	h, s := &r.heard.Header, r.scheme
	switch {
	case r.layout.Senders == 0:
		return fmt.Errorf("the source's scheme, %s, has no relays: give it another --scheme", s.Name)
	case r.id > h.Relays:
		return fmt.Errorf("the source asks for %d relays and this is number %d: lower --id, or raise the source's --relays", h.Relays, r.id)
	case min(r.info.RxChannels, r.info.TxChannels) < s.Antennas:
		return fmt.Errorf("%s needs %d antennas at the relay: give --channels %[2]d", s.Name, s.Antennas)
	case !r.info.Timed && r.layout.Together():
		return fmt.Errorf("%s has no timestamps and sends milliseconds early or late, so it cannot be one of the simultaneous "+
			"relays of %s: give the source --preset hackrf, for otp-df with a slot for each relay, or --relays 1", r.info.Name, s.Name)
	case h.OffsetSamples < r.layout.SourceSamples():
		return fmt.Errorf("the header puts the relays' slot inside the source's burst: check the source")
	}
	return nil
}

// describe starts the event for the frame that was heard.
func (r *Relay) describe() {
	e := r.newEvent(r.scheme, &r.heard.Header, r.layout)
	e.Seq, e.AtSample, e.Samples = r.seq, r.heard.Start, int64(r.layout.SourceSamples())
	e.Heard = append(e.Heard, r.arrival(&r.heard, r.layout))
}

func (r *Relay) nextDue() int64 {
	if !r.waiting {
		return never
	}
	return r.heard.Start + int64(r.layout.SourceSamples()) + dueMarginSamples
}

func (r *Relay) oldest() int64 {
	if !r.waiting {
		return never
	}
	return r.heard.Start
}

func (r *Relay) settled(ctx context.Context, until int64) error {
	if r.info.Turnaround > 0 {
		return nil // only a file needs to be told
	}
	if r.waiting {
		until = min(until, r.slotAt())
	}
	return r.radio.Silence(ctx, until)
}

// slotAt returns the time of this relay's burst. The offset counts the source's samples. One
// crystal drives a radio's carrier and its sample clock, so the carrier offset tells how much
// faster those pass than this relay's.
func (r *Relay) slotAt() int64 {
	const mostError = 120e-6
	offset := float64(r.heard.Header.OffsetSamples + r.layout.BeaconAt(r.id))
	if faster := r.heard.CFO * r.info.RateHz / r.info.FreqHz; math.Abs(faster) < mostError {
		offset /= 1 + faster
	}
	return r.heard.Start + int64(math.Round(r.heard.Fraction+offset))
}

func (r *Relay) work(ctx context.Context) error {
	r.waiting = false
	r.describe()
	h := r.heard.Header
	h.Sender, h.HeardSNRdB = r.id, int(math.Round(r.heard.SNRdB()))
	heardPower := r.heard.Power + r.heard.NoisePower
	share := r.scheme.RelayShare(&r.heard.Header, r.heard.Power/r.heard.NoisePower)
	gain := float32(frame.Level * math.Sqrt(share/heardPower))
	h.NoiseDB = int(math.Round(10 * math.Log10(heardPower/r.heard.NoisePower/share)))

	r.buffer.shape(0, r.scheme.Antennas, r.layout.BurstSamples(r.id), r.layout.BodyAt(r.id))
	worker := r.workers.For(&h)
	if !worker.Forward(r.buffer.body, r.id, &r.heard, gain) {
		r.report(BadPayload)
		return nil
	}
	if sounder, ok := worker.(scheme.NoiseSounder); ok {
		h.NoiseDB = sounder.ForwardedNoiseDB()
	}
	r.buffer.announce(r.modulator, &h)
	for _, x := range r.buffer.samples {
		// Putting the source's offset back lands every relay on the source's carrier.
		dsp.Mix(x, x, 0, r.heard.CFO)
		dsp.Clip(x, frame.PeakLimit)
	}
	result, err := r.transmit(ctx, radio.Burst{At: r.slotAt(), Samples: r.buffer.samples}, Forwarded)
	if err == nil {
		r.report(result)
	}
	return err
}
