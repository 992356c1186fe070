package dsp

import (
	"fmt"
	"math"
	"math/bits"
	"sync"
)

const (
	maxFFTSize    = 65536
	maxDirectSize = 16 // sizes up to this use the defining sum
	maxStackSize  = 64 // in-place transforms up to this work on the stack
)

// FFT is a discrete Fourier transform of one size. Both directions are scaled by 1/√N, so they
// keep energy. Bins are in natural order with DC at 0. Goroutines may share an FFT.
//
// It decimates in time: a first pass takes 8-point transforms into digit-reversed blocks, and
// each later pass joins four or eight neighbouring blocks in place.
type FFT struct {
	n       int
	scale   float32
	roots   []complex64 // e^(−j2πk/N), for the defining sum
	blockAt []int32     // where the first pass puts the transform of src[p], src[p+N/8], …
	passes  []fftPass

	mu      sync.Mutex
	scratch []complex64 // for large in-place transforms
}

// fftPass joins radix transforms of span points each.
type fftPass struct {
	radix, span int
	// twiddles holds, for each direction, each group of four bins and each block but the
	// first, the factors of those four bins.
	twiddles [2][]complex64
}

// NewFFT returns a transform of n points. It panics unless n is a power of two from 1 to 65536.
func NewFFT(n int) *FFT {
	if n < 1 || n > maxFFTSize || n&(n-1) != 0 {
		panic(fmt.Sprintf("dsp: FFT size %d is not a power of two from 1 to %d", n, maxFFTSize))
	}
	f := &FFT{n: n, scale: float32(1 / math.Sqrt(float64(n)))}
	if n <= maxDirectSize {
		for k := range n {
			f.roots = append(f.roots, complex64(phasor(-float64(k)/float64(n))))
		}
		return f
	}
	for span := 8; span < n; {
		radix := 8
		if bits.TrailingZeros(uint(n/span))%3 != 0 {
			radix = 4
		}
		f.passes = append(f.passes, newFFTPass(radix, span))
		span *= radix
	}
	f.blockAt = make([]int32, n/8)
	for p := range f.blockAt {
		digits := p
		for i := len(f.passes) - 1; i >= 0; i-- {
			f.blockAt[p] += int32(digits % f.passes[i].radix * f.passes[i].span)
			digits /= f.passes[i].radix
		}
	}
	if n > maxStackSize {
		f.scratch = make([]complex64, n)
	}
	return f
}

func newFFTPass(radix, span int) fftPass {
	p := fftPass{radix: radix, span: span}
	for group := 0; group < span; group += 4 {
		for block := 1; block < radix; block++ {
			for bin := group; bin < group+4; bin++ {
				w := complex64(phasor(-float64(block*bin) / float64(radix*span)))
				p.twiddles[forward] = append(p.twiddles[forward], w)
				p.twiddles[inverse] = append(p.twiddles[inverse], conj(w))
			}
		}
	}
	return p
}

const (
	forward = iota
	inverse
)

// Len returns the number of points.
func (f *FFT) Len() int { return f.n }

// Forward sets dst[k] = Σ src[n]·e^(−j2πkn/N) / √N. dst may be src.
func (f *FFT) Forward(dst, src []complex64) { f.transform(dst, src, forward) }

// Inverse sets dst[n] = Σ src[k]·e^(+j2πkn/N) / √N. dst may be src.
func (f *FFT) Inverse(dst, src []complex64) { f.transform(dst, src, inverse) }

func (f *FFT) transform(dst, src []complex64, dir int) {
	checkLengths(len(dst) == f.n && len(src) == f.n)
	switch {
	case useAVX2 && f.n == 64:
		fft64AVX2(&dst[0], &src[0], &f.passes[0].twiddles[dir][0], f.scale, dir)
	case f.n <= maxDirectSize:
		f.direct(dst, src, dir)
	case &dst[0] != &src[0]:
		f.run(dst, dst, src, dir)
	case f.n <= maxStackSize:
		var work [maxStackSize]complex64
		f.run(dst, work[:f.n], src, dir)
	default:
		f.mu.Lock()
		f.run(dst, f.scratch, src, dir)
		f.mu.Unlock()
	}
}

func (f *FFT) direct(dst, src []complex64, dir int) {
	var out [maxDirectSize]complex64
	for k := range dst {
		step := k
		if dir == inverse {
			step = -k
		}
		for n, v := range src {
			out[k] += mul(v, f.roots[n*step&(f.n-1)])
		}
		out[k] = mulReal(out[k], f.scale)
	}
	copy(dst, out[:])
}

// run takes src to dst by way of work, which may be dst but not src.
func (f *FFT) run(dst, work, src []complex64, dir int) {
	if useAVX2 {
		fftFirstAVX2(&work[0], &src[0], &f.blockAt[0], len(f.blockAt), f.scale, dir)
	} else {
		fftFirst(work, src, f.blockAt, f.scale, dir)
	}
	for i := range f.passes {
		p := &f.passes[i]
		twiddles := p.twiddles[dir]
		switch {
		case useAVX2 && p.radix == 8:
			fftJoin8AVX2(&dst[0], &work[0], &twiddles[0], f.n, p.span, dir)
		case useAVX2:
			fftJoin4AVX2(&dst[0], &work[0], &twiddles[0], f.n, p.span, dir)
		case p.radix == 8:
			fftJoin8(dst, work, twiddles, p.span, dir)
		default:
			fftJoin4(dst, work, twiddles, p.span, dir)
		}
		work = dst
	}
}
