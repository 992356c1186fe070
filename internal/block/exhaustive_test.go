package block

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"tandem/dsp"
)

var modulations = []dsp.Modulation{dsp.BPSK, dsp.QPSK, dsp.QAM16}

func gaussians(r *rand.Rand, n int) []complex64 {
	x := make([]complex64, n)
	for i := range x {
		x[i] = complex(float32(r.NormFloat64()/math.Sqrt2), float32(r.NormFloat64()/math.Sqrt2))
	}
	return x
}

func randomSymbols(r *rand.Rand, mod dsp.Modulation, n int) []complex64 {
	x := make([]complex64, n)
	for i := range x {
		x[i] = mod.Points()[r.IntN(len(mod.Points()))]
	}
	return x
}

// link is a whole link as a black box: received samples from symbols and
// from independent noises of unit variance.
type link struct {
	symbols, noises int
	run             func(symbols, noises []complex64) []complex64
}

// probe measures the link's real-valued response to each axis of n inputs.
func probe(n int, run func([]complex64) []complex64) *mat.Dense {
	var response *mat.Dense
	for column := range 2 * n {
		impulse := make([]complex64, n)
		dsp.Floats(impulse)[column] = 1
		out := dsp.Floats(run(impulse))
		if response == nil {
			response = mat.NewDense(len(out), 2*n, nil)
		}
		for row, v := range out {
			response.Set(row, column, float64(v))
		}
	}
	return response
}

// exhaustive returns max-log soft bits by trying every word under the link's
// full noise covariance. It knows nothing of any scheme's structure.
func (l link) exhaustive(t testing.TB, mod dsp.Modulation, y []complex64) []float64 {
	t.Helper()
	h := probe(l.symbols, func(x []complex64) []complex64 { return l.run(x, make([]complex64, l.noises)) })
	n := probe(l.noises, func(x []complex64) []complex64 { return l.run(make([]complex64, l.symbols), x) })
	var k, white, gram mat.Dense
	k.Mul(n, n.T())
	if err := white.Solve(&k, h); err != nil {
		t.Fatal(err)
	}
	gram.Mul(white.T(), h)
	matched := make([]float64, 2*l.symbols)
	for i := range matched {
		for row, v := range dsp.Floats(y) {
			matched[i] += white.At(row, i) * float64(v)
		}
	}

	bits, points := l.symbols*mod.Bits(), mod.Points()
	least := make([][2]float64, bits)
	for b := range least {
		least[b] = [2]float64{math.Inf(1), math.Inf(1)}
	}
	x := make([]float64, 2*l.symbols)
	for word := range 1 << bits {
		for s := range l.symbols {
			point := points[word>>(bits-(s+1)*mod.Bits())%len(points)]
			x[2*s], x[2*s+1] = float64(real(point)), float64(imag(point))
		}
		var cost float64
		for i, xi := range x {
			sum := -2 * matched[i]
			for c, g := range gram.RawRowView(i) {
				sum += g * x[c]
			}
			cost += xi * sum
		}
		for b := range least {
			side := &least[b][word>>(bits-1-b)&1]
			*side = min(*side, cost)
		}
	}
	llr := make([]float64, bits)
	for b := range llr {
		llr[b] = least[b][1] - least[b][0]
	}
	return llr
}

func checkSoftBits(t testing.TB, what string, got []float32, want []float64) {
	t.Helper()
	const tolerance = 1e-3 // float32 sums of terms up to a few hundred
	for b := range want {
		if !(math.Abs(float64(got[b])-want[b]) <= tolerance*(1+math.Abs(want[b]))) {
			t.Fatalf("%s: soft bit %d is %g, exhaustive search gives %g", what, b, got[b], want[b])
		}
	}
}

func checkClose(t testing.TB, what string, got, want []complex64) {
	t.Helper()
	for i := range want {
		if !(energy(complex128(got[i]-want[i])) < 1e-9) {
			t.Fatalf("%s: sample %d is %v, want %v", what, i, got[i], want[i])
		}
	}
}

func checkNoAllocs(t *testing.T, f func()) {
	t.Helper()
	if allocs := testing.AllocsPerRun(3, f); allocs != 0 {
		t.Errorf("%v allocations per call", allocs)
	}
}
