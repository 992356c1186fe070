package ber

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
)

// Unit is what a benchmark counts errors in.
type Unit string

// The units.
const (
	Bits   Unit = "bits"
	Frames Unit = "frames"
)

// rateName is "ber" or "fer".
func (u Unit) rateName() string {
	if u == Frames {
		return "fer"
	}
	return "ber"
}

// Curve names a benchmark.
type Curve struct {
	Scheme  string
	Variant string // the settings that are not the defaults, such as "mod=qpsk relays=3"
	Unit    Unit
}

// String returns the scheme and its variant.
func (c Curve) String() string { return strings.TrimSpace(c.Scheme + " " + c.Variant) }

// Count is the errors in a number of independent channel draws of equal size.
// Errors cluster in a fade, so a draw, not a bit, is the statistical sample.
type Count struct {
	Draws         int64
	BadDraws      int64 // draws with an error
	Trials        int64 // bits or frames
	Errors        int64
	SquaredErrors int64 // the sum of each draw's errors squared
}

func (c *Count) addDraw(trials, errors int) {
	e := int64(errors)
	c.add(Count{1, min(e, 1), int64(trials), e, e * e})
}

func (c *Count) add(other Count) {
	c.Draws += other.Draws
	c.BadDraws += other.BadDraws
	c.Trials += other.Trials
	c.Errors += other.Errors
	c.SquaredErrors += other.SquaredErrors
}

// Rate is the error rate.
func (c Count) Rate() float64 { return float64(c.Errors) / float64(c.Trials) }

// RelCI95 is the half-width of the rate's 95% confidence interval, over the
// rate. It is infinite if there were no errors.
func (c Count) RelCI95() float64 {
	if c.Errors == 0 || c.Draws < 2 {
		return math.Inf(1)
	}
	n, sum := float64(c.Draws), float64(c.Errors)
	variance := max(float64(c.SquaredErrors)-sum*sum/n, 0) / (n - 1)
	return 1.96 * math.Sqrt(n*variance) / sum
}

// upper95 is the top of the interval. With no errors it is the rule of three
// on draws, since a draw that did fail might have failed throughout.
func (c Count) upper95() float64 {
	if c.Errors == 0 {
		return min(3/float64(c.Draws), 1)
	}
	return min(c.Rate()*(1+c.RelCI95()), 1)
}

// minBadDraws is the fewest from which the spread of errors, and so the
// interval, can be judged.
const minBadDraws = 50

// within reports whether the interval is sound and no wider than precision.
func (c Count) within(precision float64) bool {
	return c.BadDraws >= minBadDraws && c.RelCI95() <= precision
}

// Point is the error rate of a curve at one SNR.
type Point struct {
	Curve
	SNRdB float64
	Count
	Precision float64  // the RelCI95 that was asked for
	Seeds     []uint64 // more than one after a merge

	// A point that counts frames has these too.
	PayloadBits    Count // after decoding; half are wrong in a frame of which no header was read
	AirtimeSamples int64 // from one frame to the next, relays' slot included
}

// String returns the curve, the SNR and the rate.
func (p Point) String() string {
	return fmt.Sprintf("%v at %g dB: %.3e (%d of %d %s)", p.Curve, p.SNRdB, p.Rate(), p.Errors, p.Trials, p.Unit)
}

const (
	statusOK        = "ok"
	statusNoErrors  = "no-errors"
	statusFewErrors = "few-errors"
	statusImprecise = "imprecise"
)

// Status is "ok" if the point has its precision. Otherwise its run reached the
// limit, with "no-errors", with "few-errors" (too few to trust the interval)
// or merely "imprecise".
func (p Point) Status() string {
	switch {
	case p.Errors == 0:
		return statusNoErrors
	case p.BadDraws < minBadDraws:
		return statusFewErrors
	case !p.within(p.Precision):
		return statusImprecise
	}
	return statusOK
}

// Merge pools the points that share a curve and an SNR. It refuses two that
// share a seed too, because they hold the same draws. Curves keep the order in
// which they first appear, and their points rise in SNR.
func Merge(points []Point) ([]Point, error) {
	var merged []Point
	for _, curve := range byCurve(points) {
		for i, p := range curve {
			if i == 0 || p.SNRdB != curve[i-1].SNRdB {
				p.Seeds = slices.Clone(p.Seeds)
				merged = append(merged, p)
				continue
			}
			pooled := &merged[len(merged)-1]
			for _, seed := range p.Seeds {
				if slices.Contains(pooled.Seeds, seed) {
					return nil, fmt.Errorf("%v at %g dB has seed %d twice, which would count the same draws twice: give each run its own --seed", p.Curve, p.SNRdB, seed)
				}
			}
			pooled.add(p.Count)
			pooled.PayloadBits.add(p.PayloadBits)
			if min(pooled.Trials, pooled.SquaredErrors, pooled.PayloadBits.Trials, pooled.PayloadBits.SquaredErrors) < 0 {
				return nil, fmt.Errorf("%v at %g dB has counts too large to add", p.Curve, p.SNRdB)
			}
			pooled.Seeds, pooled.Precision = append(pooled.Seeds, p.Seeds...), min(pooled.Precision, p.Precision)
			slices.Sort(pooled.Seeds)
		}
	}
	return merged, nil
}

// byCurve groups points in the order that [Merge] gives.
func byCurve(points []Point) [][]Point {
	var curves [][]Point
	index := map[Curve]int{}
	for _, p := range points {
		if _, seen := index[p.Curve]; !seen {
			index[p.Curve], curves = len(curves), append(curves, nil)
		}
		curves[index[p.Curve]] = append(curves[index[p.Curve]], p)
	}
	for _, curve := range curves {
		slices.SortStableFunc(curve, func(a, b Point) int { return cmp.Compare(a.SNRdB, b.SNRdB) })
	}
	return curves
}

// commonUnit returns the unit of the points, which one file cannot mix.
func commonUnit(points []Point) (Unit, error) {
	if len(points) == 0 {
		return Bits, nil
	}
	for _, p := range points {
		if p.Unit != points[0].Unit {
			return "", fmt.Errorf("%v counts %s and %v counts %s: keep them in separate files", points[0].Curve, points[0].Unit, p.Curve, p.Unit)
		}
	}
	return points[0].Unit, nil
}
