package air

import (
	"slices"

	"tandem/radio"
)

// inbox holds the samples from next up to end, which a node has heard and not yet read.
type inbox struct {
	antennas  int
	next, end int64 // next lies beyond end while the node is deaf
	lost      bool  // since the last take
	blocks    []radio.Burst
	spare     [][][]complex64
}

func end(b radio.Burst) int64 { return b.At + int64(len(b.Samples[0])) }

// extend moves the end on, and returns the new block to fill, or nil if none is wanted.
func (q *inbox) extend(to int64) (at int64, block [][]complex64) {
	at = max(q.next, q.end)
	q.end = max(q.end, to)
	if to <= at {
		return 0, nil
	}
	if last := len(q.spare) - 1; last >= 0 {
		block, q.spare = q.spare[last], q.spare[:last]
	} else {
		block = make([][]complex64, q.antennas)
	}
	resize(block, int(to-at))
	q.blocks = append(q.blocks, radio.Burst{At: at, Samples: block})
	return at, block
}

// resize gives every antenna's slice n samples, of any value.
func resize(block [][]complex64, n int) {
	for antenna, x := range block {
		block[antenna] = slices.Grow(x[:0], n)[:n]
	}
}

// skip discards the samples before a time.
func (q *inbox) skip(to int64) {
	q.next = max(q.next, to)
	done := 0
	for ; done < len(q.blocks) && end(q.blocks[done]) <= q.next; done++ {
		q.spare = append(q.spare, q.blocks[done].Samples)
	}
	q.blocks = slices.Delete(q.blocks, 0, done)
}

// take moves n samples, which must be there, to dst.
func (q *inbox) take(dst [][]complex64, n int) radio.Block {
	taken := radio.Block{At: q.next, N: n, Overflow: q.lost}
	for done := 0; done < n; {
		b, copied := q.blocks[0], 0
		for antenna, x := range b.Samples {
			copied = copy(dst[antenna][done:n], x[q.next-b.At:])
		}
		done += copied
		q.skip(q.next + int64(copied))
	}
	q.lost = false
	return taken
}

const (
	mostQueuedSamples = 1 << 23
	// leastBurstCost stands for a burst's bookkeeping, so that tiny ones are bounded too.
	leastBurstCost = 64
)

// backlog bounds the memory of the bursts that a node has queued.
type backlog struct {
	bursts  []queuedBurst
	samples int
}

type queuedBurst struct {
	end     int64
	samples int
}

// admit counts a burst in, if there is room for it at time now.
func (q *backlog) admit(b radio.Burst, now int64) bool {
	for len(q.bursts) > 0 && q.bursts[0].end <= now {
		q.samples -= q.bursts[0].samples
		q.bursts = q.bursts[1:]
	}
	cost := max(len(b.Samples)*len(b.Samples[0]), leastBurstCost)
	if q.samples+cost > mostQueuedSamples {
		return false
	}
	q.samples += cost
	q.bursts = append(q.bursts, queuedBurst{end(b), cost})
	return true
}
