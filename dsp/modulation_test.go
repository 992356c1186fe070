package dsp

import (
	"math"
	"math/bits"
	"math/cmplx"
	"slices"
	"strings"
	"testing"
)

var modulations = []Modulation{BPSK, QPSK, QAM16}

func TestConstellationsAreGrayWithUnitPower(t *testing.T) {
	for _, m := range modulations {
		points := m.Points()
		if mean := Energy(points) / float32(len(points)); len(points) != 1<<m.Bits() || abs(mean-1) > 1e-6 {
			t.Errorf("%v has %d points of mean power %v", m, len(points), mean)
		}
		nearest := [...]float64{2, math.Sqrt2, 2 / math.Sqrt(10)}[m]
		var labels []uint8
		for i, p := range points {
			for bit := m.Bits() - 1; bit >= 0; bit-- {
				labels = append(labels, uint8(i>>bit&1))
			}
			if (real(p) > 0) != (i < len(points)/2) {
				t.Errorf("%v: the first bit of %d does not set the sign of I", m, i)
			}
			for j, q := range points[:i] {
				if cmplx.Abs(complex128(p-q)) < 1.01*nearest && bits.OnesCount(uint(i^j)) != 1 {
					t.Errorf("%v: neighbours %d and %d differ in several bits", m, i, j)
				}
			}
		}
		mapped := make([]complex64, len(points))
		if m.Map(mapped, labels); !slices.Equal(mapped, points) {
			t.Errorf("%v: Map gave %v, want %v", m, mapped, points)
		}
	}
}

func TestDemapMatchesExhaustiveSearch(t *testing.T) {
	const n = 203
	z, gain := noise(1, n), make([]float32, n)
	Power(gain, noise(2, n))
	for _, m := range modulations {
		llr := make([]float32, n*m.Bits())
		m.Demap(llr, z, gain)
		for i, got := range llr {
			v, g := complex128(z[i/m.Bits()]), float64(gain[i/m.Bits()])
			best := [2]float64{math.Inf(1), math.Inf(1)}
			for label, p := range m.Points() {
				bit := label >> (m.Bits() - 1 - i%m.Bits()) & 1
				best[bit] = min(best[bit], math.Pow(cmplx.Abs(v-complex(g, 0)*complex128(p)), 2)/g)
			}
			if want := best[1] - best[0]; !(math.Abs(float64(got)-want) < 1e-4) {
				t.Fatalf("%v: ratio %d is %v, want %v", m, i, got, want)
			}
		}
	}
}

func TestParseModulation(t *testing.T) {
	for name, want := range map[string]Modulation{"bpsk": BPSK, "QPSK": QPSK, "16qam": QAM16, "QAM16": QAM16, "16-QAM": QAM16} {
		if got, err := ParseModulation(name); got != want || err != nil {
			t.Errorf("%q gave %v, %v", name, got, err)
		}
		if got, err := ParseModulation(want.String()); got != want || err != nil {
			t.Errorf("%v gave %v, %v", want, got, err)
		}
	}
	if _, err := ParseModulation("8psk"); err == nil || !strings.Contains(err.Error(), "16qam") {
		t.Errorf("8psk gave %v, want an error that lists the choices", err)
	}
}
