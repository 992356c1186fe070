package gnuradio

import (
	"encoding/binary"
	"math"
)

// The tags of GNU Radio's serialised values, which it calls PMTs. Numbers are big-endian.
const (
	tagTrue = iota
	tagFalse
	tagSymbol
	tagInt32
	tagDouble
	tagComplex
	tagNull
	tagPair
	tagVector
	tagDict
	tagUniformVector
	tagUint64
	tagTuple
	tagInt64

	maxDepth = 32
)

// uniformBytes is the size of an element of each kind of uniform vector.
var uniformBytes = [...]int64{1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16}

// pmtReader takes values from the start of rest. Once bad is set, it returns zeros.
type pmtReader struct {
	rest []byte
	bad  bool
}

func (r *pmtReader) take(n int64) []byte {
	if r.bad || n > int64(len(r.rest)) {
		r.bad = true
		return nil
	}
	taken := r.rest[:n]
	r.rest = r.rest[n:]
	return taken
}

func (r *pmtReader) unsigned(bytes int64) uint64 {
	var wide [8]byte
	copy(wide[8-bytes:], r.take(bytes))
	return binary.BigEndian.Uint64(wide[:])
}

// dictionary visits each entry. Early releases chain the entries with tagPair, and later ones with tagDict.
func (r *pmtReader) dictionary(visit func(key string, numbers []float64)) {
	for !r.bad {
		link := r.unsigned(1)
		if link == tagNull {
			return
		}
		if link != tagPair && link != tagDict || r.unsigned(1) != tagPair {
			r.bad = true
			return
		}
		key := r.key()
		visit(key, r.value(nil, 0))
	}
}

// key returns "" for one that is not a symbol.
func (r *pmtReader) key() string {
	if len(r.rest) == 0 || r.rest[0] != tagSymbol {
		r.value(nil, 0)
		return ""
	}
	r.take(1)
	return string(r.take(int64(r.unsigned(2))))
}

// value passes over any value, and appends its first two numbers. True is 1.
func (r *pmtReader) value(numbers []float64, depth int) []float64 {
	r.bad = r.bad || depth > maxDepth
	tag := r.unsigned(1)
	for (tag == tagPair || tag == tagDict) && !r.bad { // a list is as long as it likes, but not as deep
		numbers = r.value(numbers, depth+1)
		tag = r.unsigned(1)
	}
	switch tag {
	case tagTrue:
		numbers = append(numbers, 1)
	case tagFalse:
		numbers = append(numbers, 0)
	case tagInt32:
		numbers = append(numbers, float64(int32(r.unsigned(4))))
	case tagInt64:
		numbers = append(numbers, float64(int64(r.unsigned(8))))
	case tagUint64:
		numbers = append(numbers, float64(r.unsigned(8)))
	case tagDouble:
		numbers = append(numbers, math.Float64frombits(r.unsigned(8)))
	case tagNull:
	case tagSymbol:
		r.take(int64(r.unsigned(2)))
	case tagComplex:
		r.take(16)
	case tagVector, tagTuple:
		for count := r.unsigned(4); count > 0 && !r.bad; count-- {
			numbers = r.value(numbers, depth+1)
		}
	case tagUniformVector:
		r.skipUniformVector()
	default:
		r.bad = true
	}
	return numbers[:min(len(numbers), 2)]
}

func (r *pmtReader) skipUniformVector() {
	kind, count := r.unsigned(1)&0x7f, int64(r.unsigned(4))
	r.take(int64(r.unsigned(1))) // padding
	if kind >= uint64(len(uniformBytes)) {
		r.bad = true
		return
	}
	r.take(count * uniformBytes[kind])
}
