package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"tandem/frame"
	"tandem/node/internal/link"
	"tandem/radio"
	"tandem/scheme"
	"tandem/sync"
)

// DestinationConfig sets up a Destination.
type DestinationConfig struct {
	Out      io.Writer // gets one Write for each checked payload; may be nil
	Detector string    // one of scheme.Detectors, or empty for each scheme's default
	Network  uint8
	Observer Observer
}

// Destination gathers each frame's bursts, from the source and from the relays, and delivers its
// payload once and in order.
type Destination struct {
	listener
	out       io.Writer
	detector  string
	outFailed bool
	direction frame.Direction // of the frames that it takes
	// finished, if set, sees each fresh frame, whether or not it decoded.
	finished func(f *pendingFrame)

	pending []*pendingFrame // in order of delivery
	open    []*pendingFrame // those with a burst that is still arriving
	spare   []*pendingFrame
	bursts  []*sync.Burst // free
	pattern []byte
}

// NewDestination returns a destination that receives on r.
func NewDestination(r radio.Radio, cfg DestinationConfig) (*Destination, error) {
	if cfg.Detector != "" && !slices.Contains(scheme.Detectors(), cfg.Detector) {
		return nil, fmt.Errorf("there is no detector %q: choose from %s", cfg.Detector, strings.Join(scheme.Detectors(), ", "))
	}
	d := &Destination{out: cfg.Out, detector: cfg.Detector}
	if err := d.init(r, cfg.Network, cfg.Observer); err != nil {
		return nil, err
	}
	return d, nil
}

// Run delivers frames until the input or the context ends. It does not close the radio.
func (d *Destination) Run(ctx context.Context) error {
	err := unlessStopped(ctx, d.listen(ctx, d))
	// After a signal or a failed radio, what decodes is delivered and the rest is not counted.
	for last := len(d.pending) - 1; last >= 0 && !d.outFailed; last = min(last, len(d.pending)) - 1 {
		if f := d.pending[last]; d.decode(f) {
			err = cmp.Or(err, d.finishThrough(f))
		}
	}
	return err
}

var errOtherKindOfLink = errors.New("one end runs the two-way link and the other does not: give --tun to both, or to neither")

func (d *Destination) found(b *sync.Burst) {
	s, layout, err := scheme.Plan(&b.Header)
	if err == nil && d.info.RxChannels < s.Antennas {
		err = fmt.Errorf("%s needs %d antennas at the destination: give --channels %[2]d", s.Name, s.Antennas)
	}
	if err == nil && b.Header.Direction != d.direction {
		err = errOtherKindOfLink
	}
	sender := b.Header.Sender
	if err == nil && sender > layout.Senders {
		d.countDuplicate()
		return
	}
	sentAt := b.Start
	if sender > 0 {
		sentAt -= int64(b.Header.OffsetSamples + layout.BeaconAt(sender))
	}
	f := d.frameFor(&b.Header, sentAt)
	f.scheme, f.layout, f.refusal = s, layout, err
	f.senders |= 1 << sender
	if err != nil {
		f.deadline = b.Start
		return
	}
	f.note(b, d.arrival(b, layout))
	f.channels[sender] = d.channel(f.channels[sender])
	d.hold(f, b)
}

// frameFor returns the pending frame that a burst belongs to, which it makes if there is none.
// Echoes and strays make frames of their own, so of several with one header the nearest in time wins.
func (d *Destination) frameFor(h *frame.Header, sentAt int64) *pendingFrame {
	var nearest *pendingFrame
	distance := func(f *pendingFrame) int64 { return max(f.sentAt-sentAt, sentAt-f.sentAt) }
	at := len(d.pending)
	for i, f := range slices.Backward(d.pending) {
		switch {
		case !f.awaits(h):
		case f.header.SameFrame(h):
			if nearest == nil || distance(f) < distance(nearest) {
				nearest = f
			}
		case f.header.Seq-h.Seq-1 < maxPendingFrames: // f is a later frame
			at = i
		}
	}
	if nearest != nil {
		return nearest
	}
	f := take(&d.spare)
	f.reset(h, sentAt)
	if d.queue != nil && f.evidence.GiveUp == nil {
		f.evidence.GiveUp = func() bool {
			f.gaveUp = f.gaveUp || d.queue.behind()
			return f.gaveUp
		}
	}
	f.evidence.Detector = d.detector
	if d.observer.Symbols && f.evidence.Symbols == nil {
		f.evidence.Symbols = make([]complex64, 0, shownSymbols)
	}
	d.pending = slices.Insert(d.pending, at, f)
	return f
}

const (
	shownSymbols     = 256
	maxPendingFrames = 2 * link.MaxFramesInFlight
)

// take returns a free value, or a new one.
func take[T any](free *[]*T) *T {
	last := len(*free) - 1
	if last < 0 {
		return new(T)
	}
	v := (*free)[last]
	*free = (*free)[:last]
	return v
}

// hold keeps a burst until its body has arrived.
func (d *Destination) hold(f *pendingFrame, b *sync.Burst) {
	if len(f.arriving) > 0 && (!f.layout.Together() || f.arriving[0].Header.Sender == 0 || b.Header.Sender == 0) {
		d.demodulate(f) // it overlaps a burst that it should have followed
	}
	if len(f.arriving) == 0 {
		d.open = append(d.open, f)
	}
	held := take(&d.bursts)
	*held = *b
	f.arriving = append(f.arriving, held)
	f.arrivedAt = max(f.arrivedAt, b.Start+int64(f.layout.BurstSamples(b.Header.Sender))+dueMarginSamples)
}

// next returns the frame with the earliest work: to demodulate it, or else to finish it.
func (d *Destination) next() (f *pendingFrame, at int64) {
	if len(d.pending) > maxPendingFrames {
		return d.pending[0], d.finder.Searched()
	}
	at = never
	for _, candidate := range d.pending {
		if due := candidate.due(); due < at {
			f, at = candidate, due
		}
	}
	return f, at
}

func (d *Destination) nextDue() int64 {
	_, at := d.next()
	return at
}

func (d *Destination) oldest() int64 {
	at := int64(never)
	for _, f := range d.open {
		at = min(at, f.arriving[0].Start)
	}
	return at
}

func (d *Destination) settled(context.Context, int64) error { return nil }

func (d *Destination) work(context.Context) error {
	f, _ := d.next()
	if len(d.pending) > maxPendingFrames {
		return d.finishThrough(f)
	}
	if len(f.arriving) > 0 {
		d.demodulate(f)
		if !f.complete() {
			return nil
		}
	}
	// A header alone may be a stray, so only a verified payload ends the wait for earlier frames.
	var err error
	f.failed = !d.decode(f)
	if !f.failed {
		err = d.finishThrough(f)
	}
	for err == nil && len(d.pending) > 0 && d.pending[0].failed {
		err = d.finishThrough(d.pending[0])
	}
	return err
}

// demodulate adds the bursts that have arrived to the frame's evidence.
func (d *Destination) demodulate(f *pendingFrame) {
	if !f.decoded {
		w := d.workers.For(&f.header)
		if f.arriving[0].Header.Sender == 0 {
			// If this copy decodes, the relays' bodies need not be demodulated at all.
			w.Direct(&f.evidence, f.arriving[0])
			f.decoded, f.untried = w.Decode(f.payload, &f.evidence, &f.header), false
		} else {
			w.Relayed(&f.evidence, f.arriving)
			f.untried = true
		}
	}
	d.bursts = append(d.bursts, f.arriving...)
	f.arriving = f.arriving[:0]
	d.open = slices.DeleteFunc(d.open, func(open *pendingFrame) bool { return open == f })
}

// decode tries any evidence that is new, and reports whether the payload is known.
func (d *Destination) decode(f *pendingFrame) bool {
	if f.untried && !f.decoded {
		f.decoded, f.untried = d.workers.For(&f.header).Decode(f.payload, &f.evidence, &f.header), false
	}
	return f.decoded
}

// mayWait reports whether pending[i], of another run, is better finished after last than before it.
func (d *Destination) mayWait(i int, last *pendingFrame) bool {
	f := d.pending[i]
	if slices.ContainsFunc(d.pending[:i], func(earlier *pendingFrame) bool { return earlier.header.Stream == f.header.Stream }) {
		return true
	}
	return len(f.arriving) > 0 || f.deadline > last.deadline && !d.decode(f)
}

// finishThrough finishes a frame, and first those before it in its run, whose turn has passed.
func (d *Destination) finishThrough(last *pendingFrame) error {
	for i := 0; ; {
		f := d.pending[i]
		if f.header.Stream != last.header.Stream && d.mayWait(i, last) {
			i++
			continue
		}
		d.pending = slices.Delete(d.pending, i, i+1)
		d.spare = append(d.spare, f)
		if err := d.finish(f); err != nil || f == last {
			return err
		}
	}
}

func (d *Destination) finish(f *pendingFrame) error {
	if len(f.arriving) > 0 {
		d.demodulate(f)
	}
	d.decode(f)
	verdict := d.judge(f.header.Direction, f.forLink())
	if !verdict.Fresh {
		return nil
	}
	e := d.newEvent(f.scheme, &f.header, f.layout)
	e.Seq = verdict.Seq
	f.describe(e)
	if f.refusal != nil {
		d.reportReason(BadPayload, f.refusal.Error())
		return nil
	}
	if d.finished != nil {
		d.finished(f)
	}
	if f.gaveUp && !f.decoded {
		d.count(func(t *Totals) { t.FramesGivenUp++ })
		d.reportReason(BadPayload, "this host is too slow for the frame's detector: have the source use a lower --mod or "+
			"fewer --relays, or use --detector fast")
		return nil
	}
	if f.header.Pattern {
		d.pattern = append(d.pattern[:0], f.payload...)
		fillPattern(d.pattern, f.header.Seq)
		e.BitErrors = bitErrors(f.payload, d.pattern)
		d.count(func(t *Totals) {
			t.PatternBits += 8 * int64(len(f.payload))
			t.PatternBitErrors += int64(e.BitErrors)
		})
	}
	if !f.decoded {
		d.report(BadPayload)
		return nil
	}
	if d.out != nil {
		if _, err := d.out.Write(f.payload); err != nil {
			d.outFailed = true
			return err
		}
	}
	e.Payload = f.payload
	d.report(OK)
	return nil
}
