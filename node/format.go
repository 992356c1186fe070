package node

import (
	"errors"
	"fmt"
	"math"
	"time"

	"tandem/dsp"
	"tandem/frame"
	"tandem/node/internal/link"
	"tandem/scheme"
)

// Format is what a source announces in each header.
type Format struct {
	Scheme string
	Mod    dsp.Modulation
	FEC    frame.FEC
	// Relays is 1 to frame.MaxRelays, or 0 for the scheme's default.
	Relays int
	// MaxDelaySamples is the spread in the relays' arrival to tolerate, or negative for the default.
	MaxDelaySamples int
	// Turnaround is the time allowed to a relay. Zero is the least possible, which suits files alone.
	Turnaround time.Duration
	// Batch, from 2 up, is the number of frames sent back to back before the source falls silent
	// for the relays. Otherwise source and relays alternate frame by frame.
	Batch int
	// A source with four antennas sends the second burst of an nt scheme from the last two.
	// AntennaSwitching insists on that, and FixedAntennas declines it.
	AntennaSwitching, FixedAntennas bool
	// Network keeps benches on one carrier apart. Any but 0 makes the source send format version 2.
	Network uint8
}

const defaultMaxDelaySamples = 8

// plan is a Format worked out for one payload size. Frames go in cycles: a batch of source bursts,
// then a stretch for the relays.
type plan struct {
	header frame.Header // without what changes from frame to frame
	scheme *scheme.Scheme
	batch  int

	sourceStep, relayStep int // between the bursts of a batch
	relaysAt              int // from the cycle's start to the slot for its first frame
	period                int // from one cycle's start to the next one's
	busy                  int // from the cycle's start until its last relay is done
}

// pipelined reports whether a cycle starts before the last one's frame has been forwarded.
func (p *plan) pipelined() bool { return p.busy > p.period }

func newPlan(f Format, payloadBytes int, rateHz float64, txChannels int) (p plan, err error) {
	err = p.set(f, payloadBytes, rateHz, txChannels)
	return p, err
}

// set is newPlan without an allocation.
func (p *plan) set(f Format, payloadBytes int, rateHz float64, txChannels int) error {
	s, id, err := scheme.Lookup(f.Scheme)
	if err != nil {
		return err
	}
	if err := f.check(s, payloadBytes, rateHz, txChannels); err != nil {
		return err
	}
	*p = plan{scheme: s, batch: max(f.Batch, 1)}
	p.header = frame.Header{
		Scheme: id, Mod: f.Mod, FEC: f.FEC, Relays: f.Relays,
		Switching:    s.SourceAgain && txChannels >= 2*s.Antennas && !f.FixedAntennas,
		PayloadBytes: payloadBytes, Network: f.Network,
	}
	p.header.SetSpread(f.MaxDelaySamples)
	if f.Relays == 0 || s.MaxRelays == 0 {
		p.header.Relays = max(s.DefaultRelays, 1)
	}
	if f.MaxDelaySamples < 0 || s.MaxRelays == 0 {
		p.header.SpreadSamples = defaultMaxDelaySamples
	}
	_, layout, err := scheme.Plan(&p.header)
	if err != nil {
		return err
	}
	p.schedule(layout, int(math.Ceil(f.Turnaround.Seconds()*rateHz)), rateHz)
	mostOffset, mostSpread := p.header.Limits()
	switch {
	case p.header.SpreadSamples > mostSpread:
		return fmt.Errorf("a relay's slot would be %d samples long, and the limit is %d: lower --max-delay or --batch",
			p.header.SpreadSamples, mostSpread)
	case p.relaysAt+p.batch*p.relayStep > mostOffset:
		return fmt.Errorf("the relays would answer over %d samples after the source: lower --turnaround or --batch", mostOffset)
	case p.busy/p.period >= link.MaxFramesInFlight:
		return fmt.Errorf("a turnaround of %v holds over %d frames of this size: lower --turnaround or raise --frame-bytes",
			f.Turnaround, link.MaxFramesInFlight)
	}
	return nil
}

func (f Format) check(s *scheme.Scheme, payloadBytes int, rateHz float64, txChannels int) error {
	const maxTurnaround = time.Minute
	switch {
	case payloadBytes < 1 || payloadBytes > frame.MaxPayloadBytes:
		return fmt.Errorf("a frame cannot hold %d bytes: give --frame-bytes from 1 to %d", payloadBytes, frame.MaxPayloadBytes)
	case f.Mod > dsp.QAM16 || f.FEC > frame.FEC34:
		return errors.New("the modulation or the code is unknown: use the constants of dsp and frame")
	case f.Relays < 0 || f.Relays > frame.MaxRelays:
		return fmt.Errorf("there cannot be %d relays: give --relays from 1 to %d", f.Relays, frame.MaxRelays)
	case f.MaxDelaySamples > frame.MaxSpreadSamples:
		return fmt.Errorf("--max-delay %d is too long: the limit is %d samples", f.MaxDelaySamples, frame.MaxSpreadSamples)
	case f.Turnaround < 0 || f.Turnaround > maxTurnaround:
		return fmt.Errorf("a turnaround of %v is impossible: give --turnaround from 0 to %v", f.Turnaround, maxTurnaround)
	case f.Turnaround > 0 && !(rateHz > 0):
		return errors.New("a turnaround needs the sample rate: give --rate")
	case f.Batch < 0 || f.Batch > link.MaxFramesInFlight:
		return fmt.Errorf("a batch cannot have %d frames: give --batch from 1 to %d", f.Batch, link.MaxFramesInFlight)
	case f.AntennaSwitching && !s.SourceAgain:
		return fmt.Errorf("%s has no antenna switching, since its source sends once: leave out --antenna-switching, or use nt-af or nt-sdf", s.Name)
	case f.AntennaSwitching && f.FixedAntennas:
		return errors.New("the antennas cannot both switch and stay fixed: set one of AntennaSwitching and FixedAntennas")
	case f.AntennaSwitching && txChannels < 2*s.Antennas:
		return fmt.Errorf("antenna switching needs %d antennas at the source, and this radio has %d: give --channels %[1]d, or leave out --antenna-switching",
			2*s.Antennas, txChannels)
	case txChannels < s.Antennas:
		return fmt.Errorf("%s needs %d antennas at every node, and this radio has %d: give --channels %[2]d, or use a one-antenna scheme such as tr-ofdm",
			s.Name, s.Antennas, txChannels)
	}
	return nil
}

// schedule lays out a cycle. A turnaround costs latency and not throughput: source and relay slots
// alternate on a grid, and a frame takes the first relay slot after its turnaround.
func (p *plan) schedule(layout frame.Layout, turnaroundSamples int, rateHz float64) {
	gap := link.GapSamples(turnaroundSamples+layout.SourceSamples()+layout.RelayBodySamples, turnaroundSamples > 0, rateHz)
	p.sourceStep = link.OnGrid(layout.SourceSamples() + gap)
	if layout.Senders == 0 {
		p.batch, p.period, p.busy = 1, p.sourceStep, p.sourceStep
		return
	}

	p.relayStep = link.OnGrid(layout.SlotSamples() + gap)
	relaySamples := p.batch * p.relayStep
	if layout.OwnSlots {
		p.relayStep = link.OnGrid(layout.BurstSamples(1) + gap)
		p.header.SetSpread(link.OnGrid(p.batch*p.relayStep + layout.SpreadSamples))
		relaySamples = link.OnGrid(layout.Senders * p.header.SpreadSamples)
	}
	p.relaysAt = p.batch * p.sourceStep
	p.period = p.relaysAt + relaySamples
	if p.batch > 1 {
		// Half-duplex relays need the turnaround again, to get back to listening.
		p.relaysAt += link.OnGrid(turnaroundSamples)
		p.period += 2 * link.OnGrid(turnaroundSamples)
		p.busy = p.period
		return
	}
	if short := turnaroundSamples - (p.sourceStep - layout.SourceSamples()); short > 0 {
		p.relaysAt += (short + p.period - 1) / p.period * p.period
	}
	p.busy = p.relaysAt + relaySamples
}
