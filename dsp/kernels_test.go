package dsp

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"testing"
	"unsafe"
)

// operands is one kernel call's memory. A kernel of length n writes within the first 2n values of
// dst, and reads within the first 8n+inputMargin of a, b and w.
type operands struct {
	n         int
	dst, a, b []complex64
	w         []float32
}

const (
	inputMargin = 64
	testConst   = 0.3 - 1.7i
	testTaps    = 36
	testLag     = 16
)

var testScratch [1024]complex64

func newOperands(n, offset int) *operands {
	size := 8*n + inputMargin
	return &operands{
		n: n, dst: noise(1, 2*n+1+offset)[offset:], a: noise(2, size+offset)[offset:],
		b: noise(3, size+1)[1:], w: Floats(noise(4, size))[offset:],
	}
}

// memoryOf views x as n values of another type.
func memoryOf[T any](x []complex64, n int) []T {
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(x))), n)
}

func (o *operands) wide(i int) (dst, a, b, w complex128) {
	return complex128(o.dst[i]), complex128(o.a[i]), complex128(o.b[i]), complex(float64(o.w[i]), 0)
}

func total(n int, term func(i int) complex128) (sum complex128) {
	for i := range n {
		sum += term(i)
	}
	return sum
}

func norm(v complex64) complex128 { return complex128(v) * cmplx.Conj(complex128(v)) }

// kernel is one call, and the definition in float64 of each value that it leaves in dst.
// Kernels with no want have tests of their own.
type kernel struct {
	name    string
	run     func(o *operands)
	want    func(o *operands, i int) complex128
	reduces bool // to dst[0]
}

func pointwise(name string, run func(dst, a, b []complex64, w []float32), want func(dst, a, b, w complex128) complex128) kernel {
	return kernel{
		name: name,
		run:  func(o *operands) { run(o.dst[:o.n], o.a[:o.n], o.b[:o.n], o.w[:o.n]) },
		want: func(o *operands, i int) complex128 { return want(o.wide(i)) },
	}
}

func summing(name string, run func(a, b []complex64, w []float32) complex64, term func(dst, a, b, w complex128) complex128) kernel {
	return kernel{
		name: name, reduces: true,
		run: func(o *operands) { o.dst[0] = run(o.a[:o.n], o.b[:o.n], o.w[:o.n]) },
		want: func(o *operands, _ int) complex128 {
			return total(o.n, func(i int) complex128 { return term(o.wide(i)) })
		},
	}
}

func oneIf(holds bool) complex128 {
	if holds {
		return 1
	}
	return 0
}

var testPlaces = func() (places [4096]place) {
	for i := range places {
		places[i] = place{int32(3 * i), int32(i % 5)}
	}
	return places
}()

var kernels = []kernel{
	pointwise("Mul", func(dst, a, b []complex64, _ []float32) { Mul(dst, a, b) },
		func(_, a, b, _ complex128) complex128 { return a * b }),
	pointwise("MulInPlace", func(dst, a, _ []complex64, _ []float32) { Mul(dst, a, dst) },
		func(dst, a, _, _ complex128) complex128 { return a * dst }),
	pointwise("MulConj", func(dst, a, b []complex64, _ []float32) { MulConj(dst, a, b) },
		func(_, a, b, _ complex128) complex128 { return a * cmplx.Conj(b) }),
	pointwise("MulScale", func(dst, a, b []complex64, _ []float32) { MulScale(dst, a, b, testConst) },
		func(_, a, b, _ complex128) complex128 { return a * b * testConst }),
	pointwise("Scale", func(dst, a, _ []complex64, _ []float32) { Scale(dst, a, testConst) },
		func(_, a, _, _ complex128) complex128 { return a * testConst }),
	pointwise("ConjScale", func(dst, a, _ []complex64, _ []float32) { ConjScale(dst, a, testConst) },
		func(_, a, _, _ complex128) complex128 { return cmplx.Conj(a) * testConst }),
	pointwise("AddScaled", func(dst, a, _ []complex64, _ []float32) { AddScaled(dst, a, testConst) },
		func(dst, a, _, _ complex128) complex128 { return dst + a*testConst }),
	pointwise("AddConst", func(dst, a, _ []complex64, _ []float32) { AddConst(dst, a, testConst) },
		func(_, a, _, _ complex128) complex128 { return a + testConst }),
	pointwise("MulReal", func(dst, a, _ []complex64, w []float32) { MulReal(dst, a, w) },
		func(_, a, _, w complex128) complex128 { return a * w }),
	pointwise("Clip", func(dst, a, _ []complex64, _ []float32) { copy(dst, a); Clip(dst, 1) },
		func(_, a, _, _ complex128) complex128 {
			return complex(max(-1, min(1, real(a))), max(-1, min(1, imag(a))))
		}),
	pointwise("AddReals", func(dst, a, b []complex64, _ []float32) { AddReals(Floats(dst), Floats(a), Floats(b)) },
		func(_, a, b, _ complex128) complex128 { return a + b }),
	pointwise("MulReals", func(dst, a, b []complex64, _ []float32) { MulReals(Floats(dst), Floats(a), Floats(b)) },
		func(_, a, b, _ complex128) complex128 { return complex(real(a)*real(b), imag(a)*imag(b)) }),
	{name: "BlockEnergies", run: func(o *operands) { BlockEnergies(Floats(o.dst[:o.n]), o.a, 4) },
		want: func(o *operands, i int) complex128 {
			energy := func(at int) complex128 { return total(4, func(k int) complex128 { return norm(o.a[at+k]) }) }
			return energy(8*i) + 1i*energy(8*i+4)
		}},
	{name: "LongBlockEnergies", run: func(o *operands) { BlockEnergies(Floats(o.dst)[:o.n/8], o.a, 64) }},
	summing("Dot", func(a, b []complex64, _ []float32) complex64 { return Dot(a, b) },
		func(_, a, b, _ complex128) complex128 { return a * cmplx.Conj(b) }),
	summing("DotReal", func(a, _ []complex64, w []float32) complex64 { return DotReal(a, w) },
		func(_, a, _, w complex128) complex128 { return a * w }),
	summing("Energy", func(a, _ []complex64, _ []float32) complex64 { return complex(Energy(a), 0) },
		func(_, a, _, _ complex128) complex128 { return a * cmplx.Conj(a) }),
	summing("Moments", func(a, _ []complex64, _ []float32) complex64 { sum, _ := Moments(a); return sum },
		func(_, a, _, _ complex128) complex128 { return a }),
	{name: "Peak", reduces: true, run: func(o *operands) { o.dst[0] = complex(Peak(o.a[:o.n]), 0) },
		want: func(o *operands, _ int) complex128 {
			peak := 0.0
			for _, v := range Floats(o.a[:o.n]) {
				peak = max(peak, math.Abs(float64(v)))
			}
			return complex(peak, 0)
		}},
	{name: "Reverse", run: func(o *operands) { Reverse(o.dst[:o.n], o.a[:o.n]) },
		want: func(o *operands, i int) complex128 { return complex128(o.a[(o.n-i)%o.n]) }},
	{name: "Ramp", run: func(o *operands) { Ramp(o.dst[:o.n], -7.3, 0.0123) },
		want: func(_ *operands, i int) complex128 { return turn(-7.3 + 0.0123*float64(i)) }},
	{name: "Mix", run: func(o *operands) { Mix(o.dst[:o.n], o.a[:o.n], 0.4, -0.31) },
		want: func(o *operands, i int) complex128 { return complex128(o.a[i]) * turn(0.4-0.31*float64(i)) }},
	{name: "MixByAQuarter", run: func(o *operands) { Mix(o.dst[:o.n], o.a[:o.n], 0.4, -0.25) },
		want: func(o *operands, i int) complex128 { return complex128(o.a[i]) * turn(0.4-0.25*float64(i)) }},
	{name: "FIR", run: func(o *operands) { FIR(o.dst[:o.n], o.a[:o.n+testTaps-1], o.w[:testTaps]) },
		want: func(o *operands, i int) complex128 {
			return total(testTaps, func(k int) complex128 { return complex128(o.a[i+k]) * complex(float64(o.w[k]), 0) })
		}},
	{name: "SpacedFIR", run: func(o *operands) { SpacedFIR(o.dst[:o.n], o.a[:o.n+33], o.w[:12], 3) },
		want: func(o *operands, i int) complex128 {
			return total(12, func(k int) complex128 { return complex128(o.a[i+3*k]) * complex(float64(o.w[k]), 0) })
		}},
	{name: "LagCoherence", run: func(o *operands) { LagCoherence(o.dst[:o.n], o.a[:8*o.n+testLag], testLag) },
		want: func(o *operands, i int) complex128 {
			x := o.a[8*i:]
			return 2 * total(8, func(k int) complex128 { return complex128(x[k+testLag]) * cmplx.Conj(complex128(x[k])) }) /
				total(8, func(k int) complex128 { return norm(x[k]) + norm(x[k+testLag]) })
		}},
	halfBandOf(7),
	halfBandOf(16),
	{name: "dotRows", run: func(o *operands) { dotRows(o.dst[:o.n], o.a, o.w, testPlaces[:o.n], testTaps) },
		want: func(o *operands, i int) complex128 {
			return total(testTaps, func(k int) complex128 { return complex128(o.a[3*i+k]) * complex(float64(o.w[i%5+k]), 0) })
		}},
	{name: "unzip", run: func(o *operands) { unzip(o.dst[:o.n], o.dst[o.n:2*o.n], o.a[:2*o.n]) }},
	{name: "interpolate", run: func(o *operands) {
		n := o.n / 2
		interpolate(o.dst[:4*n], o.a, o.w[:3*resampleSpan], testScratch[:n])
	}},
	{name: "Within", reduces: true, run: func(o *operands) { o.dst[0] = complex64(oneIf(Within(o.a[:o.n], 2))) },
		want: func(o *operands, _ int) complex128 { return oneIf(Peak(o.a[:o.n]) <= 2) }},
	{name: "Alamouti", run: func(o *operands) {
		n := o.n
		Alamouti(o.dst[:n], o.dst[n:2*n], o.a[:n], o.a[n:2*n], o.b[:n], o.b[n:2*n])
	}},
	{name: "FirstAbove", run: func(o *operands) { o.dst[0] = complex(float32(FirstAbove(o.a[:o.n], 1e3)), 0) }},
	{name: "Power", run: func(o *operands) { Power(Floats(o.dst)[:o.n], o.a[:o.n]) }},
	{name: "MapQPSK", run: func(o *operands) { QPSK.Map(o.dst[:o.n], memoryOf[uint8](o.b, 2*o.n)) }},
	{name: "Map16QAM", run: func(o *operands) { QAM16.Map(o.dst[:o.n], memoryOf[uint8](o.b, 4*o.n)) }},
	{name: "DemapQPSK", run: func(o *operands) { QPSK.Demap(Floats(o.dst[:o.n]), o.a[:o.n], o.w[:o.n]) }},
	{name: "Demap16QAM", run: func(o *operands) { QAM16.Demap(Floats(o.dst[:2*o.n]), o.a[:o.n], o.w[:o.n]) }},
	{name: "FromInt16", run: func(o *operands) { FromInt16(o.dst[:o.n], memoryOf[int16](o.b, 2*o.n), 0.1) }},
	{name: "FromInt8", run: func(o *operands) { FromInt8(o.dst[:o.n], memoryOf[int8](o.b, 2*o.n), 0.1) }},
	{name: "FromUint8", run: func(o *operands) { FromUint8(o.dst[:o.n], memoryOf[uint8](o.b, 2*o.n), 0.1) }},
	{name: "ToInt16", run: func(o *operands) { ToInt16(memoryOf[int16](o.dst, 2*o.n), o.a[:o.n], 20000) }},
	{name: "ToInt8", run: func(o *operands) { ToInt8(memoryOf[int8](o.dst, 2*o.n), o.a[:o.n], 100) }},
}

func halfBandOf(taps int) kernel {
	last := 2*taps - 1
	return kernel{
		name: fmt.Sprint("halfBand", taps),
		run:  func(o *operands) { halfBand(o.dst[:o.n], o.b[:o.n], o.a[:o.n+last], o.w[:taps]) },
		want: func(o *operands, i int) complex128 {
			return complex128(o.b[i])/2 + total(2*taps, func(k int) complex128 {
				return complex128(o.a[i+k]) * complex(float64(o.w[min(k, last-k)]), 0)
			})
		},
	}
}

func TestKernelsMatchTheirDefinitions(t *testing.T) {
	for n := range 70 {
		before := newOperands(n, 0)
		for _, k := range kernels {
			if k.want == nil {
				continue
			}
			o := *before
			o.dst = slices.Clone(o.dst)
			k.run(&o)
			written, tolerance := n, 1e-5
			if k.reduces {
				written, tolerance = 1, 1e-4
			}
			checkClose(t, k.name, o.dst[:written], tolerance, func(i int) complex128 { return k.want(before, i) })
			if !slices.Equal(o.dst[written:], before.dst[written:]) {
				t.Fatalf("%s, length %d: wrote past the end", k.name, n)
			}
		}
	}
}

func TestKernelsDoNotAllocate(t *testing.T) {
	o, small, large := newOperands(259, 0), NewFFT(64), NewFFT(256)
	for _, k := range append(slices.Clone(kernels), kernel{name: "FFT", run: func(o *operands) {
		small.Forward(o.dst[:64], o.dst[:64])
		large.Inverse(o.dst[:256], o.dst[:256])
	}}) {
		if n := testing.AllocsPerRun(5, func() { k.run(o) }); n != 0 {
			t.Errorf("%s allocates %v times", k.name, n)
		}
	}
}

func TestMisusePanics(t *testing.T) {
	x, w := noise(1, 64), make([]float32, 64)
	for name, call := range map[string]func(){
		"Mul":          func() { Mul(x[:8], x[:8], x[:7]) },
		"Dot":          func() { Dot(x[:8], x[:9]) },
		"Mix":          func() { Mix(x[:16], x[:8], 0, 0) },
		"FIR":          func() { FIR(x[:8], x[:10], w[:4]) },
		"LagCoherence": func() { LagCoherence(x[:4], x[:47], 16) },
		"negative lag": func() { LagCoherence(x[:4], x, -1) },
		"Demap":        func() { QAM16.Demap(w[:16], x[:4], nil) },
		"FromInt16":    func() { FromInt16(x[:8], make([]int16, 8), 1) },
		"FFT":          func() { NewFFT(64).Forward(x, x[:32]) },
		"NewFFT":       func() { NewFFT(48) },
	} {
		func() {
			defer func() {
				if _, ours := recover().(string); !ours {
					t.Errorf("%s did not panic with a message", name)
				}
			}()
			call()
		}()
	}
}

func TestAlamoutiSeparatesBothBlocks(t *testing.T) {
	const n = 23
	s1, s2, h1, h2 := noise(1, n), noise(2, n), noise(3, n), noise(4, n)
	z1, z2 := make([]complex64, n), make([]complex64, n)
	for i := range n {
		z1[i], z2[i] = h1[i]*s1[i]-h2[i]*conj(s2[i]), h1[i]*s2[i]+h2[i]*conj(s1[i])
	}
	Alamouti(z1, z2, z1, z2, h1, h2)
	checkClose(t, "a", z1, 1e-4, func(i int) complex128 { return (norm(h1[i]) + norm(h2[i])) * complex128(s1[i]) })
	checkClose(t, "b", z2, 1e-4, func(i int) complex128 { return (norm(h1[i]) + norm(h2[i])) * complex128(s2[i]) })
}

func TestPowerAndFirstAbove(t *testing.T) {
	const n = 19
	for at := range n {
		x, powers := make([]complex64, n), make([]float32, n)
		x[(at+n-1)%n], x[at] = complex(float32(math.NaN()), 0), 3-4i
		if Power(powers, x); powers[at] != 25 || powers[(at+1)%n] != 0 {
			t.Errorf("Power with 3-4i at %d gave %v", at, powers)
		}
		if got, none := FirstAbove(x, 24.9), FirstAbove(x, 25); got != at || none != n {
			t.Errorf("FirstAbove gave %d and %d, want %d and %d", got, none, at, n)
		}
		if peak := Peak(x); peak != 4 {
			t.Errorf("Peak beside a NaN is %v, want 4", peak)
		}
		if Clip(x, 3.5); x[at] != 3-3.5i || x[(at+n-1)%n] != 0 {
			t.Errorf("Clip gave %v", x)
		}
	}
}

func TestGather(t *testing.T) {
	got := make([]complex64, 3)
	if Gather(got, []complex64{1, 2i, 3, 4i}, []int32{3, 0, 3}); !slices.Equal(got, []complex64{4i, 1, 4i}) {
		t.Errorf("got %v", got)
	}
}

func TestFiltersIgnorePosition(t *testing.T) {
	const n = 71
	o := newOperands(n, 0)
	for name, run := range map[string]func(dst []complex64, from int){
		"FIR":          func(dst []complex64, from int) { FIR(dst, o.a[from:], o.w[:testTaps]) },
		"LagCoherence": func(dst []complex64, from int) { LagCoherence(dst, o.a[8*from:], testLag) },
	} {
		whole := make([]complex64, n)
		run(whole, 0)
		for from := range n {
			if run(o.dst[:n-from], from); !slices.Equal(o.dst[:n-from], whole[from:]) {
				t.Fatalf("%s differs when started at %d", name, from)
			}
		}
	}
}

func TestMixStaysAccurate(t *testing.T) {
	const start, step = 12345.678, 0.04987654321
	x := slices.Repeat([]complex64{1i}, 1<<20+3)
	Mix(x, x, start, step)
	checkClose(t, "Mix", x, 3e-7, func(i int) complex128 { return 1i * turn(start+step*float64(i)) })
}

func TestConversions(t *testing.T) {
	nan, inf := float32(math.NaN()), float32(math.Inf(1))
	in := []complex64{0.25 + 0.75i, -1.25 - 0.3i, complex(nan, inf), complex(-inf, 100), -1e30 + 63.5i}
	shorts, bytes, back := make([]int16, 10), make([]int8, 10), make([]complex64, 5)
	if ToInt16(shorts, in, 2); !slices.Equal(shorts, []int16{0, 2, -2, -1, 0, 32767, -32768, 200, -32768, 127}) {
		t.Errorf("ToInt16 gave %v", shorts)
	}
	if ToInt8(bytes, in, 2); !slices.Equal(bytes, []int8{0, 2, -2, -1, 0, 127, -128, 127, -128, 127}) {
		t.Errorf("ToInt8 gave %v", bytes)
	}
	if FromInt16(back, shorts, 0.5); !slices.Equal(back, []complex64{1i, -1 - 0.5i, 16383.5i, -16384 + 100i, -16384 + 63.5i}) {
		t.Errorf("FromInt16 gave %v", back)
	}
	want := []complex64{1i, -1 - 0.5i, 63.5i, -64 + 63.5i, -64 + 63.5i}
	if FromInt8(back, bytes, 0.5); !slices.Equal(back, want) {
		t.Errorf("FromInt8 gave %v", back)
	}
	if FromUint8(back, []uint8{128, 130, 126, 127, 128, 255, 0, 255, 0, 255}, 0.5); !slices.Equal(back, want) {
		t.Errorf("FromUint8 gave %v", back)
	}
}

func BenchmarkKernel(b *testing.B) {
	for _, k := range kernels {
		if k.name == "MulInPlace" {
			continue // repeated, it runs off into denormals and infinities
		}
		for _, n := range []int{52, 512} {
			b.Run(fmt.Sprint(k.name, "/", n), func(b *testing.B) {
				o := newOperands(n, 0)
				for b.Loop() {
					k.run(o)
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*n), "ns/output")
			})
		}
	}
}
