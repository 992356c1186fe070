package recording

import (
	"encoding/binary"
	"fmt"
	"math"
	"unsafe"

	"tandem/dsp"
)

// SampleType is how I and Q are each stored. Integers scale by 2^(bits-1), after that offset is
// taken from unsigned ones. The zero value means "not known".
type SampleType struct {
	kind      byte // 'f', 'i' or 'u'
	bits      int
	bigEndian bool
}

var (
	cf32 = SampleType{kind: 'f', bits: 32}
	cf64 = SampleType{kind: 'f', bits: 64}
	cs32 = SampleType{kind: 'i', bits: 32}
	cs16 = SampleType{kind: 'i', bits: 16}
	cs8  = SampleType{kind: 'i', bits: 8}
	cu8  = SampleType{kind: 'u', bits: 8}

	hostIsBigEndian = binary.NativeEndian.Uint16([]byte{0, 1}) == 1
)

// String returns SigMF's name for the type.
func (t SampleType) String() string {
	name := fmt.Sprintf("c%c%d", t.kind, t.bits)
	switch {
	case t.bits == 8:
		return name
	case t.bigEndian:
		return name + "_be"
	}
	return name + "_le"
}

// Largest returns the largest value that I or Q can hold without clipping.
func (t SampleType) Largest() float32 {
	if t.kind == 'f' {
		return 1
	}
	return float32(1 - math.Ldexp(1, 1-t.bits))
}

func (t SampleType) known() bool { return t.bits != 0 }

// size is the number of bytes in one complex sample.
func (t SampleType) size() int { return t.bits / 4 }

// native reports whether the stored bytes are those of a complex64.
func (t SampleType) native() bool {
	return t.kind == 'f' && t.bits == 32 && t.bigEndian == hostIsBigEndian
}

func asBytes(x []complex64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(x))), 8*len(x))
}

// view needs b to be aligned, as the start of any allocation is.
func view[T int8 | int16](b []byte) []T {
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(b))), len(b)/int(unsafe.Sizeof(T(0))))
}

// decode fills dst from the start of src.
func (t SampleType) decode(dst []complex64, src []byte) {
	src = src[:len(dst)*t.size()]
	switch {
	case t.native():
		copy(asBytes(dst), src)
	case t == cs8:
		dsp.FromInt8(dst, view[int8](src), 1.0/128)
	case t == cu8:
		dsp.FromUint8(dst, src, 1.0/128)
	case t == cs16 && !hostIsBigEndian:
		dsp.FromInt16(dst, view[int16](src), 1.0/32768)
	default:
		out, width := dsp.Floats(dst), t.bits/8
		for i := range out {
			out[i] = t.value(t.load(src[i*width:][:width]))
		}
	}
}

// encode stores src at the start of dst and returns how many values it had to clip.
func (t SampleType) encode(dst []byte, src []complex64) (clipped int) {
	if t.native() {
		copy(dst, asBytes(src))
		return 0
	}
	if (t == cs8 || t == cs16 && !hostIsBigEndian) && t.encodeInRange(dst[:len(src)*t.size()], src) {
		return 0
	}
	width := t.bits / 8
	full := math.Ldexp(1, t.bits-1)
	for i, v := range dsp.Floats(src) {
		var word uint64
		switch {
		case t.kind != 'f':
			level := math.RoundToEven(float64(v) * full)
			if !(level >= -full && level < full) {
				clipped++
				level = clip(level, full)
			}
			if t.kind == 'u' {
				level += full
			}
			word = uint64(int64(level))
		case t.bits == 32:
			word = uint64(math.Float32bits(v))
		default:
			word = math.Float64bits(float64(v))
		}
		t.store(dst[i*width:][:width], word)
	}
	return clipped
}

// encodeInRange is the fast way to the types that radios play, for a block with nothing to clip.
func (t SampleType) encodeInRange(dst []byte, src []complex64) bool {
	largest := t.Largest()
	for _, v := range dsp.Floats(src) {
		if !(v >= -1 && v <= largest) {
			return false
		}
	}
	if t == cs8 {
		dsp.ToInt8(view[int8](dst), src, 128)
	} else {
		dsp.ToInt16(view[int16](dst), src, 32768)
	}
	return true
}

func clip(level, full float64) float64 {
	if math.IsNaN(level) {
		return 0
	}
	return max(-full, min(level, full-1))
}

func (t SampleType) value(word uint64) float32 {
	switch {
	case t.kind == 'u':
		word ^= 1 << (t.bits - 1)
	case t.kind == 'f' && t.bits == 32:
		return math.Float32frombits(uint32(word))
	case t.kind == 'f':
		return float32(math.Float64frombits(word))
	}
	return float32(int32(word<<(32-t.bits))) * (1.0 / (1 << 31))
}

func (t SampleType) load(src []byte) (word uint64) {
	for i, b := range src {
		if t.bigEndian {
			word = word<<8 | uint64(b)
		} else {
			word |= uint64(b) << (8 * i)
		}
	}
	return word
}

func (t SampleType) store(dst []byte, word uint64) {
	for i := range dst {
		if t.bigEndian {
			i = len(dst) - 1 - i
		}
		dst[i] = byte(word)
		word >>= 8
	}
}
