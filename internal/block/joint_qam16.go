package block

import "math"

// Three or four 16-QAM symbols have 256 or 4096 cases to try, so they have a search of their own,
// in single precision. It lists the prefixes, which are the cases of all symbols but the last two.
// It then sweeps that list once for each point of the last symbol but one.

const (
	maxPrefixes = maxPoints * maxPoints
	sweepLanes  = 8
	innerLevel  = 0.31622776601683794 // 1/√10; the outer level is three times this
)

// prefixes holds what each prefix leaves to the last two symbols. The assembly knows this layout,
// and those of sweptPoint and sweepMinima.
type prefixes struct {
	cost  [maxPrefixes]float32
	next  [2][maxPrefixes]float32 // the last symbol but one's w, by axis
	pull  [2][maxPrefixes]float32 // the last symbol's w times 2·innerLevel, by axis
	least [maxPrefixes]float32    // the least cost so far of any case with this prefix
}

// sweptPoint is a point x of the last symbol but one.
type sweptPoint struct {
	own          float32    // its cost with itself
	twice        [2]float32 // 2x
	shift        [2]float32 // what it takes from pull
	inner, outer float32    // the last symbol's cost with itself, at each level of one axis
}

// sweepMinima holds least costs, each spread over lanes.
type sweepMinima struct {
	level [2][maxLevels][sweepLanes]float32 // with the last symbol at +3, +1, −3 and −1 on an axis
	point [sweepLanes]float32               // with the swept point
}

var unreachedLanes = [sweepLanes]float32{unreached, unreached, unreached, unreached, unreached, unreached, unreached, unreached}

// sweepQAM16 sets best and bestLevel, as enumerate does.
func (j *joint) sweepQAM16(w *[maxJoint]complex128) {
	swept, last := j.n-2, j.n-1
	count := j.listPrefixes(w)
	var minima sweepMinima
	for axis := range minima.level {
		for l := range minima.level[axis] {
			minima.level[axis][l] = unreachedLanes
		}
	}
	inner := real(j.q[last][last]) * innerLevel * innerLevel
	for p, x := range j.points {
		shift := times(2*innerLevel, conj(j.q[swept][last])*x)
		minima.point = unreachedLanes
		sweepPoint(j.prefixes, count, &sweptPoint{
			own:   float32(real(j.q[swept][swept]) * energy(x)),
			twice: [2]float32{float32(2 * real(x)), float32(2 * imag(x))},
			shift: [2]float32{float32(real(shift)), float32(imag(shift))},
			inner: float32(inner), outer: float32(9 * inner),
		}, &minima)
		j.best[swept][p] = float64(leastOf(minima.point[:]))
	}
	for axis := range minima.level {
		for l := range minima.level[axis] {
			j.bestLevel[axis][l] = float64(leastOf(minima.level[axis][l][:]))
		}
	}

	// The symbol before the swept one counts within a block of prefixes, and any before that by blocks.
	within := [maxPoints]float32(j.prefixes.least[:])
	for block := range count / maxPoints {
		least := (*[maxPoints]float32)(j.prefixes.least[block*maxPoints:])
		j.best[0][block] = float64(leastOf(least[:]))
		for p, cost := range least {
			within[p] = min(within[p], cost)
		}
	}
	for p, cost := range &within {
		j.best[swept-1][p] = float64(cost)
	}
}

// listPrefixes fills the prefixes, and returns their number.
func (j *joint) listPrefixes(w *[maxJoint]complex128) (count int) {
	s := j.n - 3 // the last symbol of a prefix
	var own [maxPoints]float64
	var toNext, toPull [maxPoints]complex128
	for p, x := range j.points {
		own[p] = real(j.q[s][s]) * energy(x)
		toNext[p], toPull[p] = conj(j.q[s][s+1])*x, times(2*innerLevel, conj(j.q[s][s+2])*x)
	}
	rows, points := j.prefixes, (*[maxPoints]complex128)(j.points)
	addBlock := func(before float64, here, next, last complex128) {
		twice, pull := times(2, here), times(2*innerLevel, last)
		for p, x := range points {
			at := uint8(count + p)
			rows.cost[at] = float32(before + own[p] - (real(x)*real(twice) + imag(x)*imag(twice)))
			rows.next[0][at], rows.next[1][at] = float32(real(next-toNext[p])), float32(imag(next-toNext[p]))
			rows.pull[0][at], rows.pull[1][at] = float32(real(pull-toPull[p])), float32(imag(pull-toPull[p]))
			rows.least[at] = unreached
		}
		count += maxPoints
	}
	if s == 0 {
		addBlock(0, w[0], w[1], w[2])
		return count
	}
	q := &j.q[0]
	for _, x := range points {
		cost := real(q[0])*energy(x) - 2*(real(x)*real(w[0])+imag(x)*imag(w[0]))
		addBlock(cost, w[1]-conj(q[1])*x, w[2]-conj(q[2])*x, w[3]-conj(q[3])*x)
	}
	return count
}

// softBitsQAM16 is softBits by axis. Point p has level p/4 on the real axis and p%4 on the other.
func softBitsQAM16(llr []float32, best *[maxPoints]float64) {
	var re, im [maxLevels]float64
	for l := range maxLevels {
		re[l] = min(min(best[4*l], best[4*l+1]), min(best[4*l+2], best[4*l+3]))
		im[l] = min(min(best[l], best[l+4]), min(best[l+8], best[l+12]))
	}
	for axis, c := range [2]*[maxLevels]float64{&re, &im} {
		llr[2*axis] = float32(min(c[2], c[3]) - min(c[0], c[1]))
		llr[2*axis+1] = float32(min(c[1], c[3]) - min(c[0], c[2]))
	}
}

// leastOf takes a multiple of four costs.
func leastOf(costs []float32) float32 {
	least := float32(unreached)
	for ; len(costs) >= 4; costs = costs[4:] {
		least = min(least, min(min(costs[0], costs[1]), min(costs[2], costs[3])))
	}
	return least
}

// sweepPoint tries a point after each of n prefixes, with the best last symbol, and lowers the minima.
func sweepPoint(rows *prefixes, n int, x *sweptPoint, minima *sweepMinima) {
	if useAVX2 {
		sweepAVX2(&rows.cost[0], n, &x.own, &minima.level[0][0][0])
		return
	}
	// This twin uses the first lane alone. It skips the levels of a case that can lower none of them.
	worst := [2]float32{worstLevel(&minima.level[0]), worstLevel(&minima.level[1])}
	for i := range rows.cost[:n] {
		cost := (rows.cost[i] + x.own) - (float32(rows.next[0][i]*x.twice[0]) + float32(rows.next[1][i]*x.twice[1]))
		pullRe, pullIm := rows.pull[0][i]-x.shift[0], rows.pull[1][i]-x.shift[1]
		leastRe, leastIm := x.leastOnAxis(pullRe), x.leastOnAxis(pullIm)
		total := (cost + leastIm) + leastRe
		lower(&minima.point[0], total)
		rows.least[i] = min(rows.least[i], total)
		if total < worst[0] {
			worst[0] = x.lowerLevels(&minima.level[0], cost+leastIm, pullRe)
		}
		if (cost+leastRe)+leastIm < worst[1] {
			worst[1] = x.lowerLevels(&minima.level[1], cost+leastRe, pullIm)
		}
	}
}

func (x *sweptPoint) leastOnAxis(pull float32) float32 {
	size := math.Float32frombits(math.Float32bits(pull) &^ (1 << 31))
	return min(x.inner-size, x.outer-float32(3*size))
}

// lowerLevels takes a case whose cost is rest but for one axis, and returns that axis's worst level.
func (x *sweptPoint) lowerLevels(level *[maxLevels][sweepLanes]float32, rest, pull float32) float32 {
	lower(&level[0][0], (x.outer-float32(3*pull))+rest)
	lower(&level[1][0], (x.inner-pull)+rest)
	lower(&level[2][0], (x.outer+float32(3*pull))+rest)
	lower(&level[3][0], (x.inner+pull)+rest)
	return worstLevel(level)
}

func worstLevel(level *[maxLevels][sweepLanes]float32) float32 {
	return max(level[0][0], level[1][0], level[2][0], level[3][0])
}

func lower(least *float32, cost float32) {
	if cost < *least {
		*least = cost
	}
}
