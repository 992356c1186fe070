package measure

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// estimate is a frame error rate and its 95% interval. With no frames the rate is NaN.
type estimate struct{ rate, low, high float64 }

// estimateFrom takes a point's visits, and not its frames, as the independent samples, since
// losses cluster in a fade. With R visits of n frames and e errors each, N = Σn and p = Σe/N:
//
//	v  = R/(R−1) · Σ(e − p·n)² / N²
//	N' = p(1−p)/v · (z/t)², kept between R and N
//
// where z and t are the normal and Student quantiles. N' is the number of independent frames that
// would say as much, and the interval is Clopper and Pearson's for p·N' errors in N' frames (the
// method of Korn and Graubard). If all frames or none were lost, v says nothing and N' is R.
//
// When fades are rare, v rests on the few visits that met one. So t has at most two degrees of
// freedom for each of those, as a Poisson count has. With R−1 the interval covers only 90% there.
func estimateFrom(visits []Count) estimate {
	var frames, errors, rounds float64
	for _, c := range visits {
		frames += float64(c.Frames)
		errors += float64(c.FrameErrors)
		rounds += float64(min(c.Frames, 1))
	}
	e := estimate{rate: errors / frames, high: 1}
	if rounds < 2 {
		return e
	}
	effective := rounds
	if errors > 0 && errors < frames {
		var squares, withLoss, withDelivery float64
		for _, c := range visits {
			deviation := float64(c.FrameErrors) - e.rate*float64(c.Frames)
			squares += deviation * deviation
			withLoss += float64(min(c.FrameErrors, 1))
			withDelivery += float64(min(c.Frames-c.FrameErrors, 1))
		}
		variance := rounds / (rounds - 1) * squares / (frames * frames)
		freedom := min(rounds-1, 2*withLoss, 2*withDelivery)
		shrink := distuv.UnitNormal.Quantile(0.975) / distuv.StudentsT{Sigma: 1, Nu: freedom}.Quantile(0.975)
		effective = min(max(e.rate*(1-e.rate)/variance*shrink*shrink, rounds), frames)
	}
	lost, kept := e.rate*effective, (1-e.rate)*effective
	if errors > 0 {
		e.low = distuv.Beta{Alpha: lost, Beta: kept + 1}.Quantile(0.025)
	}
	if errors < frames {
		e.high = distuv.Beta{Alpha: lost + 1, Beta: kept}.Quantile(0.975)
	}
	return e
}

// relCI95 is the interval's longer side, over the rate. It is infinite if there were no errors.
func (e estimate) relCI95() float64 { return math.Max(e.high-e.rate, e.rate-e.low) / e.rate }
