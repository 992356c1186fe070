package replay

import (
	"cmp"
	"context"
	"io"
	"math"

	"tandem/internal/recording"
	"tandem/node"
	"tandem/radio"
)

const (
	// Trials read a span of the file that grows fourfold, until one of them decodes a frame.
	firstSpanSamples, lastSpanSamples = 1 << 18, 1 << 28
	// enoughFrames ends a trial early.
	enoughFrames = 16
)

// score is what a destination made of one reading.
type score struct {
	frames, headers int64
	offCycles       float64 // the size of the last carrier offset, for each sample
	ended           bool    // the span held the whole file
}

func (s score) compare(other score) int {
	return cmp.Or(cmp.Compare(s.frames, other.frames), cmp.Compare(s.headers, other.headers), cmp.Compare(other.offCycles, s.offCycles))
}

// Chooser lets the samples decide among readings, by the frames of a network that each decodes.
// If none finds a frame, the flags win. It tells when they do not.
func Chooser(network uint8, tell func(message string)) recording.Chooser {
	return func(ctx context.Context, reopen recording.Reopener, opt recording.ReadOptions, readings []recording.Tuning) recording.Tuning {
		options := make([]recording.ReadOptions, len(readings))
		for i, reading := range readings {
			options[i] = opt
			options[i].Tuning = reading
		}
		best, _ := trials{reopen, network}.best(ctx, options, lastSpanSamples)
		if best > 0 {
			tell("the file's own rate or centre is right, so it is read as with " + flagsOf(options[best]))
		}
		return readings[best]
	}
}

// trials decode one recording in several ways.
type trials struct {
	reopen  recording.Reopener
	network uint8
}

// best returns the reading with the highest score, and the first of equals.
func (t trials) best(ctx context.Context, readings []recording.ReadOptions, mostSamples int64) (best int, high score) {
	for span := int64(firstSpanSamples); ; span *= 4 {
		best, high = 0, score{}
		ended := true
		for i, opt := range readings {
			s := t.run(ctx, opt, span)
			ended = ended && s.ended
			if s.compare(high) > 0 {
				best, high = i, s
			}
		}
		if high.frames > 0 || high.headers >= enoughFrames || ended || span >= mostSamples {
			return best, high
		}
	}
}

// run decodes so many of the file's samples. A reading that fails keeps the score that it had by then.
func (t trials) run(ctx context.Context, opt recording.ReadOptions, fileSamples int64) (s score) {
	in, err := t.reopen(ctx, opt)
	if err != nil {
		return score{ended: true}
	}
	defer in.Close()
	r := &span{Radio: NewRadio(in, in.Name), left: int64(float64(fileSamples) * in.RateHz / cmp.Or(opt.DeviceRateHz, in.RateHz))}
	d, err := node.NewDestination(r, node.DestinationConfig{Network: t.network, Observer: node.Observer{Frame: func(e *node.Event) {
		if s.headers == enoughFrames || e.Result != node.OK && e.Result != node.BadPayload {
			return
		}
		s.add(e, in.RateHz)
		if s.headers == enoughFrames {
			r.left = 0
		}
	}}})
	if err != nil {
		return score{ended: true}
	}
	_ = d.Run(ctx) // the true reading reports the file's faults
	s.ended = r.left > 0
	return s
}

func (s *score) add(e *node.Event, rateHz float64) {
	s.headers++
	if e.Result == node.OK {
		s.frames++
	}
	if len(e.Heard) > 0 {
		s.offCycles = math.Abs(e.Heard[0].CFOHz) / rateHz
	}
}

// span ends a radio early.
type span struct {
	*Radio
	left int64
}

func (s *span) Read(ctx context.Context, dst [][]complex64) (radio.Block, error) {
	if s.left <= 0 {
		return radio.Block{}, io.EOF
	}
	b, err := s.Radio.Read(ctx, dst)
	s.left -= int64(b.N)
	return b, err
}
