package scheme

import (
	"fmt"
	"slices"
	"strings"

	"tandem/frame"
	"tandem/sync"
)

// table gives each scheme its number in the header. A number never changes.
var table = [16]*Scheme{
	0: direct,
	1: trOFDM,
	2: diffOFDM,
	3: combinedOFDM,
	4: otpDF,
	5: infixSC,
	6: otAF,
	7: otSDF,
	8: ntAF,
	9: ntSDF,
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
	// penaltyDB is how much more SNR a frame needs than in direct, on a channel that does not fade.
	penaltyDB float64

	// bodies returns the lengths of the source's body and of a relay's.
	bodies func(h *frame.Header) (sourceSamples, relaySamples int)
	// check, if set, refuses what only this scheme cannot do.
	check     func(h *frame.Header) error
	newWorker func() Worker
}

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
func Names() (names []string) {
	for _, s := range table {
		if s != nil {
			names = append(names, s.Name)
		}
	}
	return names
}

// Detectors lists the detectors that a destination can be asked to use.
func Detectors() []string { return []string{"fast", "ml", "ml-all-samples"} }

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
	s := table[int(h.Scheme)%len(table)]
	if s == nil {
		return nil, frame.Layout{}, fmt.Errorf("scheme number %d is unknown: upgrade this node to the source's version", h.Scheme)
	}
	if s.check != nil {
		if err := s.check(h); err != nil {
			return s, frame.Layout{}, err
		}
	}
	if s.MaxRelays > 0 && h.Relays > s.MaxRelays {
		return s, frame.Layout{}, fmt.Errorf("%s takes at most %d relays: lower --relays, or use otp-df for up to %d",
			s.Name, s.MaxRelays, frame.MaxRelays)
	}
	l := s.layout(h)
	if longest := max(l.SourceSamples(), l.BurstSamples(1)); longest > frame.MaxBurstSamples {
		return s, l, fmt.Errorf("a burst of %s would be %d samples long, and the limit is %d: "+
			"lower --frame-bytes or --max-delay, or use otp-df, whose guard costs no burst length",
			s.Name, longest, frame.MaxBurstSamples)
	}
	return s, l, nil
}

func (s *Scheme) layout(h *frame.Header) frame.Layout {
	l := frame.Layout{Senders: min(h.Relays, s.MaxRelays), SpreadSamples: h.SpreadSamples, OwnSlots: s.OwnSlots}
	if l.SourceAgain = s.SourceAgain; l.SourceAgain {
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
