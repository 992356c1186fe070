// Package curves draws error rates, with their intervals, on a logarithmic axis.
package curves

import (
	"fmt"
	"image/color"
	"io"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Colours that stay apart under colour blindness; the markers differ as well.
var (
	curveColours = []color.RGBA{
		{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {0, 0, 0, 255},
		{204, 121, 167, 255}, {230, 159, 0, 255}, {86, 180, 233, 255},
	}
	curveMarkers = []draw.GlyphDrawer{
		draw.CircleGlyph{}, draw.SquareGlyph{}, draw.PyramidGlyph{}, draw.RingGlyph{}, draw.BoxGlyph{}, draw.TriangleGlyph{},
	}
)

// Point is a rate and its interval. With a rate of zero it has no place on the axis, and is left out.
type Point struct {
	X, Rate, Low, High float64
}

// Curve is a line through points, in the order given.
type Curve struct {
	Label  string
	Points []Point
	// Limit, if set, is a rate that theory gives at each X. It is drawn dotted, in the curve's colour.
	Limit      func(x float64) float64
	LimitLabel string
}

// Figure is a set of curves on one pair of axes.
type Figure struct {
	Title, XLabel, YLabel string
	// XNames, if set, label the places 0, 1, 2, … of an axis that is not a number.
	XNames []string
	// LegendTopRight moves the legend from the lower left.
	LegendTopRight bool
	Curves         []Curve
}

// Write draws the figure as "png" or "svg".
func (f Figure) Write(w io.Writer, format string) error {
	if format != "png" && format != "svg" {
		return fmt.Errorf("a plot is png or svg, not %q", format)
	}
	p := newAxes(f.Title, f.XLabel, f.YLabel)
	if f.LegendTopRight {
		p.Legend.Left, p.Legend.Top, p.Legend.XOffs, p.Legend.YOffs = false, true, -6, -6
	}
	var points []Point
	for i, curve := range f.Curves {
		if err := addCurve(p, i, curve); err != nil {
			return err
		}
		points = append(points, curve.Points...)
	}
	setRanges(p, points)
	for i, curve := range f.Curves {
		if err := addLimit(p, i, curve); err != nil {
			return err
		}
	}
	if f.XNames != nil {
		var ticks plot.ConstantTicks
		for i, name := range f.XNames {
			ticks = append(ticks, plot.Tick{Value: float64(i), Label: name})
		}
		p.X.Tick.Marker, p.X.Min, p.X.Max = ticks, -0.5, float64(len(ticks))-0.5
	}
	// Limits lengthen the legend and fill the corners, so it then stands beside the axes.
	var beside vg.Length
	legend := p.Legend
	if slices.ContainsFunc(f.Curves, func(c Curve) bool { return c.Limit != nil }) {
		legend.Left, legend.Top, legend.XOffs, legend.YOffs = true, true, 0, -24
		p.Legend, beside = plot.NewLegend(), legend.Rectangle(draw.Canvas{}).Size().X+12
	}
	image, err := draw.NewFormattedCanvas(8*vg.Inch+beside, 5.5*vg.Inch, format)
	if err != nil {
		return err
	}
	const margin = 8
	page := draw.New(image)
	page.SetColor(color.White)
	page.Fill(page.Path())
	p.Draw(draw.Crop(page, margin, -margin-beside, margin, -margin))
	if beside > 0 {
		legend.Draw(draw.Crop(page, 8*vg.Inch, 0, margin, -margin))
	}
	_, err = image.WriteTo(w)
	return err
}

func newAxes(title, xLabel, yLabel string) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = title, xLabel, yLabel
	for _, style := range []*draw.TextStyle{
		&p.Title.TextStyle, &p.X.Label.TextStyle, &p.Y.Label.TextStyle, &p.X.Tick.Label, &p.Y.Tick.Label, &p.Legend.TextStyle,
	} {
		style.Font.Variant = "Sans"
	}
	p.Y.Scale, p.Y.Tick.Marker, p.X.Tick.Marker = plot.LogScale{}, plot.TickerFunc(decadeTicks), plot.TickerFunc(roundTicks)
	p.Legend.Left, p.Legend.XOffs, p.Legend.YOffs = true, 6, 6
	p.Legend.TextStyle.Font.Size, p.Legend.ThumbnailWidth, p.Legend.Padding = 10, 30, 3
	grid := plotter.NewGrid()
	grid.Horizontal.Color, grid.Vertical.Color = color.Gray{225}, color.Gray{225}
	p.Add(grid)
	return p
}

// intervals is a curve's points and error bars.
type intervals struct {
	plotter.XYs
	plotter.YErrors
}

func addCurve(p *plot.Plot, index int, curve Curve) error {
	var data intervals
	for _, point := range curve.Points {
		if rate := point.Rate; rate > 0 {
			data.XYs = append(data.XYs, plotter.XY{X: point.X, Y: rate})
			data.YErrors = append(data.YErrors, struct{ Low, High float64 }{rate - barBottom(point), point.High - rate})
		}
	}
	if len(data.XYs) == 0 {
		p.Legend.Add(curve.Label + " (no errors)")
		return nil
	}
	line, markers, err := plotter.NewLinePoints(data)
	if err != nil {
		return err
	}
	bars, err := plotter.NewYErrorBars(data)
	if err != nil {
		return err
	}
	colour := curveColours[index%len(curveColours)]
	line.Color, markers.Color, bars.Color = colour, colour, colour
	markers.Shape, markers.Radius = curveMarkers[index%len(curveMarkers)], 3
	if index >= len(curveColours) {
		line.Dashes = []vg.Length{5, 3}
	}
	p.Add(line, markers, bars)
	p.Legend.Add(curve.Label, line, markers)
	return nil
}

// addLimit draws as much of a curve's limit as lies within the axes.
func addLimit(p *plot.Plot, index int, curve Curve) error {
	const steps = 400
	if curve.Limit == nil {
		return nil
	}
	var path plotter.XYs
	for i := range steps + 1 {
		x := min(p.X.Min+(p.X.Max-p.X.Min)*float64(i)/steps, p.X.Max)
		if rate := curve.Limit(x); rate >= p.Y.Min && rate <= p.Y.Max {
			path = append(path, plotter.XY{X: x, Y: rate})
		}
	}
	if len(path) < 2 {
		return nil
	}
	line, err := plotter.NewLine(path)
	if err != nil {
		return err
	}
	line.Color, line.Dashes = curveColours[index%len(curveColours)], []vg.Length{1.2, 2.4}
	if index >= len(curveColours) {
		line.Dashes = []vg.Length{1.2, 2.4, 1.2, 7}
	}
	p.Add(line)
	p.Legend.Add(curve.LimitLabel, line)
	return nil
}

// barBottom keeps an interval that reaches zero on the logarithmic axis.
func barBottom(p Point) float64 { return max(p.Low, 0.1*p.Rate) }

// setRanges spans every X and whole decades, even for one point or none.
func setRanges(p *plot.Plot, points []Point) {
	left, right, low, high := math.Inf(1), math.Inf(-1), 1e-2, 1e-1
	for _, point := range points {
		left, right = min(left, point.X), max(right, point.X)
		if point.Rate > 0 {
			low, high = min(low, barBottom(point)), max(high, point.High)
		}
	}
	if len(points) == 0 {
		left, right = 0, 0
	}
	if left == right {
		left, right = left-1, right+1
	}
	p.X.Min, p.X.Max = left, right
	p.Y.Min, p.Y.Max = math.Pow10(int(math.Floor(math.Log10(low)))), math.Pow10(int(math.Ceil(math.Log10(high))))
}

func decadeTicks(low, high float64) (ticks []plot.Tick) {
	for exponent := int(math.Round(math.Log10(low))); math.Pow10(exponent) <= high; exponent++ {
		decade := math.Pow10(exponent)
		ticks = append(ticks, plot.Tick{Value: decade, Label: fmt.Sprintf("1e%d", exponent)})
		for k := 2.0; k < 10 && decade < high; k++ {
			ticks = append(ticks, plot.Tick{Value: k * decade})
		}
	}
	return ticks
}

// roundTicks steps by 1, 2 or 5 times a power of ten, with at most nine ticks.
func roundTicks(low, high float64) (ticks []plot.Tick) {
	step := math.Pow10(int(math.Floor(math.Log10((high - low) / 8))))
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > 8 {
			step *= factor
		}
	}
	for i := math.Ceil(low / step); i*step <= high; i++ {
		label := strconv.FormatFloat(i*step, 'g', 10, 64)
		if i == 0 {
			label = "0" // and not -0
		}
		ticks = append(ticks, plot.Tick{Value: i * step, Label: label})
	}
	return ticks
}
