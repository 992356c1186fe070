package scheme

import (
	"math"
	"math/cmplx"
	"testing"

	"tandem/dsp"
	"tandem/frame"
)

// The expected values are those of docs/air-format.md, read from the body by a direct DFT.
func TestDFRelaysSendWhatTheAirFormatSays(t *testing.T) {
	third := cmplx.Rect(math.Sqrt(2.0/3), 2*math.Pi/3)
	rootThird, rootThreeQuarters := complex(math.Sqrt(1.0/3), 0), complex(math.Sqrt(0.75), 0)
	for _, vectors := range [][][2]complex128{
		{{1, 0}},
		{{1, 0}, {0, 1}},
		{{1, 0}, {0.5, rootThreeQuarters}, {0.5, -rootThreeQuarters}},
		{{1, 0}, {rootThird, complex(math.Sqrt(2.0/3), 0)}, {rootThird, third}, {rootThird, cmplx.Conj(third)}},
	} {
		r := newTrial(t, "df-ofdm", frame.Header{Mod: dsp.QAM16, FEC: frame.FEC12, Relays: len(vectors), PayloadBytes: 500})
		segments := plainSegments(&r.header)
		data := new(coder).encode(&r.header, r.payload, (segments-1)*segmentData)
		for relay, vector := range vectors {
			body := r.relay(relay+1, 80)[0][r.layout.BodyAt(relay+1):]
			size := len(body) / (4 * segments)
			carrier := func(symbol int, index int32) (sum complex128) {
				for n, x := range body[(symbol+1)*size-64:][:64] {
					sum += complex128(x) * cmplx.Rect(1, -2*math.Pi*float64(n*frame.Frequency(int(index)))/64)
				}
				return sum / complex(8*0.2*math.Sqrt(64.0/52), 0)
			}
			var worst float64
			for symbol, w := range [][4]complex128{{1, 1, -1, 1}, {1, -1, 1, 1}, {1, 1, 1, -1}, {-1, 1, 1, 1}}[relay] {
				worst = max(worst, cmplx.Abs(carrier(symbol, 0)-w*complex128(frame.KnownSigns(0)[0])))
			}
			for pair := range 2 * (segments - 1) {
				for i, index := range frame.SegmentOrder(1 + pair/2).Index[:48] {
					turn := cmplx.Rect(1, 2*math.Pi*[]float64{0, 7, 3, 1}[relay]*float64(i+pair)/16)
					u, v, a, b := vector[0]*turn, vector[1]*turn, complex128(data[96*pair+i]), complex128(data[96*pair+48+i])
					worst = max(worst, cmplx.Abs(carrier(4+2*pair, index)-(u*a-v*cmplx.Conj(b))),
						cmplx.Abs(carrier(5+2*pair, index)-(u*b+v*cmplx.Conj(a))))
				}
			}
			if worst > 0.01 {
				t.Errorf("relay %d of %d misses by up to %.3f", relay+1, len(vectors), worst)
			}
		}
	}
}

func TestDFUsesARelayWhoseBeaconWasLost(t *testing.T) {
	r := newTrial(t, "df-ofdm", frame.Header{Mod: dsp.QAM16, FEC: frame.FECNone, Relays: 4, PayloadBytes: 300})
	bursts := r.slot(30)
	var e Evidence
	r.worker.Relayed(&e, r.hear(40, bursts[:2]...)[:1])
	if !r.decodes(&e) {
		t.Error("the relay without a beacon spoiled the frame")
	}
}

func TestSymbolClockFillsTheBodyAtAnyStretch(t *testing.T) {
	for _, stretch := range []float64{1 - 200e-6, 1, 1 + 200e-6} {
		const symbols = frame.MaxBurstSamples / frame.SymbolSamples
		clock := symbolClock{body: make([]complex64, symbols*frame.SymbolSamples), symbols: symbols, stretch: stretch}
		end := 0
		for s := 1; s <= symbols; s++ {
			place, late := clock.next()
			end += len(place)
			if want := float64(s*frame.SymbolSamples) * stretch; len(place) < frame.FFTSize || math.Abs(float64(end)+late-want) > 1e-6 {
				t.Fatalf("stretch %v: symbol %d has %d samples and ends at %d%+.2f, want %.2f", stretch, s, len(place), end, late, want)
			}
		}
		if end != len(clock.body) {
			t.Errorf("stretch %v: %d of %d samples are filled", stretch, end, len(clock.body))
		}
	}
}
