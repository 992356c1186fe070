package link

import (
	"cmp"
	"errors"
	"fmt"

	"tandem/dsp"
	"tandem/frame"
	"tandem/scheme"
)

// Mode is how a frame is sent.
type Mode struct {
	Scheme uint8 // its number in the header
	Mod    dsp.Modulation
	FEC    frame.FEC
	Relays int
}

func modeOf(h *frame.Header) Mode { return Mode{h.Scheme, h.Mod, h.FEC, h.Relays} }

// Terms are the source's settings for both directions. It tells them to the destination.
type Terms struct {
	TurnaroundSamples int
	// GuardSamples is the spread in the relays' arrival to tolerate. With a batch, it is also how
	// late any node's burst may leave.
	GuardSamples int
	// Batch is 1 for radios with timestamps. From 2 up it limits the frames in a turn, and leaves
	// a turnaround wherever a half-duplex radio must turn round.
	Batch int
	// Mode holds what the user has fixed. Relays of 0 stands for the scheme's default.
	Mode                      Mode
	FixScheme, FixMod, FixFEC bool
}

// maxTurnaroundSamples and maxGuardSamples keep a turn within what a header can announce.
const maxTurnaroundSamples, maxGuardSamples = 1 << 22, 1 << 21

func (t *Terms) halfDuplex() bool { return t.Batch > 1 }

// Check says why no link can run on these terms.
func (t Terms) Check() error {
	_, err := t.options()
	return err
}

// option is a mode that the terms allow.
type option struct {
	Mode
	scheme *scheme.Scheme
}

func (o *option) relayed() bool { return o.scheme.MaxRelays > 0 }

func (o *option) header(payloadBytes, guardSamples int) frame.Header {
	h := frame.Header{Direction: frame.Forward, Scheme: o.Scheme, Mod: o.Mod, FEC: o.FEC, Relays: o.Relays, PayloadBytes: payloadBytes}
	h.SetSpread(guardSamples)
	return h
}

// schemes returns the user's scheme, or else the one without relays and one with them. Relays that
// decode pass on no noise, and only timed radios can send together.
func (t *Terms) schemes() ([]*scheme.Scheme, error) {
	if t.FixScheme {
		s, _, err := scheme.Plan(&frame.Header{Scheme: t.Mode.Scheme})
		switch {
		case s == nil:
			return nil, err
		case s.Antennas > 1 || s.SourceAgain:
			return nil, fmt.Errorf("the two-way link uses one antenna at each node, and %s needs %d: leave out --scheme", s.Name, s.Antennas)
		}
		return []*scheme.Scheme{s}, nil
	}
	first := func(has func(*scheme.Scheme) bool) *scheme.Scheme {
		s, _, _ := scheme.Lookup(scheme.NamesWhere(has)[0]) // the name came from the table
		return s
	}
	return []*scheme.Scheme{
		first(func(s *scheme.Scheme) bool { return s.MaxRelays == 0 }),
		first(func(s *scheme.Scheme) bool { return s.Decodes && s.Antennas == 1 && s.OwnSlots == t.halfDuplex() }),
	}, nil
}

// options lists the modes to choose from.
func (t *Terms) options() (all []option, err error) {
	switch {
	case t.TurnaroundSamples < 1 || t.TurnaroundSamples > maxTurnaroundSamples:
		return nil, fmt.Errorf("the two-way link needs a turnaround of 1 to %d samples, and this is %d: change --turnaround",
			maxTurnaroundSamples, t.TurnaroundSamples)
	case t.GuardSamples > maxGuardSamples:
		return nil, fmt.Errorf("the two-way link tolerates a spread of at most %d samples: lower --max-delay", maxGuardSamples)
	case t.Batch < 1 || t.Batch > MaxFramesInFlight:
		return nil, fmt.Errorf("a batch cannot have %d frames: give --batch from 1 to %d", t.Batch, MaxFramesInFlight)
	case t.Mode.Relays < 0 || t.Mode.Relays > frame.MaxRelays:
		return nil, fmt.Errorf("there cannot be %d relays: give --relays from 1 to %d", t.Mode.Relays, frame.MaxRelays)
	}
	schemes, err := t.schemes()
	if err != nil {
		return nil, err
	}
	for _, s := range schemes {
		_, id, _ := scheme.Lookup(s.Name)
		o := option{Mode{Scheme: id, Relays: 1}, s}
		if o.relayed() {
			o.Relays = cmp.Or(t.Mode.Relays, s.DefaultRelays)
		}
		before, refusal := len(all), errors.New("the modulation or the code is unknown")
		for o.Mod = dsp.BPSK; o.Mod <= dsp.QAM16; o.Mod++ {
			for o.FEC = frame.FECNone; o.FEC <= frame.FEC34; o.FEC++ {
				if t.FixMod && o.Mod != t.Mode.Mod || t.FixFEC && o.FEC != t.Mode.FEC {
					continue
				}
				h := o.header(leastFrameBytes, t.GuardSamples)
				if _, _, err := scheme.Plan(&h); err != nil {
					refusal = err
					continue
				}
				all = append(all, o)
			}
		}
		if len(all) == before {
			return nil, refusal
		}
	}
	return all, nil
}
