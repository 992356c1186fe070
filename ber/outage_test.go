package ber

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	onair "tandem/scheme"
)

// The draws follow the words of docs/full-chain.md, and share no formula with the limit.
func TestOutageLimitMatchesDrawnFades(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, c := range []struct {
		scheme, variant     string
		relays              int
		bits, direct, snrDB float64
	}{
		{"direct", "", 0, 1, 1, 8},
		{"tr-ofdm", "relays=1 frame-bytes=200", 1, 1, 0, 12},
		{"df-ofdm", "relays=4", 4, 1, 0, 7},
		{"otp-df", "mod=16qam fec=3/4 relays=3 direct-db=-10", 3, 3, 0.1, 16},
		{"tr-ofdm", "fec=none direct-db=0 known-channels", 2, 2, 1, 9},
	} {
		const draws = 100_000
		power, lost := math.Pow(10, c.snrDB/10)*64/52, 0.0
		sourcePower := power / float64(min(c.relays+1, 2))
		for range draws {
			snr := sourcePower * c.direct * rng.ExpFloat64()
			for range c.relays {
				if math.Log2(1+sourcePower*rng.ExpFloat64()) >= c.bits {
					snr += power / 2 / float64(c.relays) * rng.ExpFloat64()
				}
			}
			if math.Log2(1+snr) < c.bits {
				lost++
			}
		}
		limit, ok := outageLimitOf(Curve{c.scheme, c.variant, Frames})
		if got := draws * limit.rate(c.snrDB); !ok || math.Abs(got-lost) > 4*math.Sqrt(lost) {
			t.Errorf("%s %s: the limit loses %.0f of %d frames, and the draws %.0f", c.scheme, c.variant, got, draws, lost)
		}
	}
}

func TestOnlyFadingChainsOfOneAntennaShowALimit(t *testing.T) {
	for curve, want := range map[Curve]int{
		{"df-ofdm", "relays=4", Frames}: 1, {"df-ofdm", "fading=none", Frames}: 0, {"ot-af", "", Frames}: 0, {"tr-ofdm", "", Bits}: 0,
		{"df-ofdm", "relays=9", Frames}: 0, {"df-ofdm", "direct-db=x", Frames}: 0, {"of-a-later-release", "", Frames}: 0,
	} {
		points := []Point{
			{Curve: curve, SNRdB: 10, Count: Count{1000, 100, 1000, 100, 100}},
			{Curve: curve, SNRdB: 20, Count: Count{100_000, 100, 100_000, 100, 100}},
		}
		var plot, table strings.Builder
		if WritePlot(&plot, "svg", "", points) != nil || WriteTable(&table, points) != nil {
			t.Fatalf("%v cannot be written", curve)
		}
		if strings.Count(plot.String(), "outage limit") != want || strings.Count(table.String(), "outage limit") != want {
			t.Errorf("%v: want %d limits in the plot and in:\n%s", curve, want, &table)
		}
	}
}

func TestFramesOfEverySchemeCanBeReadBack(t *testing.T) {
	for _, name := range onair.Names() {
		p := Point{
			Curve: Curve{name, "", Frames}, SNRdB: 10, Count: Count{100, 1, 100, 1, 1}, Precision: 0.1, Seeds: []uint64{1},
			PayloadBits: Count{100, 1, 800, 2, 4}, AirtimeSamples: 5000,
		}
		if got, err := ReadCSV(strings.NewReader(csvOf(t, p))); err != nil || len(got) != 1 || got[0].Curve != p.Curve {
			t.Errorf("%s: read %v, %v", name, got, err)
		}
	}
}

func TestFourDecodingRelaysNearTheirLimit(t *testing.T) {
	const snrDB, codeLossDB = 12, 3.4 // 200 bytes need 2.5 dB where Shannon's code needs −0.9
	b := mustChain(t, ChainConfig{Scheme: "df-ofdm", Relays: 4, FrameBytes: 200})
	p, err := b.Measure(t.Context(), snrDB, Options{Seed: 1, MaxTrials: 640})
	if err != nil {
		t.Fatal(err)
	}
	limit, _ := outageLimitOf(p.Curve)
	if best, worst := limit.rate(snrDB-codeLossDB+1), limit.rate(snrDB-codeLossDB-1.5); p.Rate() < best || p.Rate() > worst {
		t.Errorf("%v, want %.3f to %.3f", p, best, worst)
	}
}
