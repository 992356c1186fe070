package iqtool

import (
	"cmp"
	"context"
	"fmt"
	"image/color"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	plotWidth, plotHeight = 16 * vg.Inch, 5 * vg.Inch
	// laneShare is the height of the lane of frame marks, as a share of the band.
	laneShare = 0.07
)

var (
	goodColour = color.RGBA{R: 0x00, G: 0x72, B: 0xb2, A: 0xff}
	badColour  = color.RGBA{R: 0xd5, G: 0x5e, B: 0x00, A: 0xff}
)

// Plot decodes a recording, and draws its spectrogram, with the frames marked, beside their
// constellation. It returns a line on what it found.
func Plot(ctx context.Context, in *Input, w Window, path string) (summary string, err error) {
	format := strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))
	if format != "png" && format != "svg" && format != "pdf" {
		return "", fmt.Errorf("%s: a plot's name must end in .png, .svg or .pdf", path)
	}
	if _, err := os.Stat(filepath.Dir(path)); err != nil {
		return "", fmt.Errorf("cannot write %s: %w", path, err)
	}
	if err := cmp.Or(in.NeedRate(), in.refuseToOverwrite(path)); err != nil {
		return "", err
	}
	s, err := takeSurvey(ctx, in, w)
	if err != nil {
		return "", err
	}
	if len(s.spectrum.columns) == 0 {
		return "", fmt.Errorf("%s has too little to plot: it takes %d valid samples, within --start and --duration", in.Name, spectrumBins)
	}
	constellation, err := s.constellation()
	if err != nil {
		return "", err
	}
	canvas, err := draw.NewFormattedCanvas(plotWidth, plotHeight, format)
	if err != nil {
		return "", err
	}
	page := draw.Crop(draw.New(canvas), 6, -12, 6, -6)
	s.timeline(in).Draw(draw.Crop(page, 0, -plotHeight-12, 0, 0))
	constellation.Draw(draw.Crop(page, page.Size().X-plotHeight+24, 0, 0, 0))

	file, err := os.Create(path)
	if err != nil {
		return "", err
	}
	_, err = canvas.WriteTo(file)
	if err = cmp.Or(err, file.Close()); err != nil {
		_ = os.Remove(path)
		return "", err
	}
	return strings.TrimSuffix(fmt.Sprintf("%d good and %d bad frames; %s", s.good.count, s.bad.count, s.diagnosis), "; "), nil
}

func (s *survey) timeline(in *Input) *plot.Plot {
	picture, rangeDB := s.spectrum.image()
	msPerSample, edgeMHz := 1e3/in.RateHz, in.RateHz/2e6
	first := float64(s.spectrum.first) * msPerSample
	last := first + float64(int64(len(s.spectrum.columns))*s.spectrum.columnSamples)*msPerSample
	p := plot.New()
	p.Title.Text = fmt.Sprintf("%s: %d good frames (blue) and %d bad (orange); the colours span %.0f dB",
		filepath.Base(in.Name), s.good.count, s.bad.count, rangeDB)
	p.X.Label.Text, p.Y.Label.Text = "Time (ms)", "MHz from the centre"
	if in.FreqHz > 0 {
		p.Y.Label.Text = fmt.Sprintf("MHz from %.9g MHz", in.FreqHz/1e6)
	}
	p.Add(plotter.NewImage(picture, first, -edgeMHz, last, edgeMHz),
		lane{s.good.kept, goodColour, true, msPerSample, edgeMHz}, lane{s.bad.kept, badColour, false, msPerSample, edgeMHz})
	p.Y.Max = edgeMHz * (1 + 2*laneShare)
	return p
}

// lane draws a bar above the spectrogram for each frame, with its number if that fits.
type lane struct {
	marks                []mark
	colour               color.Color
	numbered             bool
	msPerSample, edgeMHz float64
}

func (l lane) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	low, high := y(l.edgeMHz)+2, y(p.Y.Max)
	style := p.X.Tick.Label
	style.Color, style.XAlign, style.YAlign = color.White, draw.XCenter, draw.YCenter
	for _, m := range l.marks {
		left := x(float64(m.at) * l.msPerSample)
		right := max(x(float64(m.at+m.samples)*l.msPerSample)-0.5, left+1)
		c.FillPolygon(l.colour, c.ClipPolygonX([]vg.Point{{X: left, Y: low}, {X: right, Y: low}, {X: right, Y: high}, {X: left, Y: high}}))
		if label := strconv.FormatInt(m.seq, 10); l.numbered && style.Width(label) < right-left {
			c.FillText(style, vg.Point{X: (left + right) / 2, Y: (low + high) / 2}, label)
		}
	}
}

func (s *survey) constellation() (*plot.Plot, error) {
	const reach = 2
	var points plotter.XYs
	for _, v := range s.symbols.kept {
		if i, q := float64(real(v)), float64(imag(v)); math.Abs(i) <= reach && math.Abs(q) <= reach {
			points = append(points, plotter.XY{X: i, Y: q})
		}
	}
	scatter, err := plotter.NewScatter(points)
	if err != nil {
		return nil, err
	}
	scatter.GlyphStyle = draw.GlyphStyle{Color: color.NRGBA{G: 0x72, B: 0xb2, A: 0x60}, Radius: 0.9, Shape: draw.CircleGlyph{}}
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = "Equalised symbols", "I", "Q"
	if len(s.symbols.kept) == 0 {
		p.Title.Text = "No symbols: no frame was found"
	}
	p.Add(plotter.NewGrid(), scatter)
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = -reach, reach, -reach, reach
	return p, nil
}
