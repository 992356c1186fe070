package node

import (
	"context"

	"tandem/radio"
)

const (
	// A read takes a whole chunk, however short it is, and a timed radio's last about 0.5 ms.
	chunkSeconds                     = 0.5e-3
	minChunkSamples, maxChunkSamples = 1024, 4096
	// The queue holds about this long, up to a limit that keeps it to 16 MB.
	queueSeconds    = 0.5
	maxQueueSamples = 1 << 21
)

// readAhead reads a live radio on a goroutine of its own, so that the radio never waits for
// decoding. When the queue is full it drops samples until half of it is free again: one long gap
// costs far fewer frames than many short ones.
type readAhead struct {
	free, full chan *chunk
	cancel     context.CancelFunc
	err        error // set before full is closed
}

type chunk struct {
	samples [][]complex64
	block   radio.Block
}

func startReadAhead(ctx context.Context, c *core) *readAhead {
	chunkSamples := min(max(int(chunkSeconds*c.info.RateHz), minChunkSamples), maxChunkSamples)
	n := max(64, int(min(queueSeconds*c.info.RateHz, float64(maxQueueSamples/c.info.RxChannels)))/chunkSamples)
	q := &readAhead{free: make(chan *chunk, n), full: make(chan *chunk, n)}
	newChunk := func() *chunk {
		k := &chunk{}
		for range c.info.RxChannels {
			k.samples = append(k.samples, make([]complex64, chunkSamples))
		}
		return k
	}
	for range n {
		q.free <- newChunk()
	}
	// The radio gets the caller's own context: the end of any other would cut its bursts short.
	stop, cancel := context.WithCancel(ctx)
	q.cancel = cancel
	go q.fill(ctx, stop, c, newChunk())
	return q
}

func (q *readAhead) fill(ctx, stop context.Context, c *core, k *chunk) {
	defer close(q.full)
	dropping := false
	for q.err = stop.Err(); q.err == nil; q.err = stop.Err() {
		if k.block, q.err = c.radio.Read(ctx, k.samples); q.err != nil {
			return
		}
		if free := len(q.free); free == 0 || dropping && free < cap(q.free)/2 {
			if !dropping {
				c.count(func(t *Totals) { t.HostOverflows++ })
			}
			dropping = true
			continue
		}
		k.block.Overflow = k.block.Overflow || dropping
		dropping = false
		q.full <- k
		k = <-q.free
	}
}

func (q *readAhead) read(_ context.Context, dst [][]complex64) (radio.Block, error) {
	k, ok := <-q.full
	if !ok {
		return radio.Block{}, q.err
	}
	block := k.block
	for a := range dst {
		copy(dst[a], k.samples[a][:block.N])
	}
	q.free <- k
	return block, nil
}

// stop returns once the radio is no longer being read.
func (q *readAhead) stop() {
	q.cancel()
	for k := range q.full {
		q.free <- k
	}
}

// behind reports whether the node must hurry, or soon lose samples.
func (q *readAhead) behind() bool { return len(q.full) > cap(q.full)/4 }
