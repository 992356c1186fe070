package node

import (
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"time"

	"tandem/frame"
)

// Progress is how far a source has come with its latest run of the test pattern.
type Progress struct {
	Orders int64 `json:"orders"` // calls of Order so far
	Run    int   `json:"run"`    // as in Event; NoRun before the first frame or order
	Frames int64 `json:"frames"` // asked for; negative means no end
	Sent   int64 `json:"sent"`   // accepted by the radio
	// AirSamples is the time that the frames took, with the relays' slots and every gap.
	AirSamples int64 `json:"air_samples"`
	// Over is true once the last frame is with the radio, and its relays' slot is nearly due.
	Over bool `json:"over"`
}

// wishes is what other goroutines ask of a source. It takes them up between frames.
type wishes struct {
	format     Format
	frameBytes int
	await      bool // wait for an order after the last frame
	finish     bool
	progress   Progress
}

// SendsPattern reports whether the source has no Payloads, and so takes orders.
func (s *Source) SendsPattern() bool { return s.cfg.Payloads == nil }

// Format returns what was last configured.
func (s *Source) Format() (f Format, frameBytes int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.wished.format, s.wished.frameBytes
}

// CheckFormat returns the error that Configure would, and changes nothing.
func (s *Source) CheckFormat(f Format, frameBytes int) error {
	if s.cfg.Payloads != nil && frameBytes != s.cfg.FrameBytes {
		return errors.New("the input is already cut into frames, so their size cannot change: start the source with another --frame-bytes")
	}
	return s.checkFormat(f, frameBytes)
}

// Configure changes the format, and the size of the test pattern's frames, from the next frame on.
// It is safe from any goroutine, as are the other methods in this file.
func (s *Source) Configure(f Format, frameBytes int) error {
	if err := s.CheckFormat(f, frameBytes); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.wished.format, s.wished.frameBytes = f, frameBytes
	return nil
}

// Order ends the run in progress, and starts one of so many frames of the test pattern, or with a
// negative number one without end. It has a new run number, and counts its frames from 0. After
// it the source waits for another order. A source that has Payloads ignores orders.
func (s *Source) Order(frames int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	last, step := s.wished.progress, 1
	if last.Orders == 0 { // so that a source that was restarted does not repeat its numbers
		step += rand.N(frame.Streams - 1) //nolint:gosec // it guards nothing
	}
	s.wished.await = true
	s.wished.progress = Progress{Orders: last.Orders + 1, Run: (last.Run + step) % frame.Streams, Frames: frames}
}

// Halt ends the run of the test pattern early, and has the source wait for an order.
func (s *Source) Halt() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.wished.await, s.wished.progress.Frames = true, 0
}

// Finish makes Run return as it does at the end of the input.
func (s *Source) Finish() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.wished.finish = true
}

// Progress reports on the latest run.
func (s *Source) Progress() Progress {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.wished.progress
}

// takeWishes fixes the settings for the next frame, and begins a run if one has been ordered.
func (s *Source) takeWishes() {
	ordersBefore := s.inForce.progress.Orders
	s.mu.Lock()
	s.inForce = s.wished
	s.mu.Unlock()
	if p := s.inForce.progress; p.Orders != ordersBefore && s.cfg.Payloads == nil {
		s.seq, s.stream = 0, uint16(p.Run)
	}
}

// noteProgress changes the account of the run in force, unless a later order has replaced it.
func (s *Source) noteProgress(change func(p *Progress)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.wished.progress.Orders == s.inForce.progress.Orders {
		change(&s.wished.progress)
	}
}

// noteFrame accounts for the frame that has just had its slot.
func (s *Source) noteFrame(result Result) {
	slotEnd := s.cycleAt + int64(s.position)*int64(s.plan.period)/int64(s.plan.batch)
	if s.seq == 0 {
		s.runAt = slotEnd - int64(s.plan.period/s.plan.batch)
	}
	s.noteProgress(func(p *Progress) {
		p.Run, p.AirSamples = int(s.stream), slotEnd-s.runAt
		if result == Sent {
			p.Sent++
		}
	})
}

// nextPattern is Payloads.Next for the test pattern.
func (s *Source) nextPattern(ctx context.Context) ([]byte, error) {
	w := &s.inForce
	switch {
	case w.progress.Frames < 0 || s.seq < w.progress.Frames:
		if cap(s.pattern) < w.frameBytes {
			s.pattern = make([]byte, w.frameBytes)
		}
		s.pattern = s.pattern[:w.frameBytes]
		fillPattern(s.pattern, uint16(s.seq))
		return s.pattern, nil
	case !w.await:
		return nil, io.EOF
	case !w.progress.Over:
		return nil, s.closeRun(ctx)
	}
	s.awaitOrder(ctx)
	return nil, nil
}

func (s *Source) closeRun(ctx context.Context) error {
	if err := s.sendSecondBursts(ctx, never); err != nil {
		return err
	}
	if err := s.radio.Silence(ctx, s.cycleAt+int64(s.plan.busy)); err != nil {
		return err
	}
	s.noteProgress(func(p *Progress) { p.Over = true })
	return nil
}

// awaitOrder passes a moment. A lockstep air moves only with its source, so there the first second
// after a run goes by at full speed, which lets the other nodes finish with it.
func (s *Source) awaitOrder(ctx context.Context) {
	const pause = 20 * time.Millisecond
	if s.info.Lockstep && s.radio.Earliest() < s.cycleAt+int64(s.plan.busy)+int64(s.info.RateHz) {
		return
	}
	select {
	case <-ctx.Done():
	case <-time.After(pause):
	}
}
