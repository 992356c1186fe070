package channel

import (
	"io"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func twoIntoOne() Scenario {
	paths := []Path{{}, {DelaySamples: 2.6, GainDB: -10}}
	return Scenario{
		RateHz: testRate, FreqHz: 915e6, Seed: 7,
		Nodes: []Node{{Name: "a", PPM: 18}, {Name: "b", PPM: -150}, {Name: "rx", PPM: -12, FrontEnd: FrontEnd{NoiseRMS: 0.003, Clip: true}}},
		Links: []Link{
			{From: "a", To: "rx", Paths: paths, Fading: Rayleigh, DopplerHz: 50},
			{From: "b", To: "rx", Paths: paths, Fading: Rician, KFactor: 2, Redraw: true, DelaySamples: 3000.3},
		},
	}
}

func mustNetwork(t testing.TB, s Scenario) *Network {
	t.Helper()
	net, err := NewNetwork(s)
	if err != nil {
		t.Fatal(err)
	}
	return net
}

func hear(net *Network, node string, at int64, n int) []complex64 {
	y := make([]complex64, n)
	net.Receive(node, at, [][]complex64{y})
	return y
}

func TestChunkingChangesNothing(t *testing.T) {
	const n = 8000
	x := randomSamples(rand.New(rand.NewPCG(1, 1)), n)
	clear(x[1000:1040])
	clear(x[2000:2500])
	whole := mustNetwork(t, twoIntoOne())
	whole.Transmit("a", 0, [][]complex64{x})
	whole.Transmit("b", 0, [][]complex64{x})
	want := hear(whole, "rx", 0, n-100)

	rapid.Check(t, func(rt *rapid.T) {
		net := mustNetwork(t, twoIntoOne())
		var got []complex64
		for sent := 0; len(got) < len(want); {
			chunk := x[sent:min(n, sent+rapid.IntRange(1, 1500).Draw(rt, "chunk"))]
			net.Transmit("a", int64(sent), [][]complex64{chunk})
			net.Transmit("b", int64(sent), [][]complex64{chunk})
			sent += len(chunk)
			if more := min(sent-Lookahead, len(want)) - len(got); more > 0 {
				got = append(got, hear(net, "rx", int64(len(got)), more)...)
				net.Advance(int64(len(got)))
			}
		}
		if !slices.Equal(got, want) {
			rt.Fatal("the samples differ from those of one call")
		}
	})
}

func TestSeedAloneDecidesTheDraws(t *testing.T) {
	run := func(change func(*Scenario)) []complex64 {
		s := twoIntoOne()
		change(&s)
		net := mustNetwork(t, s)
		net.Transmit("a", 0, [][]complex64{tone(500, 0.1)})
		return hear(net, "rx", 0, 500)
	}
	want := run(func(*Scenario) {})
	if !slices.Equal(want, run(func(s *Scenario) { slices.Reverse(s.Nodes); slices.Reverse(s.Links) })) {
		t.Error("the order of nodes and links changed the samples")
	}
	if slices.Equal(want, run(func(s *Scenario) { s.Seed++ })) {
		t.Error("another seed gave the same samples")
	}
}

func pair(l Link, noiseRMS float64) Scenario {
	l.From, l.To = "tx", "rx"
	return Scenario{
		RateHz: testRate, FreqHz: 915e6, Links: []Link{l},
		Nodes: []Node{{Name: "tx"}, {Name: "rx", FrontEnd: FrontEnd{NoiseRMS: noiseRMS}}},
	}
}

func TestLinkHasItsStatedSNR(t *testing.T) {
	const n, noise = 100000, 0.004
	net := mustNetwork(t, pair(Link{GainDB: GainForSNR(10, noise)}, noise))
	net.Transmit("tx", n, [][]complex64{slices.Repeat([]complex64{burstRMS}, n)})
	var quiet, loud float64
	for i, y := 0, hear(net, "rx", 0, 2*n); i < n; i++ {
		quiet += power(complex128(y[i]))
		loud += power(complex128(y[n+i]))
	}
	near(t, "measured SNR", 10*math.Log10(loud/quiet-1), 10, 0.1)
}

func TestUpdateKeepsClocksAndFadesContinuous(t *testing.T) {
	const change = 256 * 40000000 // over an hour in, where a restarted phase or clock would show
	s := pair(Link{Fading: Rayleigh, DopplerHz: 20}, 0)
	s.Nodes[0].PPM = 10
	net := mustNetwork(t, s)
	net.Advance(change)
	sent := net.Clock("tx", change)
	net.Transmit("tx", sent-500, [][]complex64{tone(3000, 0)})
	before := hear(net, "rx", change, 1)[0]

	s.Nodes[0].PPM, s.Links[0].DopplerHz = -20, 1
	if err := net.Update(s); err != nil {
		t.Fatal(err)
	}
	y := hear(net, "rx", change, 2)
	near(t, "jump in the sample", cmplx.Abs(complex128(y[0]-before)), 0, 2e-3)
	near(t, "jump in the clock", float64(net.Clock("tx", change)-sent), 0, 0)
	near(t, "offset in Hz", cmplx.Phase(complex128(y[1]/y[0]))*testRate/(2*math.Pi), -20*915, 30)

	s.RateHz *= 2
	if net.Update(s) == nil {
		t.Error("the rate was changed")
	}
}

func TestMuteCancelAndHearingItself(t *testing.T) {
	s := pair(Link{}, 0)
	s.Nodes[0].PPM = 20
	s.Links = append(s.Links, Link{From: "tx", To: "tx"})
	net := mustNetwork(t, s)
	nan := complex(float32(math.NaN()), 0)
	net.Transmit("tx", 1e9, [][]complex64{{1, nan, 3i, 4}})
	net.Cancel("tx", 1e9+3)
	if y := hear(net, "tx", 1e9-1, 5); !slices.Equal(y, []complex64{0, 1, 0, 3i, 0}) {
		t.Errorf("the node heard itself as %v", y)
	}
	s.Nodes[0].Muted = true
	if err := net.Update(s); err != nil {
		t.Fatal(err)
	}
	if y := hear(net, "tx", 1e9, 1); y[0] != 0 {
		t.Errorf("a muted node was heard as %v", y)
	}
	if net.Advance(2e9); !net.Quiet() {
		t.Error("an old burst was kept")
	}
}

func streamOf(from string, x []complex64) Stream {
	return Stream{From: from, Antennas: 1, Read: func(dst [][]complex64) (int, error) {
		if len(x) == 0 {
			return 0, io.EOF
		}
		n := copy(dst[0][:min(len(dst[0]), 999)], x)
		x = x[n:]
		return n, nil
	}}
}

func TestCombineSumsStreamsToTheirEnd(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	a, b := randomSamples(rng, 20000), randomSamples(rng, 50000)
	var got []complex64
	err := Combine(twoIntoOne(), "rx", 1, []Stream{streamOf("a", a), streamOf("b", b)}, func(y [][]complex64) error {
		got = append(got, y[0]...)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	near(t, "length", float64(len(got)), (50000+3000.3+2.6)*(1-12e-6)/(1-150e-6), 1)
	net := mustNetwork(t, twoIntoOne())
	net.Transmit("a", 0, [][]complex64{a})
	net.Transmit("b", 0, [][]complex64{b})
	if !slices.Equal(got, hear(net, "rx", 0, len(got))) {
		t.Error("the samples differ from the network's")
	}

	for want, streams := range map[string][]Stream{
		"no node":    {streamOf("c", a)},
		"no link":    {streamOf("rx", a)},
		"two inputs": {streamOf("a", a), streamOf("a", a)},
	} {
		if err := Combine(twoIntoOne(), "rx", 1, streams, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func BenchmarkReceive(b *testing.B) {
	const n = 4096
	for _, name := range []string{"silence", "two faded paths"} {
		b.Run(name, func(b *testing.B) {
			net := mustNetwork(b, twoIntoOne())
			if name != "silence" {
				net.Transmit("a", 0, [][]complex64{tone(20*n, 0.1)})
			}
			y := [][]complex64{make([]complex64, n)}
			for i := int64(0); b.Loop(); i++ {
				net.Receive("rx", i%16*n, y)
			}
			b.ReportMetric(float64(b.N)*n/b.Elapsed().Seconds()/1e6, "MS/s")
		})
	}
}
