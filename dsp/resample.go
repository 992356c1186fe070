package dsp

import (
	"fmt"
	"math"
	"math/big"
	"slices"
)

const (
	maxResampleRatio = 1024
	resampleSpan     = 32   // the filter's length, in samples at the lower rate
	resampleBeta     = 7.5  // Kaiser window: about 75 dB down from 0.58 of the lower rate
	resamplePhases   = 256  // table rows for each sample at the lower rate
	resampleChunk    = 1024 // with what is made of it, this fits a first-level cache

	// A halver in front of the filter is flat to 0.145 of its input's rate, and 80 dB down from 0.355.
	earlySpan = 14
	earlyBeta = 8.6
)

// Resampler changes the rate of a stream by any ratio up to 1024 either way, with a polyphase
// windowed sinc. It is flat to 0.42 of the lower rate, and whatever would fold into that band,
// or is an image of it, is at least 60 dB down.
//
// Output m is the input at time m·inRate/outRate, with no delay, so it appears only once 16
// later samples at the lower rate have arrived. The output does not depend on how the input is
// cut into calls.
type Resampler struct {
	step, den int64 // each output advances step/den input samples
	width     int   // taps in a row
	phases    int64 // row p serves a fraction of p/phases; exact when phases == den
	table     []float32

	held    []complex64 // input, from the first tap of the next output
	frac    int64       // the next output's time past a whole input sample, over den
	scratch []complex64
	places  []place

	// A staged resampler passes its input through halvers first. If they reach the output's rate
	// it has no table.
	halvers []halver
	halved  []complex64
	taken   int // inputs, modulo the halvers' factor
}

// place is where one sum of products starts, in the input and in the table.
type place struct{ input, table int32 }

// NewResampler returns a resampler between two sample rates.
func NewResampler(inRateHz, outRateHz float64) (*Resampler, error) {
	if err := checkRates(inRateHz, outRateHz); err != nil {
		return nil, err
	}
	r := &Resampler{}
	r.design(inRateHz, outRateHz)
	r.Reset()
	return r, nil
}

// NewStagedResampler is NewResampler at a fraction of the cost where the rate falls by 4 or more,
// or by exactly 2: short filters halve the rate first. The response is the same to within 0.0005,
// but an output appears only once up to 23 later samples at the lower rate have arrived.
func NewStagedResampler(inRateHz, outRateHz float64) (*Resampler, error) {
	if err := checkRates(inRateHz, outRateHz); err != nil {
		return nil, err
	}
	r := &Resampler{halved: make([]complex64, 0, resampleChunk)}
	for ; inRateHz >= 4*outRateHz; inRateHz /= 2 {
		r.halvers = append(r.halvers, newHalver(earlySpan, earlyBeta))
	}
	if inRateHz == 2*outRateHz {
		r.halvers = append(r.halvers, newHalver(resampleSpan, resampleBeta))
	} else {
		r.design(inRateHz, outRateHz)
	}
	r.Reset()
	return r, nil
}

func checkRates(inRateHz, outRateHz float64) error {
	if ratio := inRateHz / outRateHz; !(inRateHz > 0 && ratio >= 1.0/maxResampleRatio && ratio <= maxResampleRatio) {
		return fmt.Errorf("dsp: cannot resample from %g to %g samples/s: the rates must be positive and within a factor of %d",
			inRateHz, outRateHz, maxResampleRatio)
	}
	return nil
}

// design sets up the polyphase filter.
func (r *Resampler) design(inRateHz, outRateHz float64) {
	ratio := inRateHz / outRateHz
	const finest = 1 << 48
	r.step, r.den = int64(math.Round(ratio*finest)), finest
	exact := new(big.Rat).Quo(new(big.Rat).SetFloat64(inRateHz), new(big.Rat).SetFloat64(outRateHz))
	if exact.Denom().Cmp(big.NewInt(finest)) < 0 {
		r.step, r.den = exact.Num().Int64(), exact.Denom().Int64()
	}
	stretch := max(ratio, 1)
	r.width = 4 * int(math.Ceil(resampleSpan*stretch/4))
	r.phases = min(r.den, int64(math.Ceil(resamplePhases/stretch)))
	r.table = make([]float32, 0, int(r.phases+1)*r.width)
	for p := range r.phases + 1 {
		centre := float64(r.width/2-1) + float64(p)/float64(r.phases)
		for k := range r.width {
			r.table = append(r.table, float32(kaiserSinc((float64(k)-centre)/stretch, resampleSpan, resampleBeta)/stretch))
		}
	}
	r.held = make([]complex64, 0, r.width+resampleChunk)
	r.scratch = make([]complex64, 2*resampleChunk)
	r.places = make([]place, 0, resampleChunk)
}

// kaiserSinc is a filter's response t samples from its centre, at the lower rate.
func kaiserSinc(t float64, span int, beta float64) float64 {
	edge := t / float64(span/2)
	switch {
	case t == 0:
		return 1
	case math.Abs(edge) >= 1 || t == math.Round(t):
		return 0
	}
	window := besselI0(beta*math.Sqrt(1-edge*edge)) / besselI0(beta)
	return window * math.Sin(math.Pi*t) / (math.Pi * t)
}

func besselI0(x float64) float64 {
	sum, term := 1.0, 1.0
	for k := 1.0; term > 1e-12; k++ {
		term *= x * x / (4 * k * k)
		sum += term
	}
	return sum
}

// Reset forgets the stream, as if silence had come before the next sample.
func (r *Resampler) Reset() {
	for i := range r.halvers {
		r.halvers[i].reset()
	}
	r.held = r.held[:max(r.width/2-1, 0)]
	clear(r.held)
	r.frac, r.taken = 0, 0
}

// Process takes more input, and appends to dst every output that is now known.
// It allocates only if dst lacks the room. dst must not overlap src.
func (r *Resampler) Process(dst, src []complex64) []complex64 {
	r.taken = (r.taken + len(src)) % (1 << len(r.halvers))
	for len(src) > 0 {
		n := min(len(src), resampleChunk)
		dst, src = r.pass(dst, src[:n], 0), src[n:]
	}
	return dst
}

// pass takes at most a chunk through the halvers from the given one on, and then the filter.
func (r *Resampler) pass(dst, x []complex64, firstHalver int) []complex64 {
	for i := firstHalver; i < len(r.halvers); i++ {
		if r.table == nil && i == len(r.halvers)-1 {
			return r.halvers[i].process(dst, x)
		}
		x = r.halvers[i].process(r.halved[:0], x)
	}
	if r.table == nil {
		return append(dst, x...)
	}
	r.held = append(r.held, x...)
	return r.drain(dst)
}

// Flush ends the stream: it appends the remaining outputs, as if silence followed, and resets.
// N inputs give ⌈N·outRate/inRate⌉ outputs in all.
func (r *Resampler) Flush(dst []complex64) []complex64 {
	for i := range r.halvers {
		dst = r.pass(dst, r.halvers[i].flush(r.halved[:0]), i+1)
	}
	for left := r.width / 2; left > 0; left -= resampleChunk {
		have := len(r.held)
		r.held = r.held[:have+min(left, resampleChunk)]
		clear(r.held[have:])
		dst = r.drain(dst)
	}
	if r.table != nil && r.taken > 0 && r.lastOutputIsPastTheEnd() {
		dst = dst[:len(dst)-1]
	}
	r.Reset()
	return dst
}

// lastOutputIsPastTheEnd is for a flushed stream whose length the halvers have rounded up.
func (r *Resampler) lastOutputIsPastTheEnd() bool {
	// Times are in the filter's input samples, from the last of them, and over den·factor.
	factor := int64(1) << len(r.halvers)
	nextOutput := int64(r.width-len(r.held))*r.den + r.frac
	return (nextOutput-r.step)*factor >= int64(r.taken)*r.den
}

// drain appends each output whose taps lie within held, and drops the input that is done with.
func (r *Resampler) drain(dst []complex64) []complex64 {
	starts := len(r.held) - r.width + 1
	if starts <= 0 {
		return dst
	}
	at := 0
	if r.step == 1 && r.phases == r.den {
		dst, at = r.interpolateWhole(dst, starts), starts
	}
	for at < starts {
		if r.phases == r.den {
			dst, at = r.appendExact(dst, at, starts)
		} else {
			dst, at = r.appendBetweenRows(dst, at, starts)
		}
	}
	r.held = r.held[:copy(r.held, r.held[at:])]
	return dst
}

// appendExact appends a batch of outputs, each of which has its own row in the table. They start
// from held[at] on, and before held[starts]. It returns where the next one starts.
func (r *Resampler) appendExact(dst []complex64, at, starts int) ([]complex64, int) {
	whole, part, frac := int(r.step/r.den), r.step%r.den, r.frac
	places := r.places[:0]
	for at < starts && len(places) < cap(places) {
		places = append(places, place{int32(at), int32(int(frac) * r.width)})
		at, frac = at+whole, frac+part
		if frac >= r.den {
			at, frac = at+1, frac-r.den
		}
	}
	r.frac = frac
	have := len(dst)
	dst = slices.Grow(dst, len(places))[:have+len(places)]
	dotRows(dst[have:], r.held, r.table, places, r.width)
	return dst, at
}

// appendBetweenRows is appendExact for outputs that each lie between two rows.
func (r *Resampler) appendBetweenRows(dst []complex64, at, starts int) ([]complex64, int) {
	// The fraction is kept as frac·phases = row·den + rest, which spares each output a division.
	whole, part := int(r.step/r.den), r.step%r.den
	rowStep, restStep := part*r.phases/r.den, part*r.phases%r.den
	row, rest := r.frac*r.phases/r.den, r.frac*r.phases%r.den
	places, shares := r.places[:0], Floats(r.scratch[resampleChunk:])[:0]
	for at < starts && len(places) < cap(places) {
		first := int32(int(row) * r.width)
		places = append(places, place{int32(at), first}, place{int32(at), first + int32(r.width)})
		shares = append(shares, float32(rest)/float32(r.den))
		at, row, rest = at+whole, row+rowStep, rest+restStep
		if rest >= r.den {
			row, rest = row+1, rest-r.den
		}
		if row >= r.phases {
			at, row = at+1, row-r.phases
		}
	}
	r.frac = (row*r.den + rest) / r.phases
	sums := r.scratch[:len(places)]
	dotRows(sums, r.held, r.table, places, r.width)
	for i, share := range shares {
		before, after := sums[2*i], sums[2*i+1]
		dst = append(dst, before+mulReal(after-before, share))
	}
	return dst, at
}

// dotRows sets each of dst to the DotReal of width values of x and of table, from its place on.
// width is a multiple of 4, and the caller keeps every place within both slices.
func dotRows(dst, x []complex64, table []float32, places []place, width int) {
	checkLengths(len(places) == len(dst))
	n := vectorPart(len(dst), 4)
	if n > 0 {
		dotRowsAVX2(&dst[0], n, &x[0], &table[0], &places[0].input, width)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = DotReal(x[places[i].input:][:width], table[places[i].table:][:width])
	}
}

// interpolateWhole raises the rate by a whole factor, where each phase is a plain FIR filter.
func (r *Resampler) interpolateWhole(dst []complex64, starts int) []complex64 {
	factor, have := int(r.den), len(dst)
	dst = slices.Grow(dst, starts*factor)[:have+starts*factor]
	interpolate(dst[have:], r.held, r.table[r.width:factor*r.width], r.scratch[:starts])
	return dst
}

// interpolate makes F outputs for each value of scratch, from F−1 rows of resampleSpan taps. Output
// F·n is the input at the rows' centre, and output F·n+p is x[n:] through row p−1.
func interpolate(dst, x []complex64, rows []float32, scratch []complex64) {
	factor := len(rows)/resampleSpan + 1
	checkLengths(len(dst) == factor*len(scratch) && len(x) >= len(scratch)+resampleSpan-1)
	if n := vectorPart(len(scratch), 4); n > 0 && factor == 4 {
		quadrupleAVX2(&dst[0], &x[0], n, &rows[0])
		dst, x, scratch = dst[4*n:], x[n:], scratch[n:]
	}
	to := words(dst)
	for p := range factor {
		phase := x[resampleSpan/2-1:][:len(scratch)]
		if p > 0 {
			phase = scratch
			FIR(phase, x, rows[(p-1)*resampleSpan:][:resampleSpan])
		}
		for i, v := range words(phase) {
			to[i*factor+p] = v
		}
	}
}
