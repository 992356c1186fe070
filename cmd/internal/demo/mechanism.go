package demo

import (
	"math"
	"math/cmplx"
	"slices"
	"sync"
	"sync/atomic"

	"tandem/cmd/internal/dashboard"
	"tandem/dsp"
	"tandem/frame"
	"tandem/node"
	"tandem/scheme"
)

const (
	// probeEvery frames, one is caught: over a second apart, which is long enough to look at it.
	probeEvery = 64
	// ringSamples outlasts the turnaround, after which a relay sends what it heard.
	ringSamples = 1 << 18
	// shownSymbol is the first OFDM symbol that carries data.
	shownSymbol = frame.SegmentSymbols
)

// probe catches a pair of blocks on its way into a relay, and on its way out.
type probe struct {
	id     int
	format atomic.Pointer[node.Format] // the source's

	// These belong to the relay's goroutine.
	ring      []complex64
	ringEnd   int64
	lastBurst []complex64

	mu     sync.Mutex
	caught []catch // the last two, since another relay may be a frame behind
}

type catch struct {
	scheme      *scheme.Scheme
	seq         int64
	heard, sent pair
	blocks      []dashboard.Block
}

func newProbe(id int, format node.Format) *probe {
	p := &probe{id: id, ring: make([]complex64, ringSamples)}
	p.format.Store(&format)
	return p
}

func (p *probe) observer() node.Observer {
	return node.Observer{
		Samples: p.hear,
		Sending: func(_ int64, samples [][]complex64) { p.lastBurst = append(p.lastBurst[:0], samples[0]...) },
		Frame:   p.frame,
	}
}

func (p *probe) hear(at int64, samples [][]complex64, _ bool) {
	for rest := samples[0]; len(rest) > 0; {
		n := copy(p.ring[at&(ringSamples-1):], rest)
		rest, at = rest[n:], at+int64(n)
	}
	p.ringEnd = at
}

// frame follows Sending for the same burst.
func (p *probe) frame(e *node.Event) {
	if e.Result != node.Forwarded || e.Seq%probeEvery != 0 {
		return
	}
	s, layout, err := layoutOf(p.format.Load())
	if err != nil || s.Name != e.Scheme || layout.BurstSamples(p.id) != len(p.lastBurst) {
		return // the frame left the source before the format changed
	}
	from := e.AtSample + frame.BeaconSamples + shownSymbol*frame.SymbolSamples - slackSamples
	if p.ringEnd-from > ringSamples {
		return
	}
	around := make([]complex64, 2*frame.SymbolSamples+2*slackSamples)
	for i := range around {
		around[i] = p.ring[(from+int64(i))&(ringSamples-1)]
	}
	// A relay that copies blocks sends as many as it heard, which gives the length of its prefix.
	size := max(frame.SymbolSamples, layout.RelayBodySamples/(layout.SourceBodySamples/frame.SymbolSamples))
	body := p.lastBurst[layout.BodyAt(p.id):]
	at := min(shownSymbol*size, len(body)-2*size)
	if at < 0 {
		return
	}
	c := catch{scheme: s, seq: e.Seq, sent: pair{slices.Clone(body[at:][:2*size]), size - blockSamples}}
	for _, x := range [][]complex64{around, c.sent.samples} {
		dsp.Mix(x, x, 0, -e.Heard[0].CFOHz/rateHz)
	}
	c.heard, c.blocks = explain(c.sent, around)
	if s.Decodes { // a new waveform may resemble the old, but is no copy of it
		c.blocks = nil
	}

	p.mu.Lock()
	defer p.mu.Unlock()
	p.caught = append([]catch{c}, p.caught[:min(1, len(p.caught))]...)
}

// layoutOf works out the bursts of a frame in a format.
func layoutOf(f *node.Format) (*scheme.Scheme, frame.Layout, error) {
	_, id, err := scheme.Lookup(f.Scheme)
	if err != nil {
		return nil, frame.Layout{}, err
	}
	h := frame.Header{Scheme: id, Mod: f.Mod, FEC: f.FEC, Relays: f.Relays, PayloadBytes: frameBytes}
	h.SetSpread(f.MaxDelaySamples)
	return scheme.Plan(&h)
}

// catches returns them newest first. The slice is never changed.
func (p *probe) catches() []catch {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.caught
}

// mechanism shows the frame that most of the relays on the air have caught, and of those the newest.
// It has no waveforms until there is one of the present scheme.
func (d *Demo) mechanism() *dashboard.Mechanism {
	s := d.current()
	bySeq := map[int64][]relayCatch{}
	for _, p := range d.both.probes {
		for _, c := range p.catches() {
			if c.scheme == s.scheme() && value[bool](s, relayName(p.id)) {
				bySeq[c.seq] = append(bySeq[c.seq], relayCatch{p.id, c})
			}
		}
	}
	m := &dashboard.Mechanism{
		Scheme: s.scheme().Name, Decodes: s.scheme().Decodes, NeedsAlignment: s.scheme().NeedsAlignment, Sent: []dashboard.Waveform{},
	}
	var shown []relayCatch
	for seq, catches := range bySeq {
		if len(catches) > len(shown) || len(catches) == len(shown) && seq > m.Seq {
			m.Seq, shown = seq, catches
		}
	}
	if shown == nil {
		return m
	}
	heard := shown[0].heard
	m.Heard = waveform(shown[0].id, heard.samples, 1, nil)
	for i := range shown[0].blocks {
		m.Heard.Blocks = append(m.Heard.Blocks,
			dashboard.Block{At: heard.at(i), Samples: blockSamples, PrefixSamples: heard.prefix, Source: i, Factor: "1"})
	}
	for _, c := range shown {
		// Each relay heard the source at a phase of its own. Taking it out lets the eye compare.
		turn := complex128(1)
		if c.blocks != nil {
			turn = cmplx.Conj(referencePhase(c.sent, heard, c.blocks))
		}
		m.Sent = append(m.Sent, waveform(c.id, c.sent.samples, turn, c.blocks))
	}
	return m
}

type relayCatch struct {
	id int
	catch
}

func waveform(id int, samples []complex64, turn complex128, blocks []dashboard.Block) dashboard.Waveform {
	w := dashboard.Waveform{Relay: id, Blocks: append([]dashboard.Block{}, blocks...)}
	rms := math.Sqrt(float64(dsp.Energy(samples))/float64(len(samples))) + 1e-30
	for _, x := range samples {
		hundredths := complex128(x) * turn * complex(100/rms, 0)
		w.I = append(w.I, float32(math.Round(real(hundredths))/100))
		w.Q = append(w.Q, float32(math.Round(imag(hundredths))/100))
	}
	return w
}
