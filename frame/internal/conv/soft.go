package conv

import "math"

// maxSoft bounds a soft bit, so that path metrics fit 16 bits (see renormaliseEvery).
const maxSoft = 511

// Slice packs hard decisions into data: 1 where llr is negative.
func Slice(data []byte, llr []float32) {
	checkLengths(len(llr) == 8*len(data))
	done := 0
	if useAVX2 && len(data) > 0 {
		done = len(data)
		sliceAVX2(&data[0], &llr[0], done)
	}
	for i := done; i < len(data); i++ {
		var b byte
		for _, v := range llr[8*i : 8*i+8] {
			var bit byte
			if v < 0 {
				bit = 1
			}
			b = b<<1 | bit
		}
		data[i] = b
	}
}

// Quantise turns log-likelihood ratios of any scale into soft bits for Decode. NaN becomes 0.
func Quantise(dst []int16, llr []float32) {
	checkLengths(len(dst) == len(llr))
	scale, done := softScale(llr), 0
	if useAVX2 && len(llr) >= 16 {
		done = len(llr) &^ 15
		quantiseAVX2(&dst[0], &llr[0], done, scale, maxSoft)
	}
	const shift = 3 << 22 // a sum this large has no bits for a fraction, so it rounds
	for i := done; i < len(llr); i++ {
		switch v := float32(llr[i] * scale); {
		case v > maxSoft:
			dst[i] = maxSoft
		case v >= -maxSoft:
			dst[i] = int16(int32(float32(v+shift)) - shift)
		case v < -maxSoft:
			dst[i] = -maxSoft
		default:
			dst[i] = 0
		}
	}
}

// softScale returns the power of two that puts the upper quartile of the sizes between 64 and
// 128. Unlike a mean, a quartile is moved neither by a few huge values nor by a faded half of
// the band. Zeros, infinities and NaN do not count.
func softScale(llr []float32) float32 {
	// A sample is enough. Its stride shares no factor with the bits in a symbol, so that it
	// visits every carrier.
	const enough = 32
	exponent, count := quartileExponent(llr, len(llr)/256/6*6+1)
	if count < enough && len(llr) >= 256*6 {
		exponent, _ = quartileExponent(llr, 1)
	}
	const bias = 127
	return math.Float32frombits(uint32(min(2*bias+6-exponent, 2*bias)) << 23)
}

func quartileExponent(llr []float32, stride int) (exponent, count int) {
	var histogram [256]int32
	top := 0
	for i := 0; i < len(llr); i += stride {
		if e := int(uint8(math.Float32bits(llr[i]) >> 23)); e != 0 && e != 255 {
			histogram[e]++
			count++
			top = max(top, e)
		}
	}
	for above := 0; top > 0; top-- {
		above += int(histogram[top])
		if 4*above > count {
			break
		}
	}
	return top, count
}
