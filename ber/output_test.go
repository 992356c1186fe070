package ber

import (
	"bytes"
	"encoding/xml"
	"image/png"
	"math"
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
)

// pointOf has a draw of 100 bits for each entry of errors.
func pointOf(scheme string, snrDB float64, seed uint64, errors ...int) Point {
	p := Point{Curve: Curve{scheme, "mod=qpsk delay=2/0", Bits}, SNRdB: snrDB, Precision: 0.05, Seeds: []uint64{seed}}
	for _, e := range errors {
		p.addDraw(100, e)
	}
	return p
}

func csvOf(t *testing.T, points ...Point) string {
	t.Helper()
	var out strings.Builder
	if err := WriteCSV(&out, points); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestMergePoolsDraws(t *testing.T) {
	merged, err := Merge([]Point{pointOf("otp-df", 5, 2, 0, 9, 1), pointOf("dttast", 5, 2, 4), pointOf("otp-df", 5, 1, 3, 0), pointOf("otp-df", 0, 1, 50)})
	if err != nil {
		t.Fatal(err)
	}
	pooled := pointOf("otp-df", 5, 1, 0, 9, 1, 3, 0)
	pooled.Seeds = []uint64{1, 2}
	if want := []Point{pointOf("otp-df", 0, 1, 50), pooled, pointOf("dttast", 5, 2, 4)}; !reflect.DeepEqual(merged, want) {
		t.Fatalf("got %+v, want %+v", merged, want)
	}
	mean, deviation := stat.MeanStdDev([]float64{0, 9, 1, 3, 0}, nil)
	if want := 1.96 * stat.StdErr(deviation, 5) / mean; math.Abs(merged[1].RelCI95()-want) > 1e-12 {
		t.Errorf("interval %g, want %g", merged[1].RelCI95(), want)
	}
	if _, err := Merge(append(merged, pointOf("otp-df", 5, 2, 1))); err == nil || !strings.Contains(err.Error(), "seed 2 twice") {
		t.Errorf("a repeated seed gave %v", err)
	}
}

func TestCSVReadsBackInAnySpelling(t *testing.T) {
	for _, unit := range []Unit{Bits, Frames} {
		points := []Point{pointOf("otp-df", -2.5, 1, 3, 0, 7), pointOf("otp-df", 40, math.MaxUint64, 0, 0)}
		for i := 0; unit == Frames && i < len(points); i++ {
			p := &points[i]
			p.Unit, p.PayloadBits, p.AirtimeSamples = unit, p.Count, 3000
			p.Count = Count{p.Draws, p.BadDraws, p.Draws, p.BadDraws, p.BadDraws}
		}
		text := csvOf(t, points...)
		for _, spelling := range []string{
			text, "\uFEFF" + strings.ReplaceAll(text, "\n", "\r\n"), strings.ReplaceAll(text, ",", "\t"),
			strings.NewReplacer(",", ";", ".", ",").Replace(text), strings.ReplaceAll(text, ",", ", "),
			csvOf(t, points[0]) + "\n" + csvOf(t, points[1]), text + "  \n",
		} {
			if got, err := ReadCSV(strings.NewReader(spelling)); err != nil || !reflect.DeepEqual(got, points) {
				t.Errorf("%q: got %+v, %v", spelling, got, err)
			}
		}
	}
}

func TestCSVRefusesDamage(t *testing.T) {
	text := csvOf(t, pointOf("otp-df", 5, 1, 3, 0, 7))
	for want, damaged := range map[string]string{
		"no points":         "",
		"no column scheme":  "snr_db,ber\n5,0.1\n",
		"not a whole CSV":   text[:len(text)-12],
		"a scheme's name":   strings.Replace(text, "otp-df", "=1+1", 1),
		`is "total"`:        strings.Replace(text, "otp-df", "total", 1),
		"not a count":       strings.Replace(text, ",300,", ",-300,", 1),
		"contradict":        strings.Replace(text, ",300,", ",3,", 1),
		"can be simulated":  strings.Replace(text, ",5,", ",NaN,", 1),
		"line 2: seeds is ": strings.TrimSuffix(text, "1\n"),
	} {
		if _, err := ReadCSV(strings.NewReader(damaged)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want an error with %q", damaged, err, want)
		}
	}
}

func TestTableInterpolatesAndFlagsErrorlessPoints(t *testing.T) {
	at := func(snrDB float64, errors int64) Point {
		return Point{Curve: Curve{Scheme: "direct", Unit: Bits}, SNRdB: snrDB, Precision: 0.5, Count: Count{1e6, errors, 1e6, errors, errors}}
	}
	var out strings.Builder
	if err := WriteTable(&out, []Point{at(10, 1e4), at(20, 1e2), at(90, 0)}); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"BER 0.001 at 15.00 dB", "no errors before the limit: below 3.0e-06"} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("no %q in\n%s", want, &out)
		}
	}
}

func TestPlotsAreValidForAwkwardPoints(t *testing.T) {
	for _, points := range [][]Point{
		nil, {pointOf("direct", 5, 1, 0, 0)}, {pointOf("direct", 5, 1, 1)},
		{pointOf("direct", 0, 1, 100, 100), pointOf("direct", 5, 1, 1, 0), pointOf("ot-af", 9, 1, 0)},
	} {
		var raster, vector bytes.Buffer
		const title = "a <b> & c"
		if err := WritePlot(&raster, "png", title, points); err != nil {
			t.Fatal(err)
		}
		if _, err := png.Decode(&raster); err != nil {
			t.Error(err)
		}
		if err := WritePlot(&vector, "svg", title, points); err != nil {
			t.Fatal(err)
		}
		var svg struct {
			Text []string `xml:"g>text"`
		}
		if err := xml.Unmarshal(vector.Bytes(), &svg); err != nil || len(svg.Text) == 0 || svg.Text[0] != title {
			t.Errorf("texts %q, error %v", svg.Text, err)
		}
	}
}
