package scheme

import (
	"math"
	"math/cmplx"
	"testing"

	"tandem/dsp"
	"tandem/frame"
)

// carrierOf reads one carrier of a body's OFDM symbol by the definition of the DFT.
func carrierOf(body []complex64, symbol, prefix, index int) (sum complex128) {
	for n, v := range body[symbol*(prefix+64)+prefix:][:64] {
		sum += complex128(v) * cmplx.Rect(math.Sqrt(52)/64/frame.Level, -2*math.Pi*float64(n*frame.Frequency(index))/64)
	}
	return sum
}

// The figures here are those of docs/air-format-two-antennas.md.
func TestTwoAntennaSourceFollowsTheAirFormat(t *testing.T) {
	const segments = 6
	w := cmplx.Rect(1, math.Pi/4)
	h := frame.Header{Scheme: 9, Mod: dsp.QPSK, FEC: frame.FEC12, Relays: 1, PayloadBytes: 100, SpreadSamples: 8}
	s, layout, err := Plan(&h)
	if err != nil || s.Name != "nt-sdf" || layout.BeaconAt(2) != 1136 || layout.BodyAt(1) != 2272 || layout.BodyAt(2) != 1136 ||
		layout.SourceBodySamples != segments*4*80 || layout.RelayBodySamples != (segments+1)*4*84 {
		t.Fatalf("scheme 9 has the layout %+v, %v", layout, err)
	}
	payload := []byte("a payload of a hundred bytes")
	payload = append(payload, make([]byte, h.PayloadBytes-len(payload))...)
	symbols := new(coder).encode(&h, payload, (segments-1)*192)

	for _, burst := range []struct {
		sender, prefix, silent int
		turns                  [4]complex128
		power                  float64
	}{{0, 16, 0, [4]complex128{1, 1, 1, 1}, 0.5}, {2, 20, 1, [4]complex128{1, 1, w, 1 / w}, 0.25}} {
		h.Sender = burst.sender
		samples := layout.BurstSamples(h.Sender) - layout.BodyAt(h.Sender)
		body := [][]complex64{make([]complex64, samples), make([]complex64, samples)}
		s.newWorker().Send(body, &h, payload)
		for segment := range segments {
			known := frame.KnownSigns(segment)
			for i, index := range frame.SegmentOrder(segment).Index {
				x := [4]complex128{1, 1, w, -w}
				for j := range x {
					if k := i + len(known) - 52; k >= 0 {
						x[j] *= complex128(known[k])
					} else {
						x[j] = complex128(symbols[192*(segment-1)+48*j+i])
					}
				}
				rows := [4][2]complex128{{x[0], x[1]}, {-cmplx.Conj(x[1]), cmplx.Conj(x[0])}, {x[2], x[3]}, {-cmplx.Conj(x[3]), cmplx.Conj(x[2])}}
				for symbol, row := range rows {
					for antenna, v := range row {
						want := v * burst.turns[symbol] * complex(math.Sqrt(burst.power), 0)
						if got := carrierOf(body[antenna], 4*(burst.silent+segment)+symbol, burst.prefix, int(index)); cmplx.Abs(got-want) > 1e-4 {
							t.Fatalf("sender %d, segment %d, value %d, symbol %d, antenna %d: got %.3f, want %.3f",
								h.Sender, segment, i, symbol, antenna, got, want)
						}
					}
				}
			}
		}
	}
}

func TestTwoAntennaPatternsFollowTheAirFormat(t *testing.T) {
	got := [...]patternPair{againPatterns, crossedPatterns}
	for path, pair := range [...]patternPair{{{1, -1, 1i, -1i}, {1, 1, -1i, -1i}}, {{1i, -1i, 1, -1}, {-1i, -1i, 1, 1}}} {
		for antenna, want := range pair {
			if pattern := got[path][antenna]; real(dsp.Dot(pattern[:], want[:])) < 3.9999 {
				t.Errorf("path %d, antenna %d: got %v, want %v", path, antenna, pattern, want)
			}
		}
	}
}
