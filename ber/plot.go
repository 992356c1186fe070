package ber

import (
	"io"
	"strings"

	"tandem/internal/curves"
)

// WritePlot draws the curves, with their 95% intervals, as "png" or "svg". A
// point with no errors has no place on the logarithmic axis and is left out.
// Full-chain curves in fading come with the outage limit of their network.
func WritePlot(w io.Writer, format, title string, points []Point) error {
	unit, err := commonUnit(points)
	if err != nil {
		return err
	}
	figure := curves.Figure{
		Title: title, XLabel: axisLabel(points), YLabel: strings.ToUpper(unit.rateName()),
		// On one power axis, the best schemes' curves fall through the lower left.
		LegendTopRight: unit == Frames,
	}
	limits := map[outageLimit]bool{}
	for _, curve := range byCurve(points) {
		drawn := curves.Curve{Label: curve[0].Curve.String()}
		if limit, ok := outageLimitOf(curve[0].Curve); ok && !limits[limit] {
			drawn.Limit, drawn.LimitLabel, limits[limit] = limit.rate, limit.String(), true
		}
		for _, p := range curve {
			drawn.Points = append(drawn.Points, curves.Point{X: p.SNRdB, Rate: p.Rate(), Low: p.Rate() * (1 - p.RelCI95()), High: p.upper95()})
		}
		figure.Curves = append(figure.Curves, drawn)
	}
	return figure.Write(w, format)
}
