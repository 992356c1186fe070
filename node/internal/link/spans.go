package link

import "slices"

// span is the bytes of a stream from one offset up to another.
type span struct{ from, to int64 }

// spans are in order, and no two touch.
type spans []span

func (s spans) add(n span) spans {
	if n.from >= n.to {
		return s
	}
	first := 0
	for first < len(s) && s[first].to < n.from {
		first++
	}
	last := first
	for ; last < len(s) && s[last].from <= n.to; last++ {
		n = span{min(n.from, s[last].from), max(n.to, s[last].to)}
	}
	return slices.Replace(s, first, last, n)
}

// appendGaps appends the parts of whole that s does not cover.
func (s spans) appendGaps(gaps spans, whole span) spans {
	for _, covered := range s {
		gaps = gaps.add(span{whole.from, min(covered.from, whole.to)})
		whole.from = max(whole.from, covered.to)
	}
	return gaps.add(whole)
}

func (s spans) bytes() (n int) {
	for _, one := range s {
		n += int(one.to - one.from)
	}
	return n
}

// An offset goes on the air as its low 24 bits.
const offsetWrap = 1 << 24

// unwrap returns the offset nearest to a known one that ends in the given 24 bits.
func unwrap(low, near int64) int64 {
	return near + (low-near+offsetWrap/2)&(offsetWrap-1) - offsetWrap/2
}
