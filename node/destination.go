package node

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"tandem/radio"
	"tandem/scheme"
	"tandem/sync"
)

// DestinationConfig sets up a Destination.
type DestinationConfig struct {
	Out      io.Writer // gets one Write for each checked payload; may be nil
	Detector string    // one of scheme.Detectors, or empty for each scheme's default
	Observer Observer
}

// Destination gathers each frame's bursts, from the source and from the relays, and delivers its
// payload once and in order.
type Destination struct {
	listener
	out       io.Writer
	detector  string
	order     sequencer
	outFailed bool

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
	if err := d.init(r, cfg.Observer); err != nil {
		return nil, err
	}
	return d, nil
}

// Run delivers frames until the input or the context ends. It does not close the radio.
func (d *Destination) Run(ctx context.Context) error {
	err := quietly(ctx, d.listen(ctx, d))
	// After a signal or a failed radio, what decodes is delivered and the rest is not counted.
	for last := len(d.pending) - 1; last >= 0 && !d.outFailed; last = min(last, len(d.pending)) - 1 {
		if f := d.pending[last]; d.decode(f) {
			err = cmp.Or(err, d.finishThrough(f))
		}
	}
	return err
}

func (d *Destination) found(b *sync.Burst) {
	s, layout, err := scheme.Plan(&b.Header)
	if err == nil && d.info.RxChannels < s.Antennas {
		err = fmt.Errorf("%s needs %d antennas at the destination: give --channels %[2]d", s.Name, s.Antennas)
	}
	run := d.order.run(b, d.firstAt)
	seq, fresh := run.admit(b)
	if !fresh {
		d.countDuplicate()
		return
	}
	f := d.frameFor(run, seq, b)
	sender := b.Header.Sender
	if !f.header.SameFrame(&b.Header) || f.heard[sender].Samples > 0 {
		d.countDuplicate()
		return
	}
	if f.scheme, f.layout, f.refusal = s, layout, err; err != nil {
		f.deadline = b.Start
		return
	}
	if sender > layout.Senders {
		d.countDuplicate()
		return
	}
	f.note(b, d.arrival(b, layout))
	d.hold(f, b)
}

// frameFor returns the pending frame with a number, which it makes if b is its first burst.
func (d *Destination) frameFor(run *run, seq int64, b *sync.Burst) *pendingFrame {
	at := len(d.pending)
	for i := at - 1; i >= 0; i-- {
		if f := d.pending[i]; f.run == run {
			if f.seq == seq {
				return f
			}
			if f.seq < seq {
				break
			}
			at = i
		}
	}
	f := take(&d.spare)
	f.reset(run, seq, &b.Header)
	f.evidence.Detector = d.detector
	if d.observer.Symbols && f.evidence.Symbols == nil {
		f.evidence.Symbols = make([]complex64, 0, shownSymbols)
	}
	d.pending = slices.Insert(d.pending, at, f)
	return f
}

const shownSymbols = 256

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
	at = never
	for _, open := range d.open {
		if open.arrivedAt < at {
			f, at = open, open.arrivedAt
		}
	}
	// Frames fall due in order, so only the first and the last can be next.
	for _, i := range [...]int{0, len(d.pending) - 1} {
		if len(d.pending) == 0 || len(d.pending[i].arriving) > 0 {
			continue
		}
		due := d.pending[i].deadline
		if i == 0 && len(d.pending) > 2*maxFramesInFlight {
			due = d.finder.Searched()
		}
		if due < at {
			f, at = d.pending[i], due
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
	if len(f.arriving) > 0 {
		if d.demodulate(f); !f.complete() {
			return nil
		}
	}
	return d.finishThrough(f)
}

// demodulate adds the bursts that have arrived to the frame's evidence.
func (d *Destination) demodulate(f *pendingFrame) {
	if w := d.workers.For(&f.header); !f.decoded {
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
	if slices.ContainsFunc(d.pending[:i], func(earlier *pendingFrame) bool { return earlier.run == f.run }) {
		return true
	}
	return len(f.arriving) > 0 || f.deadline > last.deadline && !d.decode(f)
}

// finishThrough finishes a frame, and first those before it in its run, whose turn has passed.
func (d *Destination) finishThrough(last *pendingFrame) error {
	for i := 0; ; {
		f := d.pending[i]
		if f.run != last.run && d.mayWait(i, last) {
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
	if f.seq < f.run.next {
		return nil // a later frame has been delivered
	}
	d.reportMissed(f.run.finish(f.seq), f.seq)

	e := d.newEvent(f.scheme, &f.header, f.layout)
	f.describe(e)
	if f.refusal != nil {
		d.reportReason(BadPayload, f.refusal.Error())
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
