package dsp

import "slices"

// halver halves a stream's rate with a half-band filter. Every second tap of such a filter is
// zero and the rest are symmetric, so an output costs a quarter of the filter's length in products.
type halver struct {
	taps []float32 // the non-zero ones on one side, the outermost first

	// The input so far, by parity. Output n is centred on even[n], among odd[n:n+2·len(taps)].
	even, odd []complex64
	oddIsNext bool
}

// newHalver returns a halver whose filter is span output samples long: 14 or 32.
func newHalver(span int, beta float64) halver {
	h := halver{even: make([]complex64, 0, span+resampleChunk), odd: make([]complex64, 0, span+resampleChunk)}
	for k := range span / 2 {
		h.taps = append(h.taps, float32(kaiserSinc(float64(k-span/2)+0.5, span, beta)/2))
	}
	h.reset()
	return h
}

func (h *halver) reset() {
	h.even, h.odd, h.oddIsNext = h.even[:0], h.odd[:len(h.taps)], false
	clear(h.odd)
}

// process takes up to resampleChunk samples, and appends to dst every output that is now known.
// dst may be src[:0].
func (h *halver) process(dst, src []complex64) []complex64 {
	if h.oddIsNext && len(src) > 0 {
		h.odd, src, h.oddIsNext = append(h.odd, src[0]), src[1:], false
	}
	pairs, evens, odds := len(src)/2, len(h.even), len(h.odd)
	h.even, h.odd = h.even[:evens+pairs], h.odd[:odds+pairs]
	unzip(h.even[evens:], h.odd[odds:], src[:2*pairs])
	if len(src)%2 == 1 {
		h.even, h.oddIsNext = append(h.even, src[len(src)-1]), true
	}
	return h.drain(dst)
}

// flush appends the outputs for the even samples that are left, as if silence followed.
func (h *halver) flush(dst []complex64) []complex64 {
	for len(h.odd) < len(h.even)+2*len(h.taps)-1 {
		h.odd = append(h.odd, 0)
	}
	return h.drain(dst)
}

func (h *halver) drain(dst []complex64) []complex64 {
	n, have := len(h.odd)-2*len(h.taps)+1, len(dst)
	if n <= 0 {
		return dst
	}
	dst = slices.Grow(dst, n)[:have+n]
	halfBand(dst[have:], h.even[:n], h.odd, h.taps)
	h.even = h.even[:copy(h.even, h.even[n:])]
	h.odd = h.odd[:copy(h.odd, h.odd[n:])]
	return dst
}

// halfBand sets dst[n] = centre[n]/2 + Σ taps[k]·(sides[n+k] + sides[n+2K−1−k]) over the K taps,
// of which there are 7 or 16. It sums them in the assembly's order: 0, 4, 8, …, then 1, 5, 9, ….
func halfBand(dst, centre, sides []complex64, taps []float32) {
	last := 2*len(taps) - 1
	checkLengths((len(taps) == 7 || len(taps) == 16) && len(centre) == len(dst) && len(sides) >= len(dst)+last)
	n := vectorPart(len(dst), 4)
	if n > 0 && len(taps) == 7 {
		halfBand7TapsAVX2(&dst[0], &centre[0], &sides[0], n, &taps[0])
	} else if n > 0 {
		halfBand16TapsAVX2(&dst[0], &centre[0], &sides[0], n, &taps[0])
	}
	for ; n < len(dst); n += 2 {
		next := min(n+1, len(dst)-1) // an odd one out is made twice
		s0, s1 := mulReal(centre[n], 0.5), mulReal(centre[next], 0.5)
		x0, x1 := sides[n:][:last+1], sides[next:][:last+1]
		for first := range 4 {
			for k := first; k < len(taps); k += 4 {
				s0 += mulReal(x0[k]+x0[last-k], taps[k])
				s1 += mulReal(x1[k]+x1[last-k], taps[k])
			}
		}
		dst[n], dst[next] = s0, s1
	}
}

// unzip deals src out to even and odd in turn.
func unzip(even, odd, src []complex64) {
	checkLengths(len(odd) == len(even) && len(src) == 2*len(even))
	n := vectorPart(len(even), 4)
	if n > 0 {
		unzipAVX2(&even[0], &odd[0], &src[0], n)
	}
	first, second, from := words(even), words(odd), words(src)
	for i := n; i < len(first); i++ {
		first[i], second[i] = from[2*i], from[2*i+1]
	}
}
