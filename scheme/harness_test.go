package scheme

import (
	"bytes"
	"math"
	"math/rand/v2"
	"testing"

	"tandem/dsp"
	"tandem/frame"
	"tandem/sync"
)

// trial carries one frame through a scheme's worker, on links that join antenna to antenna.
type trial struct {
	*testing.T
	header  frame.Header
	scheme  *Scheme
	layout  frame.Layout
	worker  Worker
	payload []byte
	rng     *rand.Rand
}

func newTrial(t *testing.T, name string, h frame.Header) *trial {
	t.Helper()
	s, id, err := Lookup(name)
	if err != nil {
		t.Fatal(err)
	}
	h.Scheme, h.SpreadSamples = id, 32
	if s.OwnSlots {
		h.SpreadSamples = s.layout(&h).BurstSamples(1) + 200
	}
	_, layout, err := Plan(&h)
	if err != nil {
		t.Fatal(err)
	}
	r := &trial{T: t, header: h, scheme: s, layout: layout, worker: s.newWorker(), rng: rand.New(rand.NewPCG(1, 1))}
	for range h.PayloadBytes {
		r.payload = append(r.payload, byte(r.rng.Uint32()))
	}
	return r
}

func (r *trial) silence(samples int) (x [][]complex64) {
	for range r.scheme.Antennas {
		x = append(x, make([]complex64, samples))
	}
	return x
}

// burst returns a sender's beacon, and the body that write gives.
func (r *trial) burst(h *frame.Header, write func(body [][]complex64)) [][]complex64 {
	x := r.silence(r.layout.BurstSamples(h.Sender))
	var body [][]complex64
	for a := range x {
		body = append(body, x[a][r.layout.BodyAt(h.Sender):])
	}
	write(body)
	frame.NewModulator().Beacon(x[0][:frame.BeaconSamples], h)
	return x
}

// source returns the source's burst as a sender: 0, or the last of the relays' slot.
func (r *trial) source(sender int) [][]complex64 {
	h := r.header
	h.Sender = sender
	return r.burst(&h, func(body [][]complex64) { r.worker.Send(body, &h, r.payload) })
}

// relay returns the burst of a relay that hears the source at an SNR.
func (r *trial) relay(id int, snrDB float64) [][]complex64 {
	heard := r.hear(snrDB, r.source(0))[0]
	h := r.header
	h.Sender, h.HeardSNRdB = id, int(math.Round(heard.SNRdB()))
	return r.burst(&h, func(body [][]complex64) {
		var sends bool
		h.NoiseDB, sends = new(Forwarder).Forward(r.worker, body, id, heard)
		if !sends {
			r.Fatalf("relay %d stays silent", id)
		}
	})
}

// slot returns the bursts of everyone in the relays' slot.
func (r *trial) slot(snrDB float64) (bursts [][][]complex64) {
	for id := 1; id <= r.header.Relays; id++ {
		bursts = append(bursts, r.relay(id, snrDB))
	}
	if r.scheme.SourceAgain {
		bursts = append(bursts, r.source(r.layout.Senders))
	}
	return bursts
}

// hear puts bursts in their places in a slot, each 6 samples later than the last if the scheme
// allows that, and finds them.
func (r *trial) hear(snrDB float64, bursts ...[][]complex64) (heard []*sync.Burst) {
	const margin = 1000
	late := 6
	if r.scheme.NeedsAlignment {
		late = 0
	}
	air := r.silence(r.layout.SourceSamples() + r.layout.SlotSamples() + 3*margin)
	stream := sync.NewStream(len(air))
	finder := sync.NewFinder(stream)
	space := stream.Space(len(air[0]))
	noiseRMS := frame.Level * math.Pow(10, -snrDB/20) / math.Sqrt2
	for a, x := range air {
		for i, b := range bursts {
			dsp.AddScaled(x[margin+r.layout.BeaconAt(i+1)+late*i:][:len(b[a])], b[a], 1)
		}
		for n, v := range x {
			space[a][n] = v + complex64(complex(noiseRMS*r.rng.NormFloat64(), noiseRMS*r.rng.NormFloat64()))
		}
	}
	stream.Commit(len(air[0]))
	for len(heard) < len(bursts) {
		b := new(sync.Burst)
		switch finder.Next(b, math.MaxInt64) {
		case sync.Found:
			heard = append(heard, b)
		case sync.NeedSamples:
			r.Fatalf("found %d of %d bursts", len(heard), len(bursts))
		default:
		}
	}
	return heard
}

// decodes reports whether the evidence gives the payload, and fails if it gives another.
func (r *trial) decodes(e *Evidence) bool {
	got := make([]byte, len(r.payload))
	ok := r.worker.Decode(got, e, &r.header)
	if ok && !bytes.Equal(got, r.payload) {
		r.Fatal("a wrong payload passed")
	}
	return ok
}
