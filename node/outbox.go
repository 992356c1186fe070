package node

import (
	"context"
	"slices"

	"tandem/frame"
	"tandem/node/internal/link"
	"tandem/radio"
)

// outbox holds a relay's bursts until the link layer lets them go to the radio.
type outbox struct {
	slots       link.Slots
	held, spare []*heldBurst // held is in order of time
	samples     int          // in held
}

type heldBurst struct {
	at     int64
	heard  sourceBurst
	buffer burstBuffer
}

func (b *heldBurst) size() int { return len(b.buffer.samples) * len(b.buffer.samples[0]) }

func newOutbox(info radio.Info) outbox {
	// A longer lead than this gains a timed radio nothing.
	const mostLeadSeconds = 0.25
	if isFile(info) {
		// No burst fits into a beacon's length, so this lead can make no other late.
		return outbox{slots: link.NewSlots(frame.BeaconSamples, frame.BeaconSamples)}
	}
	lead := max(frame.BeaconSamples, int64(info.Turnaround.Seconds()*info.RateHz))
	most := max(lead, int64(mostLeadSeconds*info.RateHz))
	if !info.Timed {
		// A half-duplex radio gives no samples while it sends, so it must have the whole batch first.
		most = max(most, link.MaxHeldSamples)
	}
	return outbox{slots: link.NewSlots(lead, most)}
}

func (o *outbox) blank() *heldBurst    { return take(&o.spare) }
func (o *outbox) recycle(b *heldBurst) { o.spare = append(o.spare, b) }

func (o *outbox) add(b *heldBurst) {
	o.slots.Note(b.at - b.heard.end())
	i := len(o.held)
	for i > 0 && o.held[i-1].at > b.at {
		i--
	}
	o.held = slices.Insert(o.held, i, b)
	o.samples += b.size()
}

// remove returns a burst that lasts until the next call of blank.
func (o *outbox) remove(i int) *heldBurst {
	b := o.held[i]
	o.held = slices.Delete(o.held, i, i+1)
	o.samples -= b.size()
	o.recycle(b)
	return b
}

func (o *outbox) firstSlot() int64 {
	if len(o.held) == 0 {
		return never
	}
	return o.held[0].at
}

func (o *outbox) nextDue() int64 {
	if len(o.held) == 0 {
		return never
	}
	return o.slots.CommitAt(o.held[0].at)
}

// post takes a burst that has just been built, and sends those that are due.
func (r *Relay) post(ctx context.Context, b *heldBurst) error {
	o, now := &r.outbox, b.heard.end()+dueMarginSamples
	o.add(b)
	for len(o.held) > 0 {
		full := o.samples > link.MaxHeldSamples
		switch {
		case o.nextDue() <= now, full && o.firstSlot() <= now+o.slots.UsualWait():
			if err := r.sendFirst(ctx); err != nil {
				return err
			}
		case full:
			r.dropLast("too many frames are waiting for their slots: lower the source's --turnaround")
		default:
			return nil
		}
	}
	return nil
}

func (r *Relay) sendFirst(ctx context.Context) error {
	if r.ended && !link.WorthWaiting(r.outbox.firstSlot(), r.since, r.stream.Next()) {
		r.dropLast("the slot lies far beyond the end of the input: check the source's --turnaround")
		return nil
	}
	b := r.outbox.remove(0)
	r.describe(&b.heard)
	result, err := r.transmit(ctx, radio.Burst{At: b.at, Samples: b.buffer.samples}, Forwarded)
	if err == nil {
		r.report(result)
	}
	return err
}

func (r *Relay) dropLast(reason string) {
	b := r.outbox.remove(len(r.outbox.held) - 1)
	r.describe(&b.heard)
	r.reportReason(Dropped, reason)
}
