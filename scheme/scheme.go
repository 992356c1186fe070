package scheme

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"tandem/dsp"
	"tandem/frame"
	"tandem/sync"
)

// table gives each scheme its number in the header. A number never changes.
var table = [16]*Scheme{
	0:  direct,
	1:  trOFDM,
	2:  diffOFDM,
	3:  combinedOFDM,
	4:  otpDF,
	5:  infixSC,
	6:  otAF,
	7:  otSDF,
	8:  ntAF,
	9:  ntSDF,
	10: dfOFDM,
	11: alamoutiSC,
}

// Scheme describes a relaying scheme.
type Scheme struct {
	Name string
	// Antennas is the number that each node needs.
	Antennas int
	// MaxRelays is zero for a scheme that has no relay.
	DefaultRelays, MaxRelays int
	// OwnSlots is true when each relay has a slot of its own, and false when they send together.
	OwnSlots bool
	// SourceAgain is true when the source sends a second burst, together with the relays.
	SourceAgain bool
	// Decodes is true when relays decode the payload, and stay silent if its CRC fails.
	Decodes bool
	// Precoded is true when Evidence.Symbols holds mixtures of data symbols, and so no constellation.
	Precoded bool
	// NeedsAlignment is true when the relays must arrive within a fraction of a symbol of each
	// other, whatever spread the header allows.
	NeedsAlignment bool
	// detectors is set if a destination has a choice. It includes defaultDetector.
	detectors []string
	// penaltyDB is how much more SNR a frame needs than in direct, on a channel that does not fade.
	penaltyDB float64

	// bodies returns the lengths of the source's body and of a relay's.
	bodies func(h *frame.Header) (sourceSamples, relaySamples int)
	// check, if set, refuses what only this scheme cannot do.
	check     func(h *frame.Header) error
	newWorker func() Worker
}

const defaultDetector = "ml"

// Detectors lists the detectors that a destination has for this scheme.
func (s *Scheme) Detectors() []string {
	if s.detectors == nil {
		return []string{defaultDetector}
	}
	return slices.Clone(s.detectors)
}

// NeedsDirectPath reports whether the scheme is meant for a destination that hears the source.
func (s *Scheme) NeedsDirectPath() bool { return s.MaxRelays == 0 || s.Antennas > 1 || s.SourceAgain }

// Worker does a scheme's work on one frame after another, without allocating once it has seen
// the largest. Bodies come as one slice for each antenna, of the length in the Layout. A Worker
// serves one goroutine, and is given only headers that Plan accepts.
type Worker interface {
	// Send writes the source's body: that of its second burst if the header's Sender is not 0.
	Send(body [][]complex64, h *frame.Header, payload []byte)

	// Forward writes a relay's body from the source's burst, without a carrier offset. A relay
	// that amplifies multiplies by gain. The result is false if the relay must stay silent.
	Forward(body [][]complex64, id int, heard *sync.Burst, gain float32) bool

	// Direct adds what the source's own burst says to a frame's evidence.
	Direct(e *Evidence, heard *sync.Burst)

	// Relayed adds what relays' bursts say: all that were heard of those sent together, or one.
	Relayed(e *Evidence, heard []*sync.Burst)

	// Decode fills payload from the evidence so far, and reports whether it passes its CRC.
	Decode(payload []byte, e *Evidence, h *frame.Header) bool
}

// NoiseSounder is a Worker that sets a relay's gains itself, and so the header's NoiseDB.
type NoiseSounder interface {
	// ForwardedNoiseDB returns NoiseDB for the body that Forward last wrote.
	ForwardedNoiseDB() int
}

// Names lists the schemes.
func Names() []string { return NamesWhere(func(*Scheme) bool { return true }) }

// NamesWhere lists the schemes that have a property, in the order of their numbers.
func NamesWhere(has func(*Scheme) bool) (names []string) {
	for _, s := range table {
		if s != nil && has(s) {
			names = append(names, s.Name)
		}
	}
	return names
}

// Detectors lists the detectors that a destination can be asked to use.
func Detectors() (names []string) {
	for _, s := range table {
		if s != nil {
			names = append(names, s.Detectors()...)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// Lookup finds a scheme by name, and returns its number in the header too.
func Lookup(name string) (*Scheme, uint8, error) {
	id := slices.IndexFunc(table[:], func(s *Scheme) bool { return s != nil && strings.EqualFold(s.Name, name) })
	if id < 0 {
		return nil, 0, fmt.Errorf("there is no scheme %q: choose from %s", name, strings.Join(Names(), ", "))
	}
	return table[id], uint8(id), nil
}

// Plan returns a header's scheme and layout, or says why no such frame can be sent.
func Plan(h *frame.Header) (*Scheme, frame.Layout, error) {
	if int(h.Scheme) >= len(table) || table[h.Scheme] == nil {
		return nil, frame.Layout{}, fmt.Errorf("scheme number %d is unknown: upgrade this node to the source's version", h.Scheme)
	}
	s := table[h.Scheme]
	if err := s.checkFields(h); err != nil {
		return s, frame.Layout{}, err
	}
	if s.check != nil {
		if err := s.check(h); err != nil {
			return s, frame.Layout{}, err
		}
	}
	if s.MaxRelays > 0 && h.Relays > s.MaxRelays {
		roomiest := NamesWhere(func(other *Scheme) bool { return other.MaxRelays == frame.MaxRelays })
		return s, frame.Layout{}, fmt.Errorf("%s takes at most %d relays: lower --relays, or use %s for up to %d",
			s.Name, s.MaxRelays, roomiest[0], frame.MaxRelays)
	}
	l := s.layout(h)
	if longest := max(l.SourceSamples(), l.BurstSamples(1)); longest > frame.MaxBurstSamples {
		takingTurns := NamesWhere(func(other *Scheme) bool { return other.OwnSlots })
		return s, l, fmt.Errorf("a burst of %s would be %d samples long, and the limit is %d: "+
			"lower --frame-bytes or --max-delay, or use %s, whose guard costs no burst length",
			s.Name, longest, frame.MaxBurstSamples, takingTurns[0])
	}
	return s, l, nil
}

// checkFields refuses values that no header on the air can hold.
func (s *Scheme) checkFields(h *frame.Header) error {
	switch {
	case h.Mod > dsp.QAM16 || h.FEC > frame.FEC34:
		return errors.New("the modulation or the code is unknown: use the constants of dsp and frame")
	case h.PayloadBytes < 1 || h.PayloadBytes > frame.MaxPayloadBytes:
		return fmt.Errorf("a header cannot announce %d bytes: give 1 to %d", h.PayloadBytes, frame.MaxPayloadBytes)
	case s.MaxRelays > 0 && (h.Relays < 1 || h.Relays > frame.MaxRelays):
		return fmt.Errorf("a header cannot announce %d relays: give 1 to %d", h.Relays, frame.MaxRelays)
	case h.SpreadSamples < 0 || h.SpreadSamples > frame.MaxSpreadSamples:
		return fmt.Errorf("a header cannot announce a spread of %d samples: give 0 to %d", h.SpreadSamples, frame.MaxSpreadSamples)
	}
	return nil
}

func (s *Scheme) layout(h *frame.Header) frame.Layout {
	l := frame.Layout{Senders: min(h.Relays, s.MaxRelays), SpreadSamples: h.SpreadSamples, OwnSlots: s.OwnSlots, SourceAgain: s.SourceAgain}
	if l.SourceAgain {
		l.Senders++
	}
	l.SourceBodySamples, l.RelayBodySamples = s.bodies(h)
	return l
}

func layoutOf(h *frame.Header) frame.Layout { return table[h.Scheme].layout(h) }

// Workers makes each scheme's Worker when it is first needed. The zero value is ready to use.
type Workers struct{ made [len(table)]Worker }

// For returns the worker for a header that Plan accepts.
func (w *Workers) For(h *frame.Header) Worker {
	if w.made[h.Scheme] == nil {
		w.made[h.Scheme] = table[h.Scheme].newWorker()
	}
	return w.made[h.Scheme]
}
