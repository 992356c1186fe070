package sample

import (
	"encoding/binary"
	"math"
	"math/bits"
	"unsafe"

	"tandem/dsp"
)

// AsBytes returns the memory of x, not a copy.
func AsBytes(x []complex64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(x))), 8*len(x))
}

// view needs b to be aligned, as the start of any allocation is.
func view[T int8 | int16](b []byte) []T {
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(b))), len(b)/int(unsafe.Sizeof(T(0))))
}

// Decode fills dst from the start of src.
func (t Type) Decode(dst []complex64, src []byte) {
	src = src[:len(dst)*t.Size()]
	switch {
	case t.Native():
		copy(AsBytes(dst), src)
	case t == CS8:
		dsp.FromInt8(dst, view[int8](src), 1.0/128)
	case t == CU8:
		dsp.FromUint8(dst, src, 1.0/128)
	case t == CS16 && !hostIsBigEndian:
		dsp.FromInt16(dst, view[int16](src), 1.0/32768)
	default:
		out, width := dsp.Floats(dst), t.Bits/8
		for i := range out {
			out[i] = t.value(t.load(src[i*width:][:width]))
		}
	}
}

// Encode stores src at the start of dst and returns how many values it had to clip.
func (t Type) Encode(dst []byte, src []complex64) (clipped int) {
	if t.Native() {
		copy(dst, AsBytes(src))
		return 0
	}
	if (t == CS8 || t == CS16 && !hostIsBigEndian) && t.encodeInRange(dst[:len(src)*t.Size()], src) {
		return 0
	}
	width := t.Bits / 8
	full := math.Ldexp(1, t.Bits-1)
	for i, v := range dsp.Floats(src) {
		var word uint64
		switch {
		case t.Kind != 'f':
			level := math.RoundToEven(float64(v) * full)
			if !(level >= -full && level < full) {
				clipped++
				level = clip(level, full)
			}
			if t.Kind == 'u' {
				level += full
			}
			word = uint64(int64(level))
		case t.Bits == 32:
			word = uint64(math.Float32bits(v))
		default:
			word = math.Float64bits(float64(v))
		}
		t.store(dst[i*width:][:width], word)
	}
	return clipped
}

// encodeInRange is the fast way to the types that radios play, for a block with nothing to clip.
func (t Type) encodeInRange(dst []byte, src []complex64) bool {
	if !dsp.Within(src, t.Largest()) {
		return false
	}
	if t == CS8 {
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

func (t Type) value(word uint64) float32 {
	switch {
	case t.Kind == 'u':
		word ^= 1 << (t.Bits - 1)
	case t.Kind == 'f' && t.Bits == 32:
		return math.Float32frombits(uint32(word))
	case t.Kind == 'f':
		return float32(math.Float64frombits(word))
	}
	return float32(int32(word<<(32-t.Bits))) * (1.0 / (1 << 31))
}

func (t Type) load(src []byte) (word uint64) {
	switch len(src) {
	case 1:
		word = uint64(src[0])
	case 2:
		word = uint64(binary.LittleEndian.Uint16(src))
	case 3:
		word = uint64(binary.LittleEndian.Uint16(src)) | uint64(src[2])<<16
	case 4:
		word = uint64(binary.LittleEndian.Uint32(src))
	default:
		word = binary.LittleEndian.Uint64(src)
	}
	if t.BigEndian {
		return bits.ReverseBytes64(word) >> (64 - t.Bits)
	}
	return word
}

func (t Type) store(dst []byte, word uint64) {
	for i := range dst {
		if t.BigEndian {
			i = len(dst) - 1 - i
		}
		dst[i] = byte(word)
		word >>= 8
	}
}
