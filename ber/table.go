package ber

import (
	"fmt"
	"io"
	"math"
	"strings"
)

// WriteTable writes each curve for a person to read, with the SNR at which it
// crosses the rate where schemes are usually compared.
func WriteTable(w io.Writer, points []Point) error {
	var out strings.Builder
	curves := byCurve(points)
	for i, curve := range curves {
		if i > 0 {
			out.WriteString("\n")
		}
		unit := curve[0].Unit
		name := strings.ToUpper(unit.rateName())
		lastName, last := "draws", func(p Point) string { return fmt.Sprint(p.Draws) }
		if unit == Frames {
			lastName, last = "BER", func(p Point) string { return fmt.Sprintf("%.3e", p.PayloadBits.Rate()) }
		}
		fmt.Fprintf(&out, "%v: %s\n%8s %10s %8s %11s %13s %11s\n", curve[0].Curve, axisLabel(curve), "SNR dB", name, "95%", "errors", unit, lastName)
		for _, p := range curve {
			interval := "-"
			if p.Errors > 0 {
				interval = fmt.Sprintf("±%.1f%%", 100*p.RelCI95())
			}
			fmt.Fprintf(&out, "%8g %10.3e %8s %11d %13d %11s%s\n", p.SNRdB, p.Rate(), interval, p.Errors, p.Trials, last(p), remark(p))
		}
		if unit == Frames {
			fmt.Fprintf(&out, "Airtime: %d samples a frame\n", curve[0].AirtimeSamples)
		}
		target := map[Unit]float64{Bits: 1e-3, Frames: 1e-2}[unit]
		if snrDB, ok := crossing(curve, target); ok {
			fmt.Fprintf(&out, "%s %g at %.2f dB, by interpolation\n", name, target, snrDB)
			if knownDB, ok := crossing(withKnownChannels(curve[0].Curve, curves), target); ok {
				fmt.Fprintf(&out, "Loss from known channels: %.2f dB\n", snrDB-knownDB)
			}
			if limit, ok := outageLimitOf(curve[0].Curve); ok {
				fmt.Fprintf(&out, "Distance from the outage limit: %.2f dB\n", snrDB-limit.crossing(target))
			}
		}
	}
	_, err := io.WriteString(w, out.String())
	return err
}

// withKnownChannels returns the curve that differs from c only in that, or nil.
func withKnownChannels(c Curve, curves [][]Point) []Point {
	c.Variant = strings.TrimSpace(c.Variant + " " + wordKnown)
	for _, curve := range curves {
		if curve[0].Curve == c {
			return curve
		}
	}
	return nil
}

func remark(p Point) string {
	switch p.Status() {
	case statusNoErrors:
		return fmt.Sprintf("  no errors before the limit: below %.1e", p.upper95())
	case statusFewErrors:
		return "  too few errors before the limit to trust the interval"
	case statusImprecise:
		return fmt.Sprintf("  reached the limit before ±%.3g%%", 100*p.Precision)
	}
	return ""
}

// crossing interpolates the logarithm of the rate between neighbouring points.
func crossing(curve []Point, rate float64) (snrDB float64, ok bool) {
	for i := 1; i < len(curve); i++ {
		if a, b := curve[i-1], curve[i]; a.Rate() >= rate && b.Rate() < rate && b.BadDraws >= minBadDraws {
			return a.SNRdB + (b.SNRdB-a.SNRdB)*math.Log(a.Rate()/rate)/math.Log(a.Rate()/b.Rate()), true
		}
	}
	return 0, false
}

// axisLabel says what the points' SNR means.
func axisLabel(points []Point) string {
	var label string
	for _, p := range points {
		s, err := findScheme(p.Scheme)
		if p.Unit == Frames {
			s.axis, err = axisChain, nil
		}
		if err != nil || label != "" && label != s.axis {
			return "SNR (dB), as each benchmark defines it"
		}
		label = s.axis
	}
	return label
}
