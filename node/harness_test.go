package node

import (
	"bytes"
	"context"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"tandem/channel"
	"tandem/dsp"
	"tandem/frame"
	"tandem/radio"
)

const (
	testRateHz = 2e6
	testFreqHz = 915e6
)

// tape is a radio on slices. It reads in, and collects what is sent in out.
type tape struct {
	info     radio.Info
	in, out  [][]complex64
	bursts   [][2]int // start and end of each burst sent
	readSize int
	gaps     map[int]int // index of in → samples lost just before it, and reported
	index    int
	lost     int
	promised int64
}

func newTape(in [][]complex64, txChannels int) *tape {
	return &tape{
		info: radio.Info{Name: "tape", RateHz: testRateHz, FreqHz: testFreqHz, RxChannels: len(in), TxChannels: txChannels, Timed: true},
		in:   in, out: make([][]complex64, txChannels), readSize: math.MaxInt32,
	}
}

func (t *tape) Info() radio.Info   { return t.info }
func (t *tape) Earliest() int64    { return t.promised }
func (t *tape) Stats() radio.Stats { return radio.Stats{} }
func (t *tape) Close() error       { return nil }

func (t *tape) Read(_ context.Context, dst [][]complex64) (radio.Block, error) {
	n := min(len(dst[0]), t.readSize, len(t.in[0])-t.index)
	if n == 0 {
		return radio.Block{}, io.EOF
	}
	for at := range t.gaps {
		if at > t.index {
			n = min(n, at-t.index)
		}
	}
	t.lost += t.gaps[t.index]
	block := radio.Block{At: int64(t.index + t.lost), N: n, Overflow: t.gaps[t.index] > 0}
	for a := range dst {
		copy(dst[a], t.in[a][t.index:][:n])
	}
	t.index += n
	return block, nil
}

func (t *tape) Send(ctx context.Context, b radio.Burst) error {
	if b.At < t.promised {
		return radio.ErrLate
	}
	end := b.At + int64(len(b.Samples[0]))
	err := t.Silence(ctx, end)
	for a, x := range b.Samples {
		copy(t.out[a][b.At:], x)
	}
	t.bursts = append(t.bursts, [2]int{int(b.At), int(end)})
	return err
}

func (t *tape) Silence(_ context.Context, until int64) error {
	if until > t.promised {
		for a := range t.out {
			t.out[a] = append(t.out[a], make([]complex64, until-t.promised)...)
		}
		t.promised = until
	}
	return nil
}

// payloadList feeds a source, calling before, if set, ahead of each payload.
type payloadList struct {
	left   [][]byte
	before func()
}

func (p *payloadList) Next(context.Context) ([]byte, error) {
	if len(p.left) == 0 {
		return nil, io.EOF
	}
	if p.before != nil {
		p.before()
	}
	next := p.left[0]
	p.left = p.left[1:]
	return next, nil
}

func randomPayloads(seed uint64, count, size int) [][]byte {
	rng := rand.New(rand.NewPCG(seed, 1))
	payloads := make([][]byte, count)
	for i := range payloads {
		for range size {
			payloads[i] = append(payloads[i], byte(rng.Uint32()))
		}
	}
	return payloads
}

func format(scheme string) Format {
	return Format{Scheme: scheme, Mod: dsp.QPSK, FEC: frame.FEC12, MaxDelaySamples: -1}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func runSource(t testing.TB, f Format, payloads [][]byte) *tape {
	t.Helper()
	out := newTape(nil, 1)
	longest := slices.MaxFunc(payloads, func(a, b []byte) int { return len(a) - len(b) })
	s, err := NewSource(out, SourceConfig{Format: f, FrameBytes: len(longest), Payloads: &payloadList{left: payloads}})
	must(t, err)
	must(t, s.Run(context.Background()))
	return out
}

// outcome is what a relay or a destination made of its input.
type outcome struct {
	payloads  [][]byte
	events    []Event
	totals    Totals
	diagnosis string
}

func (o *outcome) Write(p []byte) (int, error) {
	o.payloads = append(o.payloads, slices.Clone(p))
	return len(p), nil
}

func (o *outcome) observer() Observer {
	return Observer{Frame: func(e *Event) {
		kept := *e
		kept.Heard, kept.Payload, kept.Symbols = slices.Clone(e.Heard), nil, nil
		o.events = append(o.events, kept)
	}}
}

// arrived returns the index of each payload delivered, and fails if any is wrong, repeated or out of order.
func (o *outcome) arrived(t testing.TB, sent [][]byte) (indexes []int) {
	t.Helper()
	next := 0
	for _, p := range o.payloads {
		i := slices.IndexFunc(sent[next:], func(s []byte) bool { return bytes.Equal(s, p) })
		if i < 0 {
			t.Fatalf("after frames %v came a wrong, repeated or reordered payload", indexes)
		}
		next += i + 1
		indexes = append(indexes, next-1)
	}
	return indexes
}

func (o *outcome) wantAll(t testing.TB, sent [][]byte) {
	t.Helper()
	if got := o.arrived(t, sent); len(got) != len(sent) {
		t.Fatalf("of %d frames, only these arrived: %v\n%+v\n%s", len(sent), got, o.totals, o.diagnosis)
	}
}

func runRelay(t testing.TB, id int, r *tape) *outcome {
	t.Helper()
	o := &outcome{}
	relay, err := NewRelay(r, RelayConfig{ID: id, Observer: o.observer()})
	must(t, err)
	must(t, relay.Run(context.Background()))
	o.totals, o.diagnosis = relay.Totals(), relay.Diagnosis()
	return o
}

func runDestination(t testing.TB, r radio.Radio) *outcome {
	t.Helper()
	o := &outcome{}
	d, err := NewDestination(r, DestinationConfig{Out: o, Observer: o.observer()})
	must(t, err)
	must(t, d.Run(context.Background()))
	o.totals, o.diagnosis = d.Totals(), d.Diagnosis()
	return o
}

func receive(t testing.TB, x ...[]complex64) *outcome {
	t.Helper()
	return runDestination(t, newTape(x, 0))
}

// path is one relay's way from source to destination.
type path struct {
	id                int
	ppm, delaySamples float64
	firstDB, secondDB float64 // gains
}

// network runs a source and its relays through channels, for a destination to hear.
type network struct {
	snrDB                     float64
	freqHz                    float64
	sourcePPM, destinationPPM float64
	relays                    []path
	link                      channel.Link // what every link has in common
	directDB                  *float64
	dc                        complex128
	antennas                  int // at the destination
	seed                      uint64
}

var echo = channel.Link{Fading: channel.RandomPhase, Paths: []channel.Path{{}, {DelaySamples: 3, GainDB: -10}}}

// rough has crystals near their limits, an echo on every hop, DC and a fractional delay.
func rough() network {
	return network{
		snrDB: 22, freqHz: testFreqHz, sourcePPM: 15, destinationPPM: -12, link: echo, dc: 0.06 + 0.08i, antennas: 1, seed: 1,
		relays: []path{{id: 1, ppm: -18}, {id: 2, ppm: 9, delaySamples: 4.4}},
	}
}

func (n network) hop(t testing.TB, dst, src [][]complex64, txPPM, rxPPM, gainDB, delay float64, seed uint64) {
	t.Helper()
	link := n.link
	link.GainDB, link.DelaySamples = gainDB, delay
	must(t, channel.Hop{RateHz: testRateHz, FreqHz: n.freqHz, TxPPM: txPPM, RxPPM: rxPPM, Link: link, Seed: n.seed<<8 + seed}.Add(dst, src))
}

func (n network) addNoise(x [][]complex64, seed uint64) {
	for a := range x {
		channel.FrontEnd{NoiseRMS: frame.Level * math.Pow(10, -n.snrDB/20), DC: n.dc}.Apply(x[a], 0, n.seed<<8+seed<<2+uint64(a))
	}
}

func silence(antennas, samples int) (x [][]complex64) {
	for range antennas {
		x = append(x, make([]complex64, samples))
	}
	return x
}

// carry returns what the destination hears of a source's output.
func (n network) carry(t testing.TB, sent [][]complex64) [][]complex64 {
	t.Helper()
	const firstHopDelay = 700
	length := len(sent[0]) + len(sent[0])/5000 + 3000
	heard := silence(n.antennas, length)
	for i, p := range n.relays {
		in := silence(len(sent), length)
		n.hop(t, in, sent, n.sourcePPM, p.ppm, p.firstDB, firstHopDelay, uint64(i))
		n.addNoise(in, uint64(i))
		r := newTape(in, len(sent))
		r.info.FreqHz = n.freqHz
		runRelay(t, p.id, r)
		n.hop(t, heard, r.out, p.ppm, n.destinationPPM, p.secondDB, p.delaySamples, uint64(8+i))
	}
	if n.directDB != nil {
		n.hop(t, heard, sent, n.sourcePPM, n.destinationPPM, *n.directDB, firstHopDelay, 16)
	}
	n.addNoise(heard, 16)
	return heard
}

func (n network) run(t testing.TB, f Format, payloads [][]byte) *outcome {
	t.Helper()
	return receive(t, n.carry(t, runSource(t, f, payloads).out)...)
}

func withTurnaround(f Format, d time.Duration) Format {
	f.Turnaround = d
	return f
}
