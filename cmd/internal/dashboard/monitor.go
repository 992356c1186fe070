package dashboard

import (
	"math"
	"sync"
	"time"

	"tandem/node"
	"tandem/scheme"
)

const (
	maxTransmitters = 5 // the source and four relays
	keptFrames      = 64
	keptSymbols     = 768
	symbolsPerFrame = 96
	// linkWindow is how far before the newest frame a transmitter still counts as heard.
	linkWindow = time.Second
)

// Monitor watches one node.
type Monitor struct {
	tap    *tap
	rateHz float64

	mu     sync.Mutex // the node only ever tries it
	recent recent
}

// recent holds the latest frames and symbols in rings. It is a plain value, so that a reader
// holds the lock for one copy.
type recent struct {
	frames            [keptFrames]frameRecord
	symbols           [keptSymbols]complex64
	nFrames, nSymbols uint64
	trace             trace
	// lastDelays holds each relay's delay when it was last heard with another.
	lastDelays [maxTransmitters]float64
}

type frameRecord struct {
	when             time.Time
	scheme, mod, fec string
	maxDelaySamples  int
	heard            [maxTransmitters]node.Arrival
	nHeard           int
}

// NewMonitor returns a monitor for a node whose radio runs at rateHz.
func NewMonitor(rateHz float64) *Monitor { return &Monitor{tap: newTap(rateHz), rateHz: rateHz} }

// Observer returns the callbacks for a node in the given role. They neither wait nor allocate.
func (m *Monitor) Observer(role Role) node.Observer {
	o := node.Observer{Frame: m.frame, Symbols: role == Destination}
	if role == Source {
		o.Sending = m.tap.feed
	} else {
		o.Samples = func(at int64, samples [][]complex64, _ bool) { m.tap.feed(at, samples) }
	}
	return o
}

// frame may pass over an event while a reader copies. Counts come from Totals, and stay exact.
func (m *Monitor) frame(e *node.Event) {
	if !m.mu.TryLock() {
		return
	}
	defer m.mu.Unlock()
	r := &m.recent
	r.trace.add(e)
	if e.Scheme == "" {
		return
	}
	f := &r.frames[r.nFrames%keptFrames]
	r.nFrames++
	f.when, f.scheme, f.mod, f.fec, f.maxDelaySamples = time.Now(), e.Scheme, e.Mod, e.FEC, e.MaxDelaySamples
	f.nHeard = copy(f.heard[:], e.Heard)
	for _, a := range f.heard[:f.nHeard] {
		if a.ID > 0 && a.ID < maxTransmitters && f.relays() > 1 && finite(a.DelaySamples) {
			r.lastDelays[a.ID] = a.DelaySamples
		}
	}
	step := (len(e.Symbols) + symbolsPerFrame - 1) / symbolsPerFrame
	for i := 0; i < len(e.Symbols); i += step {
		r.symbols[r.nSymbols%keptSymbols] = e.Symbols[i]
		r.nSymbols++
	}
}

// view is what the latest frames say about the network.
type view struct {
	Scheme          string `json:"scheme"`
	Mod             string `json:"mod"`
	FEC             string `json:"fec"`
	MaxDelaySamples int    `json:"max_delay_samples"`
	// Links holds each transmitter's latest arrival, with the SNRs averaged over linkWindow.
	Links []link `json:"links"`
	// Precoded is true when the symbols are mixtures, and so form no constellation.
	Precoded bool `json:"precoded"`
	// OwnSlots is true when relays take turns. MaxDelaySamples then includes the gap between slots.
	OwnSlots bool `json:"own_slots"`
	// NeedsAlignment is true when no guard helps. MaxDelaySamples is then 0.
	NeedsAlignment bool `json:"needs_alignment"`
	// Symbols holds I and Q in turn.
	Symbols []float32 `json:"symbols"`
}

type link struct {
	node.Arrival
	// Delays holds DelaySamples, oldest first, for the frames in which the most relays were heard. A
	// frame that lacks the earliest relay counts from another, and would make the rest seem early.
	Delays []float64 `json:"delays_samples"`
	// Compared is false if no such frame had this relay and another. DelaySamples is then the last
	// that was measured, or 0 if there was none.
	Compared bool `json:"compared"`
}

// view is empty if the newest frame came before since.
func (m *Monitor) view(since time.Time) view {
	m.mu.Lock()
	r := m.recent
	m.mu.Unlock()

	v := view{Links: []link{}, Symbols: []float32{}}
	newest := &r.frames[(r.nFrames+keptFrames-1)%keptFrames]
	if r.nFrames == 0 || newest.when.Before(since) {
		return v
	}
	v.Scheme, v.Mod, v.FEC, v.MaxDelaySamples = newest.scheme, newest.mod, newest.fec, newest.maxDelaySamples
	if s, _, err := scheme.Lookup(v.Scheme); err == nil {
		v.Precoded, v.OwnSlots, v.NeedsAlignment = s.Precoded, s.OwnSlots, s.NeedsAlignment
	}
	v.Links = r.links(newest.when.Add(-linkWindow))
	for _, s := range r.symbols[:min(r.nSymbols, keptSymbols)] {
		if i, q := float64(real(s)), float64(imag(s)); finite(i, q) {
			v.Symbols = append(v.Symbols, float32(math.Round(i*100)/100), float32(math.Round(q*100)/100))
		}
	}
	return v
}

// traced lists the latest frames of a destination.
func (m *Monitor) traced() []tracePoint {
	m.mu.Lock()
	t := m.recent.trace
	m.mu.Unlock()
	return t.points(m.rateHz)
}

func (f *frameRecord) relays() (n int) {
	for _, a := range f.heard[:f.nHeard] {
		if a.ID > 0 {
			n++
		}
	}
	return n
}

func (r *recent) links(since time.Time) []link {
	var sums [maxTransmitters]struct {
		link
		snr, firstHopSNR float64 // as power ratios
		frames           float64
	}
	var frames []*frameRecord
	mostRelays := 0
	for n := r.nFrames - min(r.nFrames, keptFrames); n < r.nFrames; n++ {
		if f := &r.frames[n%keptFrames]; !f.when.Before(since) {
			frames, mostRelays = append(frames, f), max(mostRelays, f.relays())
		}
	}
	for _, f := range frames {
		for _, a := range f.heard[:f.nHeard] {
			if a.ID < 0 || a.ID >= maxTransmitters || !finite(a.SNRdB, a.FirstHopSNRdB, a.LevelDB, a.CFOHz, a.DelaySamples) {
				continue
			}
			s := &sums[a.ID]
			s.Arrival = a
			s.frames++
			if f.relays() == mostRelays {
				s.Delays = append(s.Delays, math.Round(a.DelaySamples*100)/100)
			}
			s.snr += math.Pow(10, a.SNRdB/10)
			s.firstHopSNR += math.Pow(10, a.FirstHopSNRdB/10)
		}
	}
	links := []link{}
	for _, s := range sums {
		if s.frames == 0 {
			continue
		}
		s.SNRdB, s.FirstHopSNRdB = 10*math.Log10(s.snr/s.frames), 10*math.Log10(s.firstHopSNR/s.frames)
		s.DelaySamples, s.Compared = r.lastDelays[s.ID], s.ID > 0 && mostRelays > 1 && len(s.Delays) > 0
		if s.Compared {
			s.DelaySamples = s.Delays[len(s.Delays)-1]
		}
		if s.Delays == nil {
			s.Delays = []float64{}
		}
		links = append(links, s.link)
	}
	return links
}

// finite reports whether JSON can carry all the values.
func finite(values ...float64) bool {
	for _, v := range values {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return false
		}
	}
	return true
}
