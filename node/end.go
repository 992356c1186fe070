package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"tandem/frame"
	"tandem/node/internal/link"
	"tandem/radio"
	"tandem/scheme"
)

// Packets is the host's side of the two-way link. An End calls it on its own goroutine, so neither
// method may wait.
type Packets interface {
	// Next returns a packet of up to 65535 bytes to send, which lasts until the next call, or nil
	// if there is none now. An error stops the End.
	Next() ([]byte, error)
	// Deliver takes each packet from the other end, once and in order. It must copy what it keeps.
	Deliver(packet []byte)
}

// LinkFormat is the source's settings for both directions of the two-way link.
type LinkFormat struct {
	// Format's Scheme, Mod and FEC count only if they are fixed. Otherwise the link chooses them.
	// A Batch from 2 up is for half-duplex radios, and limits the frames in a turn.
	Format
	FixScheme, FixMod, FixFEC bool
}

// EndConfig sets up an End.
type EndConfig struct {
	// Source makes this end the source, which keeps the schedule. It is nil at the destination.
	Source   *LinkFormat
	Network  uint8 // in place of the format's
	Detector string
	Packets  Packets
	// Seed is for runs that must repeat. It must differ at each start, and 0 picks one at random.
	Seed     uint64
	Observer Observer
	// Changed, if set, is called when the link goes up or down. It must not block.
	Changed func(up bool)
}

// End is one end of the two-way link, which carries packets both ways and sends again what is lost.
type End struct{ role endRole }

// CheckLink makes the checks of NewEnd on a source's format, for use before a radio is opened.
func CheckLink(f LinkFormat, rateHz float64) error {
	terms, err := f.terms(rateHz)
	if err != nil {
		return err
	}
	return terms.Check()
}

func (f *LinkFormat) terms(rateHz float64) (link.Terms, error) {
	t := link.Terms{
		TurnaroundSamples: int(math.Ceil(f.Turnaround.Seconds() * rateHz)), GuardSamples: f.MaxDelaySamples, Batch: max(f.Batch, 1),
		Mode: link.Mode{Mod: f.Mod, FEC: f.FEC, Relays: f.Relays}, FixScheme: f.FixScheme, FixMod: f.FixMod, FixFEC: f.FixFEC,
	}
	if f.MaxDelaySamples < 0 {
		t.GuardSamples = defaultMaxDelaySamples
	}
	if f.AntennaSwitching {
		return t, errors.New("the two-way link uses one antenna at each node: leave out --antenna-switching")
	}
	var err error
	if f.FixScheme {
		_, t.Mode.Scheme, err = scheme.Lookup(f.Scheme)
	}
	return t, err
}

// NewEnd returns an end that sends and receives on r.
func NewEnd(r radio.Radio, cfg EndConfig) (*End, error) {
	info := r.Info()
	switch {
	case info.RxChannels == 0 || info.TxChannels == 0 || isFile(info):
		return nil, fmt.Errorf("%s cannot both send and receive, as each end of the two-way link must: use a transceiver or the virtual air", info.Name)
	case cfg.Source != nil && !info.Timed && cfg.Source.Batch < 2:
		return nil, fmt.Errorf("%s has no timestamps, so it needs time to turn round: give --preset hackrf", info.Name)
	case cfg.Packets == nil:
		return nil, errors.New("an end needs Packets")
	}
	d, err := NewDestination(r, DestinationConfig{Detector: cfg.Detector, Network: cfg.Network, Observer: cfg.Observer})
	if err != nil {
		return nil, err
	}
	linkConfig := link.EndConfig{
		Sends: frame.Return, Network: cfg.Network, RateHz: info.RateHz, Deliver: cfg.Packets.Deliver,
		Seed: cmp.Or(cfg.Seed, rand.Uint64()), //nolint:gosec // it guards nothing
	}
	d.direction = frame.Forward
	if cfg.Source != nil {
		linkConfig.Sends, d.direction = frame.Forward, frame.Return
		if linkConfig.Terms, err = cfg.Source.terms(info.RateHz); err != nil {
			return nil, err
		}
	}
	e := &End{endRole{Destination: d, cfg: cfg, sends: linkConfig.Sends, builder: newFrameBuilder()}}
	d.finished = e.role.hear
	if e.role.link, err = link.NewEnd(linkConfig); err != nil {
		return nil, err
	}
	return e, nil
}

// Run carries packets until the context or the radio's input ends. It does not close the radio.
func (e *End) Run(ctx context.Context) error {
	return unlessStopped(ctx, e.role.listen(ctx, &e.role))
}

// Totals returns the counts so far, with Link set. It is safe from any goroutine, as is Diagnosis.
func (e *End) Totals() Totals {
	t := e.role.Totals()
	e.role.mu.Lock()
	status := e.role.status
	e.role.mu.Unlock()
	t.Link = describeLink(&status, e.role.info.RateHz)
	return t
}

// Diagnosis says what was seen and what to try, or is empty once the other end has been heard.
func (e *End) Diagnosis() string {
	t := e.role.Totals()
	e.role.mu.Lock()
	explained := e.role.clues.reason != ""
	e.role.mu.Unlock()
	if e.role.cfg.Source == nil || explained || t.FramesSent == 0 || t.FramesOK+t.FramesBadPayload+t.FramesForeign > 0 {
		return e.role.Diagnosis()
	}
	return "the destination has not answered: check that it runs with --tun, that every node has the same --network, " +
		"--freq and --rate, and the gains both ways"
}
