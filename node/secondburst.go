package node

import (
	"context"
	"slices"

	"tandem/frame"
)

// secondBurst is a frame that the source has still to send again, in the relay's slot.
type secondBurst struct {
	at      int64
	seq     int64
	header  frame.Header
	payload []byte
}

// planSecondBurst notes the second burst of a frame whose first went out at a time. Slots come in the order
// of their frames, so the list stays in order of time.
func (s *Source) planSecondBurst(firstAt int64, h *frame.Header, layout frame.Layout, payload []byte) {
	b := take(&s.spare)
	*b = secondBurst{
		at:  firstAt + int64(h.OffsetSamples+layout.BeaconAt(layout.Senders)),
		seq: s.seq, header: *h, payload: append(b.payload[:0], payload...),
	}
	b.header.Sender = layout.Senders
	s.seconds = append(s.seconds, b)
}

// sendSecondBursts sends the second bursts that start before a time. One that is late or dropped is
// reported and not tried again, since the frame can do without it.
func (s *Source) sendSecondBursts(ctx context.Context, before int64) error {
	for len(s.seconds) > 0 && s.seconds[0].at < before {
		b := s.seconds[0]
		s.seconds, s.spare = slices.Delete(s.seconds, 0, 1), append(s.spare, b)
		result, err := s.sendBurst(ctx, b.at, b.seq, &b.header, b.payload)
		if err != nil {
			return err
		}
		if result != Sent {
			s.event.Reason = "the frame's second burst: " + s.event.Reason
			s.report(result)
		}
	}
	return nil
}

// sendSecondBurstsBeforeWaiting keeps a wait for the next payload from outlasting a slot on a live clock.
func (s *Source) sendSecondBurstsBeforeWaiting(ctx context.Context) error {
	if !s.info.Live {
		return nil
	}
	input, canTell := s.cfg.Payloads.(interface{ Ready() bool })
	for len(s.seconds) > 0 && (!canTell || !input.Ready()) {
		if err := s.sendSecondBursts(ctx, s.seconds[0].at+1); err != nil {
			return err
		}
	}
	return nil
}
