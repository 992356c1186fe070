package node

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"tandem/frame"
	"tandem/node/internal/link"
	"tandem/radio"
	"tandem/sync"
)

const (
	never       = math.MaxInt64
	readSamples = 1 << 13
	// dueMarginSamples after a body's expected end, every echo of it has arrived.
	dueMarginSamples = 32
)

// role is a relay or a destination, as its listener sees it. The listener calls it in order of
// sample time, so that what it does cannot depend on how the samples were cut into reads.
type role interface {
	// found takes a burst whose beacon has been read. Its body may not have arrived yet.
	found(b *sync.Burst)
	// nextDue returns the time at which the role next has work, or never.
	nextDue() int64
	// work does what was due at nextDue.
	work(ctx context.Context) error
	// oldest returns the start of the oldest burst whose samples are still needed, or never.
	oldest() int64
	// settled says that every burst that starts before a time has been found.
	settled(ctx context.Context, until int64) error
}

// listener is the receiving loop of a relay or a destination.
type listener struct {
	core
	stream  *sync.Stream
	finder  *sync.Finder
	burst   sync.Burst
	seen    [][]complex64 // the last block read
	held    [sync.MaxAntennas][]complex64
	started bool
	ended   bool // the input has no more samples
	network uint8
	since   int64                         // when it began to listen
	windows [frame.Return + 1]link.Window // by direction
	queue   *readAhead                    // nil unless the radio is live

	clues clues // guarded by mu
}

func (l *listener) init(r radio.Radio, network uint8, observer Observer) error {
	l.radio, l.info, l.network, l.observer = r, r.Info(), network, observer
	if n := l.info.RxChannels; n < 1 || n > sync.MaxAntennas {
		return fmt.Errorf("%s has %d receiving antennas: give --channels from 1 to %d", l.info.Name, n, sync.MaxAntennas)
	}
	l.lastRun = NoRun
	l.stream = sync.NewStream(l.info.RxChannels)
	l.stream.Levels.Watch = true
	l.finder = sync.NewFinder(l.stream)
	l.seen = make([][]complex64, l.info.RxChannels)
	return nil
}

func (l *listener) listen(ctx context.Context, r role) error {
	read := l.radio.Read
	if l.info.Live {
		l.queue = startReadAhead(ctx, &l.core)
		defer l.queue.stop()
		read = l.queue.read
	}
	for {
		space := l.stream.Space(readSamples)
		block, err := read(ctx, space)
		if err == nil {
			err = ctx.Err()
		}
		if errors.Is(err, io.EOF) {
			end := l.stream.Next()
			if err := l.drain(ctx, r); err != nil {
				return err
			}
			return r.settled(ctx, end)
		}
		if err == nil {
			err = l.take(ctx, r, block, space)
		}
		if err != nil {
			return err
		}
	}
}

// take works through a block that has been read into the stream's space.
func (l *listener) take(ctx context.Context, r role, block radio.Block, space [][]complex64) error {
	for a := range space {
		l.seen[a] = space[a][:block.N]
	}
	if l.observer.Samples != nil {
		l.observer.Samples(block.At, l.seen, block.Overflow)
	}
	var lost int64
	if block.At != l.stream.Next() {
		if l.started {
			lost = max(0, block.At-l.stream.Next())
		}
		if err := l.jump(ctx, r, block.At); err != nil {
			return err
		}
	}
	if !l.started {
		l.started, l.since = true, block.At
	}
	l.stream.Commit(block.N)
	l.count(func(t *Totals) {
		t.SamplesRead += int64(block.N)
		if block.Overflow && !block.Deaf {
			t.Overflows++
			t.SamplesLost += lost
		}
	})
	if err := l.advance(ctx, r); err != nil {
		return err
	}
	return r.settled(ctx, min(l.finder.Searched(), l.stream.Next()))
}

// jump moves the stream to a time, and puts the block in seen there.
func (l *listener) jump(ctx context.Context, r role, at int64) error {
	// A gap shorter than this is filled with silence, which the code may well correct.
	const bridgeSamples = 1 << 14
	for a, x := range l.seen {
		l.held[a] = append(l.held[a][:0], x...)
	}
	if gap := at - l.stream.Next(); l.started && gap > 0 && gap <= bridgeSamples {
		l.stream.Pad(int(gap))
	} else {
		if l.started {
			if err := l.flush(ctx, r); err != nil {
				return err
			}
		}
		for r.oldest() != never {
			if err := r.work(ctx); err != nil {
				return err
			}
		}
		l.stream.Restart(at)
		l.finder.Restart()
	}
	for a, x := range l.stream.Space(len(l.held[0])) {
		copy(x, l.held[a])
	}
	return nil
}

// advance finds bursts and does the work that falls due, as far as the samples reach.
func (l *listener) advance(ctx context.Context, r role) error {
	for {
		switch l.finder.Next(&l.burst, r.nextDue()) {
		case sync.Found:
			l.count(func(t *Totals) { t.Preambles++ })
			if l.burst.Header.Network == l.network {
				r.found(&l.burst)
			} else {
				l.countForeign()
			}
		case sync.BadHeader:
			l.count(func(t *Totals) { t.Preambles++ })
			l.reportBadHeader()
		case sync.Reached:
			if err := r.work(ctx); err != nil {
				return err
			}
		case sync.NeedSamples:
			l.stream.Release(min(l.finder.Oldest(), r.oldest()-dueMarginSamples))
			l.publishClues()
			return nil
		}
	}
}

// flush searches the last samples, which otherwise wait for those that follow them.
func (l *listener) flush(ctx context.Context, r role) error {
	const searchLagSamples = 2048
	levels := l.stream.Levels
	l.stream.Pad(searchLagSamples)
	levels.InvalidSamples = l.stream.Levels.InvalidSamples
	if levels.Blocks > 0 {
		l.stream.Levels = levels // the padding was not heard
	}
	return l.advance(ctx, r)
}

// drain does all that is left to do at the end of the input.
func (l *listener) drain(ctx context.Context, r role) error {
	err := l.flush(ctx, r)
	l.ended = true
	for err == nil && r.nextDue() != never {
		err = r.work(ctx)
	}
	return err
}

// judge shows a frame to the link layer, and reports what that finds repeated or missed.
func (l *listener) judge(direction frame.Direction, f link.Frame) link.Verdict {
	window := &l.windows[direction]
	window.ListeningSince = l.since
	verdict := window.Close(f)
	if !verdict.Fresh {
		l.countDuplicate()
	}
	l.lastRun = int(f.Stream)
	for _, gap := range verdict.Missed {
		e := l.newEvent(nil, nil, frame.Layout{})
		e.Seq, e.Count, e.AtSample = gap.Seq, gap.Count, l.finder.Searched()
		l.report(Missed)
	}
	return verdict
}

// countDuplicate counts a burst that can add nothing to its frame.
func (l *listener) countDuplicate() { l.count(func(t *Totals) { t.FramesDuplicate++ }) }

// countForeign counts a burst of another network.
func (l *listener) countForeign() {
	l.count(func(t *Totals) {
		t.FramesForeign++
		l.clues.foreignNetwork = l.burst.Header.Network
	})
}
