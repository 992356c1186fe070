package node

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math/rand/v2"

	"tandem/frame"
	"tandem/radio"
)

// Payloads feeds a source. It may also have a method Ready() bool, true when Next would not wait.
// Without that, a live source of an nt scheme sends each frame's second burst before it asks for more.
type Payloads interface {
	// Next returns a payload that lasts until the next call, or io.EOF at the end. If nothing
	// comes within about 50 ms it returns nil and no error, so that the radio's clock moves on.
	Next(ctx context.Context) ([]byte, error)
}

// SourceConfig sets up a Source.
type SourceConfig struct {
	Format     Format
	FrameBytes int      // the longest payload
	Payloads   Payloads // nil sends the test pattern
	// PatternFrames is how many frames of the test pattern to send; negative means no end.
	PatternFrames int64
	// AwaitOrders keeps a source of the test pattern running after those frames, for Source.Order.
	AwaitOrders bool
	Observer    Observer
}

// Source cuts time into slots and sends a frame in each.
type Source struct {
	core
	cfg     SourceConfig
	wished  wishes // guarded by mu
	inForce wishes // for the frame in hand
	builder frameBuilder
	pattern []byte

	seq    int64
	stream uint16
	runAt  int64        // when the run began
	header frame.Header // of the burst being built; a local one would escape to the heap

	wanted plan // for that burst

	seconds, spare []*secondBurst

	// The cycle in progress.
	plan     plan
	cycleAt  int64
	position int // of the next frame in the batch
}

// CheckSource makes the checks of NewSource, for use before a radio is opened.
func CheckSource(cfg SourceConfig, rateHz float64, txChannels int) error {
	_, err := newPlan(cfg.Format, cfg.FrameBytes, rateHz, txChannels)
	return err
}

// NewSource returns a source that transmits on r.
func NewSource(r radio.Radio, cfg SourceConfig) (*Source, error) {
	info := r.Info()
	if err := checkTransmits(info); err != nil {
		return nil, err
	}
	s := &Source{core: core{radio: r, info: info, observer: cfg.Observer}, cfg: cfg, builder: newFrameBuilder()}
	s.wished.await, s.wished.progress = cfg.AwaitOrders, Progress{Run: NoRun, Frames: cfg.PatternFrames}
	if err := s.Configure(cfg.Format, cfg.FrameBytes); err != nil {
		return nil, err
	}
	return s, nil
}

// SetFormat changes the format from the next frame on. It is safe from any goroutine.
func (s *Source) SetFormat(f Format) error {
	_, frameBytes := s.Format()
	return s.Configure(f, frameBytes)
}

func (s *Source) checkFormat(f Format, frameBytes int) error {
	p, err := newPlan(f, frameBytes, s.info.RateHz, s.info.TxChannels)
	if err == nil && p.scheme.SourceAgain && !s.info.Timed {
		return fmt.Errorf("%s has no timestamps, so it cannot send together with the relay as %s needs: use ot-af or ot-sdf",
			s.info.Name, p.scheme.Name)
	}
	return err
}

// Run sends frames until the payloads or the context end. It does not close the radio.
func (s *Source) Run(ctx context.Context) error { return unlessStopped(ctx, s.run(ctx)) }

func (s *Source) run(ctx context.Context) error {
	var quietUntil int64 // the end of the silence that the radio has been promised
	for ctx.Err() == nil {
		payload, err := s.nextPayload(ctx)
		if len(payload) == 0 && (err == nil || errors.Is(err, io.EOF)) {
			if err := s.sendSecondBursts(ctx, never); err != nil {
				return err
			}
		}
		switch {
		case errors.Is(err, io.EOF):
			// A recording runs on through the last relay slot, so that sums of files line up.
			return s.radio.Silence(ctx, s.cycleAt+int64(s.plan.busy))
		case err != nil:
			return err
		case len(payload) == 0:
			quietUntil = s.idleUntil(quietUntil)
			err = s.radio.Silence(ctx, quietUntil)
		default:
			err = s.sendOrRetry(ctx, payload, quietUntil)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *Source) nextPayload(ctx context.Context) ([]byte, error) {
	s.takeWishes()
	switch {
	case s.inForce.finish:
		return nil, io.EOF
	case s.cfg.Payloads == nil:
		return s.nextPattern(ctx)
	}
	if err := s.sendSecondBurstsBeforeWaiting(ctx); err != nil {
		return nil, err
	}
	defer s.takeWishes() // those made during the wait
	return s.cfg.Payloads.Next(ctx)
}

// idleUntil returns how far to let time run while there is nothing to send. A live clock runs by
// itself. A pipe needs enough silence to push the last frame through the nodes behind it, and a
// lockstep air stands still unless the source moves on.
func (s *Source) idleUntil(promised int64) int64 {
	const flushSamples = 2048
	switch {
	case s.info.Live:
		return s.radio.Earliest()
	case s.info.Lockstep:
		return max(promised, s.radio.Earliest()) + max(flushSamples, int64(s.info.Turnaround.Seconds()*s.info.RateHz))
	case s.plan.period == 0: // nothing has been sent
		return 0
	}
	return s.cycleAt + int64(s.plan.busy) + flushSamples
}

// sendOrRetry gives a frame a later slot if the host stalls between choosing a time and sending.
func (s *Source) sendOrRetry(ctx context.Context, payload []byte, quietUntil int64) error {
	const tries = 8
	if limit := s.inForce.frameBytes; len(payload) > limit {
		return fmt.Errorf("a payload of %d bytes is longer than a frame's %d: raise --frame-bytes", len(payload), limit)
	}
	result := Late
	for try := 0; try < tries && result == Late; try++ {
		var err error
		if result, err = s.send(ctx, payload, quietUntil); err != nil {
			return err
		}
		s.report(result)
	}
	s.noteFrame(result)
	s.seq++
	return nil
}

func (s *Source) send(ctx context.Context, payload []byte, quietUntil int64) (Result, error) {
	at, h, err := s.place(len(payload), max(quietUntil, s.radio.Earliest()))
	if err != nil {
		return Dropped, err
	}
	if s.seq == 0 && s.inForce.progress.Orders == 0 {
		s.stream = s.newStream(&h, payload, at)
	}
	h.Stream, h.Seq, h.Pattern = s.stream, uint16(s.seq), s.cfg.Payloads == nil
	if err := s.sendSecondBursts(ctx, at); err != nil {
		return Dropped, err
	}
	s.header = h
	return s.sendBurst(ctx, at, s.seq, &s.header, payload)
}

// sendBurst sends a frame's first or second burst, and starts its event.
func (s *Source) sendBurst(ctx context.Context, at, seq int64, h *frame.Header, payload []byte) (Result, error) {
	result, layout, err := s.sendFrame(ctx, &s.builder, at, seq, h, payload)
	if result == Sent && layout.SourceAgain && h.Sender == 0 {
		s.planSecondBurst(at, h, layout, payload)
	}
	return result, err
}

// place finds the first free slot from a time on, and returns it with the header that announces it.
func (s *Source) place(payloadBytes int, earliest int64) (at int64, h frame.Header, err error) {
	format, frameBytes := s.inForce.format, s.inForce.frameBytes
	p := &s.wanted
	if err := p.set(format, frameBytes, s.info.RateHz, s.info.TxChannels); err != nil {
		return 0, h, err
	}
	if full := *p; !p.pipelined() && p.batch == 1 && payloadBytes < frameBytes {
		// With no grid to keep, a short payload takes a short cycle.
		if p.set(format, payloadBytes, s.info.RateHz, s.info.TxChannels) != nil {
			*p = full
		}
	}

	if done := s.cycleAt + int64(s.plan.busy); *p != s.plan || earliest >= done {
		s.plan, s.cycleAt, s.position = *p, max(done, earliest), 0
	}
	for ; ; s.position++ {
		if s.position == p.batch {
			s.cycleAt, s.position = s.cycleAt+int64(p.period), 0
		}
		at = s.cycleAt + int64(s.position*p.sourceStep)
		if at >= earliest {
			break
		}
	}
	h = p.header
	h.PayloadBytes = payloadBytes
	if p.relaysAt > 0 {
		h.OffsetSamples = p.relaysAt + s.position*(p.relayStep-p.sourceStep)
	}
	s.position++
	return at, h, nil
}

// newStream picks the number by which a destination tells this run from the last. Where the clock
// is not live it comes from the first frame, so that the same input gives the same samples.
func (s *Source) newStream(h *frame.Header, payload []byte, at int64) uint16 {
	if s.info.Live {
		return uint16(rand.N(frame.Streams)) //nolint:gosec // it guards nothing
	}
	// This text decides samples that are released, so it lists the fields of version 1 and no others.
	text := fmt.Appendf(nil, "{%v %v %v %v %v %v %v %v %v %v %v %v %v %v} %v", h.Scheme, h.Mod, h.FEC, h.Relays, h.Pattern, h.Switching,
		h.PayloadBytes, h.Stream, h.Seq, h.OffsetSamples, h.SpreadSamples, h.Sender, h.HeardSNRdB, h.NoiseDB, at)
	return uint16(crc32.Update(crc32.ChecksumIEEE(text), crc32.IEEETable, payload) % frame.Streams)
}
