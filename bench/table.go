package main

import (
	"fmt"
	"io"
)

// row is one measure beside its target. A limit is a multiple of the yardstick if there is one.
type row struct {
	name      string
	value     float64
	unit      string
	yardstick float64
	against   string // the yardstick's name
	atLeast   float64
	atMost    float64
}

func (r row) judged() float64 {
	if r.against != "" {
		return r.value / r.yardstick
	}
	return r.value
}

// met is false of a zero or NaN, which can only come from a measurement that failed.
func (r row) met() bool {
	return r.judged() > 0 && r.judged() >= r.atLeast && (r.atMost == 0 || r.judged() <= r.atMost)
}

func (r row) String() string {
	ratio, unit := "", r.unit
	if r.against != "" {
		ratio, unit = fmt.Sprintf("%.2f × %s", r.judged(), r.against), "×"
	}
	target, verdict := "", ""
	if r.atLeast > 0 {
		target = fmt.Sprintf("≥ %g %s", r.atLeast, unit)
	} else if r.atMost > 0 {
		target = fmt.Sprintf("≤ %g %s", r.atMost, unit)
	}
	if !r.met() {
		verdict = "**missed**"
	} else if target != "" {
		verdict = "met"
	}
	return fmt.Sprintf("| %s | %.1f %s | %s | %s | %s |", r.name, r.value, r.unit, ratio, target, verdict)
}

// table prints Markdown, a row at a time as the figures come in.
type table struct {
	out          io.Writer
	rows, missed int
}

func (t *table) add(r row) {
	if t.rows == 0 {
		fmt.Fprint(t.out, "| Measure | Result | Ratio | Target | |\n| --- | ---: | --- | --- | --- |\n")
	}
	t.rows++
	if !r.met() {
		t.missed++
	}
	fmt.Fprintln(t.out, r)
}
