package driverhost

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"tandem/radio"
)

// maxBurstSamples is far beyond what a radio can queue. It only keeps a mistake out of the socket.
const maxBurstSamples = 1 << 24

var errChildDied = errors.New("the driver's process has died")

// sender belongs to the goroutine that sends.
type sender struct {
	calls   calls
	turn    int64
	call    call
	answer  answer
	message []byte
	lastEnd int64
}

func (h *host) Send(ctx context.Context, b radio.Burst) error {
	if err := h.checkBurst(b); err != nil || len(b.Samples) == 0 || len(b.Samples[0]) == 0 {
		return err
	}
	if b.At < h.sender.lastEnd {
		return radio.ErrLate
	}
	if err := h.deliver(ctx, verbSend, b); err != nil {
		return err
	}
	h.sender.lastEnd = b.At + int64(len(b.Samples[0]))
	h.speak(h.sender.lastEnd)
	return nil
}

func (h *host) checkBurst(b radio.Burst) error {
	switch {
	case h.info.TxChannels == 0:
		return fmt.Errorf("%s is not open for transmitting", h.info.Name)
	case len(b.Samples) > h.info.TxChannels:
		return fmt.Errorf("a burst for %d antennas needs --channels %d", len(b.Samples), len(b.Samples))
	}
	for _, x := range b.Samples {
		if len(x) != len(b.Samples[0]) {
			panic("driverhost: a burst's antennas differ in length")
		}
		if len(x) > maxBurstSamples {
			return fmt.Errorf("a burst of %d samples is more than a radio can queue", len(x))
		}
	}
	return nil
}

func (h *host) Silence(ctx context.Context, until int64) error {
	if h.info.RxChannels > 0 { // such a radio has no use for the promise, and a relay makes many
		h.sender.calls.begin(ctx)
		_, _, err := h.current()
		return cmp.Or(err, ctx.Err())
	}
	err := h.deliver(ctx, verbSilence, radio.Burst{At: until})
	if err == nil {
		h.speak(until)
	}
	return err
}

// deliver makes a call. A source waits for a child to make it to, and a relay does not.
func (h *host) deliver(ctx context.Context, v verb, b radio.Burst) error {
	h.sender.turn = h.sender.calls.begin(ctx)
	var failed *process
	for {
		if p, _, err := h.current(); h.info.RxChannels > 0 && err == nil && ctx.Err() == nil && (p == nil || p == failed) {
			return errAway
		}
		p, err := h.await(ctx, failed)
		if err != nil {
			return err
		}
		switch _, err = h.sender.exchange(p, v, b); {
		case errors.Is(err, errChildDied):
			failed = p
		case errors.Is(err, context.Canceled) && ctx.Err() != nil:
			return ctx.Err()
		default:
			return err
		}
	}
}

func (h *host) Earliest() int64 {
	if p, _, _ := h.current(); p != nil && h.info.TxChannels > 0 {
		if at, err := h.sender.exchange(p, verbEarliest, radio.Burst{}); err == nil {
			h.speak(at)
			return at
		}
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.info.RxChannels > 0 {
		h.spoken = max(h.spoken, h.estimate())
	}
	return h.spoken
}

func (h *host) speak(at int64) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.spoken = max(h.spoken, at)
}

// exchange makes one call to a child. Times are the radio's.
func (s *sender) exchange(p *process, v verb, b radio.Burst) (at int64, err error) {
	const far = math.MaxInt64 / 2 // so that "for ever" survives the shift
	s.call = call{Verb: v, Turn: s.turn, At: min(max(b.At, -far), far) - p.offset, Antennas: len(b.Samples)}
	if len(b.Samples) > 0 {
		s.call.N = len(b.Samples[0])
	}
	s.message = append(s.message[:0], bytesOf(&s.call)...)
	for _, x := range b.Samples {
		s.message = append(s.message, sampleBytes(x)...)
	}
	if _, err := p.bursts.Write(s.message); err != nil {
		return 0, errChildDied
	}
	if _, err := io.ReadFull(p.answers, bytesOf(&s.answer)); err != nil {
		return 0, errChildDied
	}
	p.note(s.answer.Status)
	if s.answer.TextBytes == 0 {
		return s.answer.At + p.offset, nil
	}
	text := make([]byte, s.answer.TextBytes)
	if _, err := io.ReadFull(p.answers, text); err != nil {
		return 0, errChildDied
	}
	return 0, failure{string(text), s.answer.Kind}
}

func (h *host) interruptSend(turn int64) {
	if p, _, _ := h.current(); p != nil {
		_ = send(p.control, order{EndTurn: turn}) // it may have died
	}
}
