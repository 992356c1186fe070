package measure

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"tandem/cmd/internal/control"
	"tandem/cmd/internal/plan"
	"tandem/internal/curves"
)

// noAxis stands for the axis of a plan that sweeps nothing.
const noAxis = -1

// Axis returns the index of the setting to plot against. With no column named it takes a transmit
// gain, or else the longest list of numbers, or else the longest list.
func Axis(p *plan.Plan, column string) (int, error) {
	score := func(s plan.Setting) int {
		const longestList = 1 << 16
		score := len(s.Values)
		if numeric(s) && len(s.Values) > 1 {
			score += longestList
			if s.Key == "tx-gain" {
				score += longestList
			}
		}
		return score
	}
	best, swept := noAxis, []string{}
	for i, s := range p.Settings {
		switch {
		case !s.Swept:
			continue
		case s.Column() == column:
			return i, nil
		case best == noAxis || score(s) >= score(p.Settings[best]):
			best = i
		}
		swept = append(swept, s.Column())
	}
	if column != "" {
		return 0, fmt.Errorf("the plan does not sweep %q: it sweeps %s", column, cmp.Or(strings.Join(swept, ", "), "nothing"))
	}
	return best, nil
}

func numeric(s plan.Setting) bool {
	return !slices.ContainsFunc(s.Values, func(value any) bool {
		_, isNumber := value.(float64)
		return !isNumber
	})
}

// Figure has the frame error rate against one setting, with a curve for each combination of the rest.
func (r Results) Figure(axis int, title string) curves.Figure {
	f := curves.Figure{Title: title, YLabel: "Frame error rate", XNames: []string{""}}
	place := func(plan.Point) float64 { return 0 }
	if axis != noAxis {
		s := r.plan.Settings[axis]
		f.XLabel, f.XNames = axisLabel(s), nil
		place = func(p plan.Point) float64 { return p[axis].(float64) }
		if !numeric(s) {
			for _, value := range s.Values {
				f.XNames = append(f.XNames, control.Text(value))
			}
			place = func(p plan.Point) float64 { return float64(slices.Index(s.Values, p[axis])) }
		}
	}
	var labels []string
	visits := map[string]map[float64][]Count{} // by curve, and then by place
	for i := range r.rows {
		row := &r.rows[i]
		label, x := r.curveLabel(row.point, axis), place(row.point)
		if visits[label] == nil {
			labels, visits[label] = append(labels, label), map[float64][]Count{}
		}
		visits[label][x] = append(visits[label][x], row.visits...)
	}
	for _, label := range labels {
		curve := curves.Curve{Label: label}
		for _, x := range slices.Sorted(maps.Keys(visits[label])) {
			fer := estimateFrom(visits[label][x])
			curve.Points = append(curve.Points, curves.Point{X: x, Rate: fer.rate, Low: fer.low, High: fer.high})
		}
		f.Curves = append(f.Curves, curve)
	}
	return f
}

func axisLabel(s plan.Setting) string {
	if strings.HasSuffix(s.Key, "-gain") && numeric(s) {
		return s.Column() + " (dB)"
	}
	return s.Column()
}

// curveLabel is as short as ber's: "tr-ofdm relays=2". A scheme with no relay gets one curve for
// every number of them.
func (r Results) curveLabel(point plan.Point, axis int) string {
	var parts []string
	chosen := needsOf(r.plan.For(plan.Source, point)).scheme
	relayless := chosen.Name != "" && chosen.MaxRelays == 0
	for i, s := range r.plan.Settings {
		switch value := control.Text(point[i]); {
		case !s.Swept || i == axis || s.Key == "relays" && relayless:
		case s.Key == "scheme":
			parts = append(parts, value)
		case s.Table == plan.Source && s.Key != "tx-gain":
			parts = append(parts, s.Key+"="+value)
		default:
			parts = append(parts, s.Column()+"="+value)
		}
	}
	return cmp.Or(strings.Join(parts, " "), "measured")
}
