package ber

import (
	"flag"
	"fmt"
	"math"
	"testing"
)

var allCheckPoints = flag.Bool("all-check-points", false, "measure every check point, not one for each scheme")

// checkPoint is a bit error rate from an independent simulation, with its 95% interval.
type checkPoint struct{ snrDB, ber, percent float64 }

var checkPoints = []struct {
	config Config
	points [2]checkPoint
}{
	{Config{Scheme: "alamouti-2x1"}, [2]checkPoint{{5, 3.29e-2, 2}, {15, 6.81e-4, 4}}},
	{Config{Scheme: "alamouti-2x2"}, [2]checkPoint{{0, 4.02e-2, 2}, {5, 3.80e-3, 2}}},
	{Config{Scheme: "coherent-sc"}, [2]checkPoint{{15, 2.16e-2, 2}, {25, 7.73e-4, 4}}},
	{Config{Scheme: "combined-ofdm"}, [2]checkPoint{{5, 1.15e-1, 1}, {15, 1.92e-3, 3}}},
	{Config{Scheme: "combined-ofdm", Modulation: "qpsk"}, [2]checkPoint{{10, 9.77e-2, 2}, {20, 4.12e-3, 2}}},
	{Config{Scheme: "combined-ofdm", Fading: "static"}, [2]checkPoint{{10, 4.24e-2, 2}, {20, 1.72e-3, 3}}},
	{Config{Scheme: "combined-ofdm", Modulation: "qpsk", AsPrinted: true}, [2]checkPoint{{10, 1.26e-1, 1}, {20, 3.61e-2, 2}}},
	{Config{Scheme: "cp-baseline"}, [2]checkPoint{{5, 4.67e-2, 2}, {15, 2.02e-3, 3}}},
	{Config{Scheme: "diff-ofdm"}, [2]checkPoint{{15, 5.39e-2, 2}, {25, 2.37e-3, 4}}},
	{Config{Scheme: "diff-ofdm", DelaySamples: []float64{0.2}}, [2]checkPoint{{15, 5.78e-2, 2}, {25, 2.67e-3, 4}}},
	{Config{Scheme: "diff-ofdm", DelaySamples: []float64{0.4}}, [2]checkPoint{{15, 7.18e-2, 2}, {25, 4.26e-3, 3}}},
	{Config{Scheme: "diff-ofdm", DelaySamples: []float64{0.5}}, [2]checkPoint{{15, 7.87e-2, 2}, {25, 6.30e-3, 2}}},
	{Config{Scheme: "diff-ofdm", DelaySamples: []float64{0.6}}, [2]checkPoint{{15, 7.19e-2, 2}, {25, 4.25e-3, 3}}},
	{Config{Scheme: "diff-sc"}, [2]checkPoint{{15, 5.42e-2, 2}, {25, 2.37e-3, 3}}},
	{Config{Scheme: "diff-sc", DelaySamples: []float64{0.2}}, [2]checkPoint{{15, 5.95e-2, 2}, {25, 2.85e-3, 3}}},
	{Config{Scheme: "diff-sc", DelaySamples: []float64{0.4}}, [2]checkPoint{{15, 9.90e-2, 2}, {25, 2.46e-2, 1}}},
	{Config{Scheme: "diff-sc", DelaySamples: []float64{0.6}}, [2]checkPoint{{15, 1.81e-1, 1}, {25, 1.15e-1, 1}}},
	{Config{Scheme: "dt-alamouti"}, [2]checkPoint{{0, 3.06e-2, 2}, {10, 4.80e-4, 8}}},
	{Config{Scheme: "dt-alamouti", Fading: "static"}, [2]checkPoint{{0, 4.20e-2, 2}, {10, 1.15e-3, 5}}},
	{Config{Scheme: "dttast"}, [2]checkPoint{{5, 5.31e-2, 2}, {15, 1.53e-3, 3}}},
	{Config{Scheme: "dttast", Fading: "static"}, [2]checkPoint{{5, 6.13e-2, 2}, {15, 3.64e-3, 2}}},
	{Config{Scheme: "infix-sc"}, [2]checkPoint{{5, 4.78e-2, 2}, {15, 2.06e-3, 3}}},
	{Config{Scheme: "infix-sc", Detector: "ml-all-samples"}, [2]checkPoint{{5, 4.55e-2, 2}, {15, 1.89e-3, 3}}},
	{Config{Scheme: "infix-sc", Detector: "fast"}, [2]checkPoint{{5, 5.09e-2, 2}, {15, 2.26e-3, 3}}},
	{Config{Scheme: "nt-af"}, [2]checkPoint{{2, 2.52e-2, 2}, {6, 2.35e-3, 2}}},
	{Config{Scheme: "nt-af", AntennaSwitching: true}, [2]checkPoint{{2, 2.01e-2, 2}, {6, 1.21e-3, 3}}},
	{Config{Scheme: "nt-sdf"}, [2]checkPoint{{2, 2.09e-2, 2}, {6, 1.54e-3, 3}}},
	{Config{Scheme: "nt-sdf", AntennaSwitching: true}, [2]checkPoint{{2, 1.64e-2, 2}, {6, 7.71e-4, 4}}},
	{Config{Scheme: "ot-af"}, [2]checkPoint{{2, 3.38e-2, 2}, {6, 3.33e-3, 2}}},
	{Config{Scheme: "ot-af", Detector: "squaring"}, [2]checkPoint{{2, 4.31e-2, 2}, {6, 7.16e-3, 1}}},
	{Config{Scheme: "ot-sdf"}, [2]checkPoint{{2, 2.71e-2, 2}, {6, 2.06e-3, 2}}},
	{Config{Scheme: "ot-sdf", Detector: "squaring"}, [2]checkPoint{{2, 3.31e-2, 2}, {6, 3.38e-3, 2}}},
	{Config{Scheme: "otp-df"}, [2]checkPoint{{5, 3.75e-2, 1}, {15, 8.33e-4, 4}}},
	{Config{Scheme: "otp-df", Fading: "static"}, [2]checkPoint{{5, 3.80e-2, 2}, {15, 8.02e-4, 7}}},
	{Config{Scheme: "otp-df", Modulation: "qpsk"}, [2]checkPoint{{10, 2.76e-2, 1}, {20, 6.35e-4, 4}}},
	{Config{Scheme: "otp-df", Relays: 3}, [2]checkPoint{{5, 3.05e-2, 1}, {10, 3.28e-3, 2}}},
	{Config{Scheme: "otp-df", Relays: 4}, [2]checkPoint{{5, 2.49e-2, 2}, {10, 1.74e-3, 3}}},
	{Config{Scheme: "otp-df", Relays: 3, AsPrinted: true}, [2]checkPoint{{5, 2.96e-2, 1}, {10, 3.21e-3, 2}}},
	{Config{Scheme: "otp-df", Modulation: "qpsk", Relays: 3}, [2]checkPoint{{10, 2.12e-2, 1}, {20, 1.63e-4, 8}}},
	{Config{Scheme: "otp-df", Relays: 4, Fading: "static"}, [2]checkPoint{{5, 2.45e-2, 2}, {10, 1.71e-3, 3}}},
	{Config{Scheme: "otp-df", Modulation: "qpsk", Relays: 4}, [2]checkPoint{{10, 1.57e-2, 2}, {15, 9.37e-4, 4}}},
	{Config{Scheme: "otp-df", Relays: 3, Fading: "static", AsPrinted: true}, [2]checkPoint{{5, 2.97e-2, 2}, {10, 3.24e-3, 3}}},
	{Config{Scheme: "otp-df", Modulation: "qpsk", Relays: 3, AsPrinted: true}, [2]checkPoint{{10, 2.21e-2, 1}, {20, 5.95e-4, 5}}},
	{Config{Scheme: "tr-ofdm"}, [2]checkPoint{{10, 3.79e-2, 2}, {20, 1.56e-3, 4}}},
	{Config{Scheme: "tr-ofdm-twice"}, [2]checkPoint{{5, 1.06e-1, 1}, {15, 1.59e-3, 4}}},
}

// A measured point must lie within the two 95% intervals combined. Of ninety
// points, about one misses by chance, so a miss is run on to a third of the
// interval: that shrinks chance and the allowance, but not a real fault.
func TestCheckPoints(t *testing.T) {
	covered := map[string]bool{"direct": true} // it has a closed form
	for _, row := range checkPoints {
		for _, want := range row.points {
			if covered[row.config.Scheme] && !*allCheckPoints {
				continue
			}
			covered[row.config.Scheme] = true
			b := mustNew(t, row.config)
			t.Run(fmt.Sprintf("%v at %g dB", b.Curve(), want.snrDB), func(t *testing.T) {
				var got Point
				for _, precision := range []float64{0.03, 0.01} {
					got = mustMeasure(t, b, want.snrDB, Options{Seed: 1, Precision: precision})
					t.Logf("%.3e ±%.1f%% against %.2e ±%g%%", got.Rate(), 100*got.RelCI95(), want.ber, want.percent)
					allowed := got.Rate()*got.RelCI95() + want.ber*want.percent/100
					if got.Status() == statusOK && math.Abs(got.Rate()-want.ber) <= allowed {
						return
					}
				}
				t.Errorf("outside the two intervals, with status %s", got.Status())
			})
		}
	}
	for _, name := range Schemes() {
		if !covered[name] {
			t.Errorf("%s has no check point", name)
		}
	}
}
