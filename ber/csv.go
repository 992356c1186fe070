package ber

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	onair "tandem/scheme"
)

// csvHeader has the columns of bit errors in either unit, so that rel_ci95 always belongs to ber.
func csvHeader(unit Unit) []string {
	header := []string{
		"scheme", "variant", "snr_db", "ber", "rel_ci95", "upper95", "status",
		"bits", "errors", "draws", "bad_draws", "squared_errors", "precision", "seeds",
	}
	if unit == Frames {
		header = append(header, "fer", "fer_rel_ci95", "fer_upper95", "frames", "frame_errors", "airtime_samples")
	}
	return header
}

// rateFields returns the rate, its relative interval and the top of that.
func rateFields(c Count) []string {
	interval := "inf"
	if !math.IsInf(c.RelCI95(), 0) {
		interval = fmt.Sprintf("%.6g", c.RelCI95())
	}
	return []string{fmt.Sprintf("%.6g", c.Rate()), interval, fmt.Sprintf("%.6g", c.upper95())}
}

func csvRow(p Point) []string {
	bits, frames := p.Count, []string(nil)
	if p.Unit == Frames {
		bits, frames = p.PayloadBits, append(rateFields(p.Count), fmt.Sprint(p.Trials), fmt.Sprint(p.Errors), fmt.Sprint(p.AirtimeSamples))
	}
	return slices.Concat([]string{p.Scheme, p.Variant, formatNumber(p.SNRdB)}, rateFields(bits), []string{
		p.Status(), fmt.Sprint(bits.Trials), fmt.Sprint(bits.Errors), fmt.Sprint(bits.Draws), fmt.Sprint(bits.BadDraws), fmt.Sprint(bits.SquaredErrors),
		formatNumber(p.Precision), strings.Trim(fmt.Sprint(p.Seeds), "[]"),
	}, frames)
}

// WriteCSV writes a header and a row for each point, with the counts that [Merge] needs.
func WriteCSV(w io.Writer, points []Point) error {
	unit, err := commonUnit(points)
	if err != nil {
		return err
	}
	rows := [][]string{csvHeader(unit)}
	for _, p := range points {
		rows = append(rows, csvRow(p))
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// ReadCSV reads what [WriteCSV] wrote, or several such files joined end to
// end. Columns may have been reordered, or separated by semicolons, tabs or
// what a first line "sep=" names.
func ReadCSV(r io.Reader) ([]Point, error) {
	data, err := io.ReadAll(r)
	if err != nil {
		return nil, err
	}
	text := strings.TrimLeft(strings.TrimPrefix(string(data), "\uFEFF"), "\r\n")
	reader := csv.NewReader(strings.NewReader(text))
	reader.FieldsPerRecord = -1 // checked below, where a line of spaces can pass
	reader.Comma = separator(text)
	var (
		header []string
		points []Point
	)
	for {
		fields, err := reader.Read()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, fmt.Errorf("not a whole CSV file from tandem ber: %w", err)
		}
		for i := range fields {
			fields[i] = canonical(fields[i])
		}
		line, _ := reader.FieldPos(0)
		switch {
		case strings.HasPrefix(fields[0], "sep="):
		case header == nil || slices.Contains(fields, "snr_db"):
			header = fields
			for _, name := range csvHeader(headerUnit(header)) {
				if !slices.Contains(header, name) {
					return nil, fmt.Errorf("line %d has no column %s: only files from tandem ber --csv can be read", line, name)
				}
			}
		case strings.Join(fields, "") == "":
		case len(fields) != len(header):
			return nil, fmt.Errorf("not a whole CSV file from tandem ber: line %d has %d fields, and the header %d", line, len(fields), len(header))
		default:
			p, err := parseRow(header, fields)
			if err != nil {
				return nil, fmt.Errorf("line %d: %w", line, err)
			}
			points = append(points, p)
		}
	}
	if len(points) == 0 {
		return nil, errors.New("there are no points in it")
	}
	return points, nil
}

// separatorLine is how Excel is told the separator.
var separatorLine = regexp.MustCompile(`(?i)^"?sep=([^\r\n"])`)

func separator(text string) rune {
	if part := separatorLine.FindStringSubmatch(text); part != nil {
		return []rune(part[1])[0]
	}
	firstLine, _, _ := strings.Cut(text, "\n")
	if i := strings.IndexAny(firstLine, ",;\t"); i >= 0 {
		return rune(firstLine[i])
	}
	return ','
}

// spreadsheetWhole matches 65536, 65536.0, 65536,00 and 6.5536e+04.
var spreadsheetWhole = regexp.MustCompile(`^\+?(\d+)(?:[.,](\d*))?(?:e\+?(\d{1,2}))?$`)

// parseWhole reads a whole number as a spreadsheet may have saved it. It refuses 65,000, which is
// one number here and another there.
func parseWhole(text string) (n uint64, ok bool) {
	part := spreadsheetWhole.FindStringSubmatch(text)
	if part == nil {
		return 0, false
	}
	digits, fraction := part[1], part[2]
	if part[3] == "" && len(fraction) == 3 && len(digits) <= 3 && digits != "0" {
		return 0, false
	}
	exponent, _ := strconv.Atoi(part[3])
	fraction += strings.Repeat("0", exponent)
	n, err := strconv.ParseUint(digits+fraction[:exponent], 10, 64)
	return n, err == nil && strings.Trim(fraction[exponent:], "0") == ""
}

func headerUnit(header []string) Unit {
	if slices.Contains(header, string(Frames)) {
		return Frames
	}
	return Bits
}

// plainName matches every variant, and nothing that a spreadsheet
// would run or a terminal obey.
var plainName = regexp.MustCompile(`^([a-z][a-z0-9=/.+ -]{0,199})?$`)

func parseRow(header, fields []string) (Point, error) {
	var problem error
	field := func(name string) string { return fields[slices.Index(header, name)] }
	check := func(name string, ok bool, want string) {
		if !ok && problem == nil {
			problem = fmt.Errorf("%s is %.40q, which is not %s", name, field(name), want)
		}
	}
	number := func(name string) float64 {
		x, err := strconv.ParseFloat(strings.Replace(field(name), ",", ".", 1), 64)
		check(name, err == nil, "a number")
		return x
	}
	whole := func(name string) int64 {
		n, ok := parseWhole(field(name))
		check(name, ok && n <= math.MaxInt64, "a count")
		return int64(n)
	}

	unit := headerUnit(header)
	p := Point{
		Curve: Curve{field("scheme"), field("variant"), unit}, SNRdB: roundSNR(number("snr_db")), Precision: number("precision"),
		Count: Count{whole("draws"), whole("bad_draws"), whole("bits"), whole("errors"), whole("squared_errors")},
	}
	if unit == Frames {
		frames, lost := whole("frames"), whole("frame_errors")
		p.PayloadBits, p.Count, p.AirtimeSamples = p.Count, Count{frames, lost, frames, lost, lost}, whole("airtime_samples")
	}
	ranOnAir := unit == Frames && slices.Contains(onair.Names(), p.Scheme) // it need have no paper's benchmark
	check("scheme", ranOnAir || slices.Contains(Schemes(), p.Scheme), "a scheme's name")
	check("variant", plainName.MatchString(p.Variant), "a list of settings")
	check("snr_db", checkSNR(p.SNRdB) == nil, "an SNR that can be simulated")
	check("precision", p.Precision > 0 && p.Precision < 1, "a fraction")
	for word := range strings.FieldsSeq(field("seeds")) {
		seed, ok := parseWhole(word)
		check("seeds", ok && !strings.Contains(word, "e"), "a list of seeds") // an exponent has cost it digits
		p.Seeds = append(p.Seeds, seed)
	}
	check("seeds", len(p.Seeds) > 0, "a list of seeds")
	if problem == nil && (!p.possible() || unit == Frames && (!p.PayloadBits.possible() || p.PayloadBits.Draws != p.Draws)) {
		problem = errors.New("its counts contradict each other: run that point again")
	}
	return p, problem
}

// possible reports whether some run could have given these counts.
func (c Count) possible() bool {
	return 0 < c.Draws && c.Draws <= c.Trials && c.BadDraws <= min(c.Draws, c.Errors) && (c.BadDraws > 0) == (c.Errors > 0) &&
		c.Errors <= c.Trials && c.Errors <= c.SquaredErrors
}
