package measure

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"tandem/cmd/internal/control"
	"tandem/cmd/internal/plan"
)

// Results has a row for each point.
type Results struct {
	plan *plan.Plan
	rows []row
}

type row struct {
	Count
	point  plan.Point
	visits []Count
	fer    estimate
	clean  Count // of the visits with no fault
}

// NewResults pools a record's finished rounds.
func NewResults(p *plan.Plan, r *Record) Results {
	results := Results{plan: p}
	for i, point := range p.Points() {
		pooled := row{point: point}
		for _, round := range r.Finished {
			pooled.visits = append(pooled.visits, round[i])
			pooled.add(round[i])
			if round[i].Faults == (Faults{}) {
				pooled.clean.add(round[i])
			}
		}
		pooled.fer = estimateFrom(pooled.visits)
		results.rows = append(results.rows, pooled)
	}
	return results
}

// Faults sums the faults at every point.
func (r Results) Faults() (sum Faults) {
	for i := range r.rows {
		sum.add(r.rows[i].Faults)
	}
	return sum
}

type column struct {
	name  string
	value func(*row) string
	brief bool // the table on the terminal has it too
}

func (r Results) columns() (columns []column) {
	for i, s := range r.plan.Settings {
		if s.Swept {
			columns = append(columns, column{s.Column(), func(r *row) string { return setting(r.point[i]) }, true})
		}
	}
	columns = append(columns, []column{
		{"frames", func(r *row) string { return whole(r.Frames) }, true},
		{"frame_errors", func(r *row) string { return whole(r.FrameErrors) }, true},
		{"fer", func(r *row) string { return rate(r.fer.rate) }, true},
		{"fer_rel_ci95", func(r *row) string { return decimal(r.fer.relCI95(), 4) }, false},
		{"fer_low95", func(r *row) string { return rate(r.fer.low) }, true},
		{"fer_high95", func(r *row) string { return rate(r.fer.high) }, true},
		{"rounds", func(r *row) string { return whole(int64(len(r.visits))) }, false},
		{"frames_unheard", func(r *row) string { return whole(r.Unheard) }, false},
		{"bits", func(r *row) string { return whole(r.Bits) }, false},
		{"bit_errors", func(r *row) string { return whole(r.BitErrors) }, false},
		{"ber", func(r *row) string { return rate(float64(r.BitErrors) / float64(r.Bits)) }, false},
		{"goodput_bps", func(r *row) string { return decimal(float64(r.DeliveredBits)/r.AirSeconds, 0) }, true},
	}...)
	for _, hop := range r.hops() {
		columns = append(columns, column{hop + "_snr_db", func(r *row) string { return decimal(r.snrDB(hop), 2) }, false})
	}
	faulty := r.Faults() != (Faults{})
	return append(columns, []column{
		{"late_bursts", func(r *row) string { return whole(r.Faults.LateBursts) }, faulty},
		{"dropped_bursts", func(r *row) string { return whole(r.Faults.DroppedBursts) }, false},
		{"overflows", func(r *row) string { return whole(r.Faults.Overflows) }, faulty},
		{"underflows", func(r *row) string { return whole(r.Faults.Underflows) }, false},
		{"frames_given_up", func(r *row) string { return whole(r.Faults.GivenUp) }, false},
		{"clean_frames", func(r *row) string { return whole(r.clean.Frames) }, false},
		{"clean_fer", func(r *row) string { return rate(float64(r.clean.FrameErrors) / float64(r.clean.Frames)) }, faulty},
	}...)
}

func (r Results) hops() []string {
	hops := []string{hopName(plan.Source, plan.Destination)}
	for _, name := range r.plan.Nodes() {
		if !slices.Contains([]string{plan.Source, plan.Destination, plan.Air}, name) {
			hops = append(hops, hopName(plan.Source, name), hopName(name, plan.Destination))
		}
	}
	return hops
}

// setting marks as text what a spreadsheet would run as a formula, as a gain's name could be.
func setting(value any) string {
	if text, isText := value.(string); isText && strings.IndexAny(text, "=+-@") == 0 {
		return "'" + text
	}
	return control.Text(value)
}

func whole(n int64) string { return strconv.FormatInt(n, 10) }

// rate and decimal leave a cell empty where nothing was measured.
func rate(x float64) string {
	if math.IsNaN(x) {
		return ""
	}
	return strconv.FormatFloat(x, 'g', 6, 64)
}

func decimal(x float64, places int) string {
	switch {
	case math.IsNaN(x):
		return ""
	case math.IsInf(x, 1):
		return "inf"
	}
	return strconv.FormatFloat(x, 'f', places, 64)
}

// cells returns the heading, and then the rows.
func (r Results) cells(columns []column) [][]string {
	lines := make([][]string, 1+len(r.rows))
	for _, c := range columns {
		lines[0] = append(lines[0], c.name)
		for i := range r.rows {
			lines[1+i] = append(lines[1+i], c.value(&r.rows[i]))
		}
	}
	return lines
}

// WriteCSV writes every column.
func (r Results) WriteCSV(w io.Writer) error { return csv.NewWriter(w).WriteAll(r.cells(r.columns())) }

// WriteTable writes the main columns, for reading.
func (r Results) WriteTable(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, line := range r.cells(slices.DeleteFunc(r.columns(), func(c column) bool { return !c.brief })) {
		fmt.Fprintln(table, strings.Join(line, "\t"))
	}
	return table.Flush()
}
