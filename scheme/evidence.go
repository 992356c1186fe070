package scheme

import (
	"tandem/dsp"
	"tandem/frame"
)

// Evidence is what a destination has learnt of one frame from the bursts heard so far.
type Evidence struct {
	// Detector is one of Detectors, or empty for the scheme's default.
	Detector string
	// Symbols is filled with equalised data symbols, as many as it has capacity for.
	Symbols []complex64
	// GiveUp, if set, is asked again and again during a search that may outlast the frame's time
	// on the air. Once it says true the search stops, and adds nothing to the evidence.
	GiveUp func() bool

	// Log-likelihood ratios of the coded bits; empty until that path has been heard.
	direct, relayed []float32
	// What a scheme keeps from one burst to detect it jointly with a later one.
	slots  [frame.MaxRelays]matched
	phases [2]observed
}

// Reset readies the evidence for another frame, and keeps its memory.
func (e *Evidence) Reset() {
	e.Symbols, e.direct, e.relayed = e.Symbols[:0], e.direct[:0], e.relayed[:0]
	for i := range e.slots {
		e.slots[i].reset(0)
	}
	for i := range e.phases {
		e.phases[i].segments = e.phases[i].segments[:0]
	}
}

// matched holds matched-filter outputs: z = gain·x + CN(0, gain) for a symbol x. Those of
// independent copies of a symbol add.
type matched struct {
	z    []complex64
	gain []float32
}

func (m *matched) reset(symbols int) {
	m.z, m.gain = resize(m.z, symbols), resize(m.gain, symbols)
}

func (m *matched) add(other *matched) {
	dsp.AddScaled(m.z, other.z, 1)
	dsp.AddReals(m.gain, m.gain, other.gain)
}

// demap returns the soft bits of m, in llr's memory, and shows m in the evidence's Symbols.
func (m *matched) demap(llr []float32, mod dsp.Modulation, e *Evidence) []float32 {
	llr = resize(llr, len(m.z)*mod.Bits())
	mod.Demap(llr, m.z, m.gain)
	m.show(e)
	return llr
}

func (m *matched) show(e *Evidence) {
	e.Symbols = e.Symbols[:0]
	if cap(e.Symbols) == 0 {
		return
	}
	for i := 0; i < len(m.z); i += len(m.z)/cap(e.Symbols) + 1 {
		if g := m.gain[i]; g > 0 {
			e.Symbols = append(e.Symbols, complex(real(m.z[i])/g, imag(m.z[i])/g))
		}
	}
}

// coder takes a payload to symbols, and soft bits to a payload. Every Worker has one.
type coder struct {
	codec   frame.Codec
	bits    []uint8
	symbols []complex64
	sum     []float32
}

// dataSymbols returns the number of symbols that a frame's coded bits fill.
func dataSymbols(h *frame.Header) int {
	return ceilDiv(frame.CodedBits(h.PayloadBytes, h.FEC), h.Mod.Bits())
}

// encode returns the payload as n symbols, which last until the next call.
func (c *coder) encode(h *frame.Header, payload []byte, n int) []complex64 {
	coded := frame.CodedBits(h.PayloadBytes, h.FEC)
	c.bits, c.symbols = resize(c.bits, n*h.Mod.Bits()), resize(c.symbols, n)
	c.codec.Encode(c.bits[:coded], payload, h.FEC)
	frame.Pad(c.bits[coded:])
	h.Mod.Map(c.symbols, c.bits)
	return c.symbols
}

// Decode combines the direct and the relayed soft bits. Interference can make the direct copy
// confidently wrong, so the relayed one is also tried alone.
func (c *coder) Decode(payload []byte, e *Evidence, h *frame.Header) bool {
	n := frame.CodedBits(h.PayloadBytes, h.FEC)
	switch {
	case len(e.direct) == 0 && len(e.relayed) == 0:
		clear(payload)
		return false
	case len(e.relayed) == 0:
		return c.codec.Decode(payload, e.direct[:n], h.FEC)
	case len(e.direct) == 0:
		return c.codec.Decode(payload, e.relayed[:n], h.FEC)
	}
	if c.codec.Decode(payload, e.relayed[:n], h.FEC) {
		return true
	}
	c.sum = resize(c.sum, n)
	dsp.AddReals(c.sum, e.direct[:n], e.relayed[:n])
	return c.codec.Decode(payload, c.sum, h.FEC)
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

// resize returns s with length n, on new memory only if it must. The contents are not kept.
func resize[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n)
	}
	return s[:n]
}
