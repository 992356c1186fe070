package channel

import (
	"math/cmplx"
	"slices"
	"strings"
	"testing"
)

func TestALinkBothWaysFadesAlikeBetweenEachPairOfAntennas(t *testing.T) {
	const samples = 20000
	s := Scenario{RateHz: 1e6, Seed: 3, Nodes: []Node{{Name: "a"}, {Name: "b"}}, Links: []Link{{
		From: "a", To: "b", Fading: Rayleigh, DopplerHz: 200, Paths: []Path{{}, {DelaySamples: 3, GainDB: -3}}, BothWays: true,
	}}}
	gains := func(from, to string, sending, receiving int) []complex64 {
		n, err := NewNetwork(s)
		if err != nil {
			t.Fatal(err)
		}
		sent, heard := make([][]complex64, 2), make([][]complex64, 2)
		for a := range 2 {
			sent[a], heard[a] = make([]complex64, samples), make([]complex64, samples)
		}
		sent[sending] = slices.Repeat([]complex64{0.1}, samples)
		n.Transmit(from, 0, sent)
		n.Receive(to, 0, heard)
		return heard[receiving]
	}
	there := gains("a", "b", 0, 1)
	if !slices.Equal(there, gains("b", "a", 1, 0)) || slices.Equal(there, gains("b", "a", 0, 1)) {
		t.Error("the way back has other gains, or the same for another pair of antennas")
	}
	if cmplx.Abs(complex128(there[100]-there[samples-100])) < 0.01 {
		t.Error("the link did not fade")
	}

	s.Links[0].BothWays = false
	if !slices.Equal(there, gains("a", "b", 0, 1)) || gains("b", "a", 1, 0)[100] != 0 {
		t.Error("both_ways changed the way there, or a one-way link runs back")
	}
	s.Links = append(s.Links, Link{From: "b", To: "a", BothWays: true})
	if err := s.Validate(); err == nil || !strings.Contains(err.Error(), "both_ways") {
		t.Errorf("a way that is given twice: got %v", err)
	}
}
