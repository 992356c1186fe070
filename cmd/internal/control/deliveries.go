package control

import (
	"slices"

	"tandem/node"
)

// KeptDeliveries is how many frames Deliveries covers. It divides the 65,536 numbers of a header.
const KeptDeliveries = 4096

// Deliveries says which of the latest frames of a run a receiver delivered.
type Deliveries struct {
	Run     int   `json:"run"`
	LastSeq int64 `json:"last_seq"`
	// Bits has frame n at bit n mod KeptDeliveries, counting from the lowest bit of the first byte.
	Bits []byte `json:"bits"`
}

// Has reports whether a frame was delivered. It is false for one that is too old to be known.
func (d Deliveries) Has(seq int64) bool {
	if seq < 0 || seq > d.LastSeq || seq <= d.LastSeq-KeptDeliveries || len(d.Bits) != KeptDeliveries/8 {
		return false
	}
	return d.Bits[seq%KeptDeliveries/8]&(1<<(seq%8)) != 0
}

func (d *Deliveries) add(e *node.Event) {
	if d.Bits == nil {
		d.Bits = make([]byte, KeptDeliveries/8)
	}
	if e.Run != d.Run || e.Seq < d.LastSeq { // frames come in order, so this is another run
		clear(d.Bits)
		d.Run, d.LastSeq = e.Run, e.Seq
	}
	for seq := max(d.LastSeq, e.Seq-KeptDeliveries) + 1; seq <= e.Seq; seq++ {
		d.Bits[seq%KeptDeliveries/8] &^= 1 << (seq % 8)
	}
	d.LastSeq = e.Seq
	if e.Result == node.OK {
		d.Bits[e.Seq%KeptDeliveries/8] |= 1 << (e.Seq % 8)
	}
}

func (ts *tallies) deliveries() Deliveries {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	d := ts.latest
	d.Bits = slices.Clone(d.Bits)
	return d
}
