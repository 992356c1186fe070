package channel

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"
)

// hearAlone returns what a node hears of a scenario with no links, read in pieces of a size.
func hearAlone(t *testing.T, s Scenario, node string, samples, piece int) []complex64 {
	t.Helper()
	s.RateHz, s.FreqHz, s.Nodes = 2e6, 1e9, []Node{{Name: "a"}, {Name: "fast", PPM: 10}, {Name: "spared"}}
	n, err := NewNetwork(s)
	if err != nil {
		t.Fatal(err)
	}
	x := make([]complex64, samples)
	for at := 0; at < samples; at += piece {
		n.Receive(node, int64(at), [][]complex64{x[at:min(at+piece, samples)]})
	}
	return x
}

func TestAToneHasItsLevelAndFrequency(t *testing.T) {
	s := Scenario{Tones: []Tone{{Nodes: []string{"a", "fast"}, OffsetHz: -300e3, LevelDB: -20, DeviationHz: 5e3, ModulationHz: 1e3}}}
	for node, centreHz := range map[string]float64{"a": -300e3, "fast": -309_997} {
		x := hearAlone(t, s, node, 5000, 5000)
		for i := 1; i < len(x); i++ {
			hz := cmplx.Phase(complex128(x[i]/x[i-1])) / (2 * math.Pi) * 2e6
			want := centreHz + 5e3*math.Cos(2*math.Pi*1e3*(float64(i)-0.5)/2e6)
			if size := cmplx.Abs(complex128(x[i])); math.Abs(hz-want) > 5 || math.Abs(size-0.1) > 1e-4 {
				t.Fatalf("%s, sample %d: amplitude %g at %.0f Hz, want 0.1 at %.0f", node, i, size, hz, want)
			}
		}
		if !slices.Equal(x, hearAlone(t, s, node, 5000, 37)) {
			t.Errorf("%s: the samples depend on the size of the reads", node)
		}
	}
	if !slices.Equal(hearAlone(t, s, "spared", 100, 100), make([]complex64, 100)) {
		t.Error("a node that is not named hears the tone")
	}
}

func TestPulsesComeOnceInEachInterval(t *testing.T) {
	const interval, width, count = 1000, 40, 200
	s := Scenario{Pulses: []Pulses{{LevelDB: -10, WidthSeconds: 20e-6, IntervalSeconds: 500e-6}}}
	x, other := hearAlone(t, s, "a", interval*count, 1<<20), hearAlone(t, s, "spared", interval*count, 1<<20)
	var power float64
	for k := range count {
		struck := 0
		for i := k * interval; i < (k+1)*interval; i++ {
			if (x[i] == 0) != (other[i] == 0) {
				t.Fatalf("sample %d is struck at one node only", i)
			}
			if x[i] != 0 {
				struck++
				power += math.Pow(cmplx.Abs(complex128(x[i])), 2) / (width * count)
			}
		}
		if struck != width {
			t.Fatalf("interval %d has %d struck samples, want %d", k, struck, width)
		}
	}
	if math.Abs(power-0.1) > 0.005 {
		t.Errorf("the pulses have a power of %g, want 0.1", power)
	}
	if !slices.Equal(hearAlone(t, s, "fast", interval*count, 1<<20), hearAlone(t, s, "fast", interval*count, 37)) {
		t.Error("the samples depend on the size of the reads")
	}
}
