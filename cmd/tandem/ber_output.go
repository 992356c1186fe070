package main

import (
	"fmt"
	"io"
	"math"

	"go.uber.org/zap"

	"tandem/ber"
	"tandem/cmd/internal/results"
)

// berOutput is where the points go.
type berOutput struct{ results.Output }

func newBEROutput(csvPath, plotPath, title string) (berOutput, error) {
	out, err := results.NewOutput(csvPath, plotPath, title)
	return berOutput{out}, err
}

func (o berOutput) save(points []ber.Point) error {
	return o.Save(func(w io.Writer) error { return ber.WriteCSV(w, points) })
}

// finish leaves earlier files alone if there are no points.
func (o berOutput) finish(points []ber.Point) error {
	if len(points) == 0 {
		return nil
	}
	return o.Write(
		func(w io.Writer) error { return ber.WriteTable(w, points) },
		func(w io.Writer) error { return ber.WriteCSV(w, points) },
		func(w io.Writer) error { return ber.WritePlot(w, o.PlotFormat, o.Title, points) })
}

// berProgress shows a running point.
type berProgress struct {
	*results.Progress
	log         *zap.Logger
	done, total int
}

func newBERProgress(log *zap.Logger, total int) *berProgress {
	return &berProgress{Progress: results.NewProgress(log), log: log, total: total}
}

func (p *berProgress) update(point ber.Point) {
	state := "no errors yet"
	if !math.IsInf(point.RelCI95(), 0) {
		state = fmt.Sprintf("%.2e ±%.1f%%", point.Rate(), 100*point.RelCI95())
	}
	line := fmt.Sprintf("[%d/%d] %s at %g dB: %s, %.3g %s", p.done+1, p.total, point.Scheme, point.SNRdB, state, float64(point.Trials), point.Unit)
	p.Update(line, "point running", p.fields(point)...)
}

func (p *berProgress) finished(point ber.Point) {
	if point.Status() == "ok" {
		p.log.Info("point finished", p.fields(point)...)
	} else {
		p.log.Warn("point reached its limit; --max-"+string(point.Unit)+" raises that", append(p.fields(point), zap.String("status", point.Status()))...)
	}
	p.done++
}

func (p *berProgress) fields(point ber.Point) []zap.Field {
	return []zap.Field{
		zap.String("point", fmt.Sprintf("%d/%d", p.done+1, p.total)), zap.Stringer("curve", point.Curve), zap.Float64("snr_db", point.SNRdB),
		zap.Int64("errors", point.Errors), zap.Int64(string(point.Unit), point.Trials),
	}
}
